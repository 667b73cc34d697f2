import json

import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid.checker import check
from firmgrid.model.run import Run
from firmgrid.results.figures.baseline import baseline_plan
from firmgrid.results.figures.finance import appraise
from firmgrid.solving.methods import run_method
from tests.money import sunny, with_money
from tests.problems import random_microgrid
from tests.shared import SHARED, needs_shared

TAXED = {
    "pv.tax_credit": 0.25,
    "pv.rebate_per_kw": 50,
    "pv.depreciation": 2,
    "pv.upkeep_per_kw_year": 10,
    "pv.replacement": {"year": 1, "cost_per_kw": 40},
    "economics.tax_rate": 0.5,
    "economics.discount_rate": 0.1,
    "economics.upkeep_escalation": 1,
    "economics.credit_basis_reduction": 0.4,
}


def test_a_taxed_purchase_by_hand_and_through_its_folder(tmp_path):
    result = firmgrid.solve(sunny(tmp_path), overrides=TAXED, out=tmp_path / "out")
    taxes = (5400 + 400 + 800 - 8760) / 2, (5400 + 800 - 8760) / 2
    net = [-11_000, 3000 + 8760 - 400 - 800 + taxes[0], 8760 - 800 + taxes[1]]
    value, finance = net[0] + net[1] / 1.1 + net[2] / 1.21, result.finance
    assert result.cash_flow.net.tolist() == pytest.approx(net)
    assert (finance.capital, finance.net_present_value) == pytest.approx((12_000, value))
    assert np.polyval(net, 1 + finance.internal_rate_of_return) == pytest.approx(0, abs=1e-6)
    assert finance.payback_years == pytest.approx(1 + (11_000 - net[1]) / net[2])
    assert finance.discounted_payback_years == pytest.approx(2 - value / (net[2] / 1.21))
    assert finance.levelised_cost_before_per_kwh == pytest.approx(0.1)
    kwh = 87_600 * (1 / 1.1 + 1 / 1.21)
    assert finance.levelised_cost_per_kwh == pytest.approx(0.1 - 2 * value / kwh)
    assert firmgrid.Result.load(tmp_path / "out").finance == finance
    saved = json.loads((tmp_path / "out" / "result.json").read_text())["finance"]["cash_flow"]
    table = pd.read_csv(tmp_path / "out" / "cash_flow.csv")
    assert [year["net"] for year in saved] == table.net.tolist() == pytest.approx(net)
    firmgrid.solve(sunny(tmp_path), overrides={"economics": None}, out=tmp_path / "out")
    assert not (tmp_path / "out" / "cash_flow.csv").exists()


def test_what_exists_earns_no_incentive_but_is_kept_up(tmp_path):
    whole = firmgrid.solve(sunny(tmp_path), overrides=TAXED)
    half = firmgrid.solve(sunny(tmp_path), overrides=TAXED | {"pv.existing_kw": 10})
    assert half.cash_flow.to_numpy() == pytest.approx(whole.cash_flow.to_numpy() / 2)
    bought = 10 * (550 - 150 / 1.1 - 0.5 * 270 * (1 / 1.1 + 1 / 1.21))
    assert half.cost == pytest.approx(whole.cost - bought)


def test_without_tax_payback_is_at_todays_prices(tmp_path):
    keys = {"economics.escalation": 0.5, "pv.rebate_per_kw": 100, "pv.fixed_cost": 950}
    finance = firmgrid.solve(sunny(tmp_path), overrides=keys).finance
    assert finance.payback_years == pytest.approx(10_950 / 8760)
    assert finance.discounted_payback_years == pytest.approx(10_950 / (1.5 * 8760))


def test_an_annuity_factor_gives_a_value_but_no_years(tmp_path):
    keys = {"economics": {"annuity_factor": 3}, "pv.rebate_per_kw": 100}
    result = firmgrid.solve(sunny(tmp_path), overrides=keys)
    assert result.finance.net_present_value == pytest.approx(3 * 8760 - 10_000)
    assert result.cash_flow.empty
    assert result.finance.internal_rate_of_return is None


@pytest.mark.parametrize("seed", range(20))
def test_the_discounted_cash_flow_sums_to_the_net_present_value(seed):
    problem = with_money(random_microgrid(seed, 6), seed)
    plan = run_method(problem, "auto", Run()).plan
    finance = appraise(problem, plan, baseline_plan(problem, plan))
    economics, near = problem.economics, {"abs": 1e-7 * abs(plan.cost)}
    assert check(problem, plan).cost == pytest.approx(plan.cost)
    running = finance.running_cost + sum(m.demand_charges for m in finance.months) * (
        problem.month_weight - 1
    )
    parts = (
        finance.capital - finance.incentives - finance.tax_relief,
        finance.replacements_less_salvage + economics.upkeep_annuity * finance.upkeep_per_year,
        running * economics.annuity * 8760 / problem.timeline.hours,
    )
    assert sum(parts) == pytest.approx(plan.cost, **near)
    if finance.running_cost_before is not None:
        flows = [
            year.net / (1 + economics.discount_rate) ** year.year for year in finance.cash_flow
        ]
        assert flows == pytest.approx([year.discounted for year in finance.cash_flow])
        assert sum(flows) == pytest.approx(finance.net_present_value, **near)


def test_degradation_is_costed_at_its_level_and_guaranteed_for_the_last_year(tmp_path):
    keys = {"pv.degradation_per_year": 0.1, "pv.cost_per_kw": 1000, "grid.import_limit_kw": 5.5}
    result = firmgrid.solve(sunny(tmp_path), overrides=keys, out=tmp_path / "out")
    assert result.pv_kw == pytest.approx(4.5 / (0.5 * 0.9))
    assert result.cost == pytest.approx(10_000 + 876 * (5 + 5.5))
    assert firmgrid.verify(tmp_path / "out", samples=20).robust


def test_the_export_limit_holds_while_a_source_is_new(tmp_path):
    keys = {"pv.degradation_per_year": 0.1, "pv.capacity_kw.max": 99, "pv.curtail": False}
    result = firmgrid.solve(sunny(tmp_path), overrides=keys | {"grid.export_limit_kw": 0})
    assert result.pv_kw == pytest.approx(20)


def test_a_site_is_billed_and_run_as_it_is_today(tmp_path):
    keys = {"pv.capacity_kw": 10, "pv.existing_kw": 10, "pv.degradation_per_year": 0.1}
    assert firmgrid.bill(sunny(tmp_path), overrides=keys | TAXED).total == pytest.approx(12)
    keys |= TAXED | {"pv.existing_kw": 0, "pv.fixed_cost": 99, "grid.co2_kg_per_kwh": 0.4}
    keys["battery"] = {"capacity_kwh": 1, "c_rate": 1, "fixed_cost": 5, "soc_initial": 0}
    plan = firmgrid.schedule(sunny(tmp_path), soc=0, start="2024-03-01", overrides=keys)
    assert plan.cost == pytest.approx(12)
    assert firmgrid.backtest(sunny(tmp_path), overrides=keys).bill == pytest.approx(12)


@needs_shared
def test_reopts_solar_and_storage():
    """REopt rounds its annuity factors to five places."""
    result = firmgrid.solve(SHARED / "cases" / "reopt-retail.toml")
    finance, sizes = result.finance, (result.pv_kw, result.battery_kw, result.battery_kwh)
    assert result.status == "robust"
    assert sizes == pytest.approx((216.667, 49.05, 83.32), abs=0.01)
    assert (result.cost, result.lower_bound) == pytest.approx((12391786.16,) * 2, rel=1e-6)
    assert result.cost + finance.net_present_value == pytest.approx(12766397.04, rel=1e-6)
    assert finance.net_present_value == pytest.approx(374610.88, rel=1e-6)
    assert result.cash_flow.discounted.sum() == pytest.approx(finance.net_present_value)
    assert round(finance.internal_rate_of_return, 2) == 0.24
    assert round(finance.payback_years, 2) == 3.27
