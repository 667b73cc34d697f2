from dataclasses import replace

import numpy as np
import pytest

from firmgrid.model.cash_flow import (
    Prices,
    Replacement,
    Terms,
    asset_flows,
    degradation_factor,
    depreciation_shares,
    output_shares,
    unit_costs,
)
from firmgrid.model.returns import internal_rate_of_return, levelised_cost, payback_years

# The inputs of REopt's "Solar and Storage" test.
TERMS = Terms(20, 0.081, 0.026, upkeep_escalation=0.025, tax_rate=0.4, credit_basis_reduction=0.5)
WRITTEN_OFF = {"depreciation": depreciation_shares("macrs-5"), "bonus_depreciation": 0.4}
PV = Prices(2000, upkeep_per_kw_year=16, tax_credit=0.3, rebate_per_kw=350, **WRITTEN_OFF)
BATTERY = Prices(1000, 500, rebate_per_kw=100, replacement=Replacement(10, 460, 230), **WRITTEN_OFF)


def test_net_unit_costs_are_reopts():
    found = unit_costs(PV, TERMS).per_kw, *unit_costs(BATTERY, TERMS)[:2]
    assert found == pytest.approx((513.1252, 684.4089, 392.2045), abs=5e-5)


def test_reopts_sizes_and_value_give_its_return_and_payback():
    assets = asset_flows(PV, TERMS, 216.667).total + asset_flows(BATTERY, TERMS, 49.05, 83.32).total
    saving = (374610.88 - TERMS.present_value(assets)) / TERMS.present_value(TERMS.bill_factors)
    flows = assets + saving * TERMS.bill_factors
    assert internal_rate_of_return(flows) == pytest.approx(0.24, abs=0.005)
    assert payback_years(flows) == pytest.approx(3.27, abs=0.005)


@pytest.mark.parametrize("seed", range(30))
def test_yearly_flows_have_the_present_value_of_the_formula(seed):
    rng = np.random.default_rng(seed)
    tax, credit, reduction, bonus = rng.random(4)
    years, rate, life = int(rng.integers(1, 30)), seed % 3 * 0.04, rng.uniform(0.4, 25)
    terms = Terms(years, rate, 0.03, 0.01, tax, reduction)
    shares = depreciation_shares(["macrs-7", 12.5, [0.5, 0.5]][seed % 3])
    prices = Prices(700, 300, 900, 11, life, None, credit, 40, 20, shares, bonus)
    kit, keep = 700 * 2 + 300 * 5, 1 / (1 + rate)
    deducted = bonus * keep + sum((1 - bonus) * s * keep**k for k, s in enumerate(shares, 1))
    cost = (kit + 900) * (1 - credit * keep - tax * (1 - reduction * credit) * deducted) - 180
    renewals = np.arange(life, years, life)
    unused = len(renewals) + 1 - years / life
    cost += (1 - tax) * kit * ((keep**renewals).sum() - unused * keep**years)
    cost += (1 - tax) * 22 * sum((1.01 * keep) ** k for k in range(1, years + 1))
    flows = asset_flows(prices, terms, 2, 5)
    assert sum(shares) == pytest.approx(1)
    assert -terms.present_value(flows.total) == pytest.approx(cost)
    assert np.dot(unit_costs(prices, terms), [2, 5, 1, 2]) == pytest.approx(cost)
    assert -flows.replacements.sum() == pytest.approx((1 - tax) * kit * len(renewals))


def test_each_part_falls_in_its_year():
    prices = Prices(100, fixed_cost=20, life_years=2, tax_credit=0.25, rebate_per_kw=7)
    prices = replace(prices, depreciation=depreciation_shares(2), upkeep_per_kw_year=2)
    assert np.array(asset_flows(prices, Terms(3, escalation=1, tax_rate=0.5), 1)).tolist() == [
        [-120, 0, 0, 0],
        [7, 0, 0, 0],
        [0, 30, 0, 0],
        [0, 30, 30, 0],
        [0, 0, -50, 0],
        [0, 0, 0, 25],
        [0, -2, -4, -8],
    ]
    assert not asset_flows(prices, Terms(3), 0).total.any()


def test_a_replacement_at_or_after_the_end_is_not_bought():
    assert not asset_flows(BATTERY, replace(TERMS, years=10), 1, 1).replacements.any()


def test_degradation():
    assert output_shares(0.1, Terms(3)) == pytest.approx([0, 1, 0.9, 0.81])
    assert degradation_factor(0.1, Terms(2, 1.0, tax_rate=1)) == pytest.approx((2 + 0.9) / 3)
    assert degradation_factor(0, TERMS) == pytest.approx(1)


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ([-100, 0, 121], 0.1),
        ([-100, 50], -0.5),
        ([-100, 230, -132], 0.2),
        ([0, -100, 110, 0], 0.1),
        ([-100] + [5] * 199 + [105], 0.05),
        ([-100, -5], None),
        ([100, 5], None),
        ([0, 0], None),
    ],
)
def test_internal_rate_of_return(flows, rate):
    assert internal_rate_of_return(np.array(flows, dtype=float)) == pytest.approx(rate)


@pytest.mark.parametrize(
    ("flows", "rate", "years"),
    [
        ([-100, 40, 40, 40], 0, 2.5),
        ([-100, 100, 400], 1, 1.5),
        ([-100, 150, -100, 100], 0, 2.5),
        ([-0.3, 0.1, 0.2], 0, 2),
        ([-100, 150, -100], 0, None),
        ([0, 10], 0, None),
    ],
)
def test_payback_is_for_good(flows, rate, years):
    assert payback_years(np.array(flows, dtype=float), rate) == pytest.approx(years)


def test_a_battery_that_dies_before_it_repays_never_pays_back():
    terms = Terms(20)
    flows = asset_flows(Prices(cost_per_kwh=876, life_years=10), terms, 10, 10).total
    assert payback_years(flows + 730 * terms.bill_factors) is None


def test_levelised_cost():
    flows = np.array([-100.0, -20, -40])
    assert levelised_cost(flows, 80, 1.0) == pytest.approx(2)
    assert levelised_cost(flows, np.array([0, 100, 60.0]), 0) == pytest.approx(1)
    assert levelised_cost(flows, 0, 0.05) is None
