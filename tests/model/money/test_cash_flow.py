from dataclasses import replace

import numpy as np
import pytest

from firmgrid.model.money.cash_flow import depreciation_shares, equipment_flows, unit_costs
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.money.returns import internal_rate_of_return, payback_years
from firmgrid.model.wear.degradation import output_shares

# The inputs of REopt's "Solar and Storage" test.
TERMS = Economics(
    "lifetime", 20, 0.081, 0.026, upkeep_escalation=0.025, tax_rate=0.4, credit_basis_reduction=0.5
)
WRITTEN_OFF = Prices(depreciation=depreciation_shares("macrs-5"), bonus_depreciation=0.4)
PV = replace(WRITTEN_OFF, capital=2000, tax_credit=0.3, rebate=350)
POWER = replace(WRITTEN_OFF, capital=1000, rebate=100, replacement_year=10, replacement_cost=460)
CAPACITY = replace(WRITTEN_OFF, capital=500, replacement_year=10, replacement_cost=230)


def test_net_unit_costs_are_reopts():
    found = [sum(unit_costs(prices, TERMS)) for prices in (PV, POWER, CAPACITY)]
    assert found == pytest.approx((513.1252, 684.4089, 392.2045), abs=5e-5)


@pytest.mark.parametrize("seed", range(30))
def test_yearly_flows_have_the_present_value_of_the_formula(seed):
    rng = np.random.default_rng(seed)
    tax, credit, reduction, bonus = rng.random(4)
    years, rate, life = int(rng.integers(1, 30)), seed % 3 * 0.04, rng.uniform(0.4, 25)
    taxes = {"tax_rate": tax, "credit_basis_reduction": reduction}
    terms = Economics("lifetime", years, rate, 0.03, upkeep_escalation=0.01, **taxes)
    shares = depreciation_shares(["macrs-7", 12.5, [0.5, 0.5]][seed % 3])
    prices = Prices(700, 11, life, 3, 900, 40, credit, shares, bonus)
    keep = 1 / (1 + rate)
    deducted = bonus * keep + sum((1 - bonus) * s * keep**k for k, s in enumerate(shares, 1))
    cost = (1400 + 900) * (1 - credit * keep - tax * (1 - reduction * credit) * deducted) - 80
    renewals = np.arange(life, years, life)
    unused = len(renewals) + 1 - years / life
    cost += (1 - tax) * 3500 * ((keep**renewals).sum() - unused * keep**years)
    cost += (1 - tax) * 55 * sum((1.01 * keep) ** k for k in range(1, years + 1))
    flows = equipment_flows(prices, terms, bought=2, kept=5, fixed=True)
    assert sum(shares) == pytest.approx(1)
    assert -terms.present_value(flows.total) == pytest.approx(cost)
    assert np.dot(unit_costs(prices, terms), [2, 5, 1]) == pytest.approx(cost)
    assert -flows.replacements.sum() == pytest.approx(3500 * len(renewals))


def test_each_part_falls_in_its_year():
    prices = Prices(100, 2, 2, fixed_cost=20, rebate=7, tax_credit=0.25, depreciation=(0.5, 0.5))
    terms = Economics("lifetime", 3, escalation=1, tax_rate=0.5)
    assert np.array(equipment_flows(prices, terms, 1, 1, True)).tolist() == [
        [-120, 0, 0, 0],
        [7, 0, 0, 0],
        [0, 30, 0, 0],
        [0, -4, -8, -16],
        [0, 0, -100, 0],
        [0, 0, 0, 50],
        [0, 30 + 2, 30 + 4 + 50, 8 - 25],
    ]


def test_a_replacement_at_or_after_the_end_is_not_bought():
    assert not equipment_flows(POWER, replace(TERMS, years=10), 1, 1).replacements.any()


def test_degradation():
    assert output_shares(0.1, Economics("lifetime", 3)) == pytest.approx((2.71 / 3, 0.81))
    assert output_shares(0.1, Economics("lifetime", 2, 1.0)).level == pytest.approx((2 + 0.9) / 3)
    assert output_shares(0, TERMS) == (1, 1)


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
    terms = Economics("lifetime", 20)
    flows = equipment_flows(Prices(876, life_years=10), terms, 10, 10).total
    assert payback_years(flows + 730 * terms.growth(0)) is None
