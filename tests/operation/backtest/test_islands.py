"""Backtests of sites with generators, several sources and users that can be shed."""

import numpy as np
import pytest

from firmgrid import Backtest, backtest, schedule, solve
from tests.operation.sites import by_hand, case_for, measurements
from tests.shared import SHARED, needs_shared

DIESEL = {"name": "diesel", "capacity_kw": 10, "fuel_per_kwh": 1, "min_load": 0.4}


def test_load_following_by_hand(tmp_path):
    """From 1 kWh, loads of 3 kW. Greedy dumps what the minimum of 4 kW leaves over."""
    island = {"generators": [DIESEL | {"running_per_kw_hour": 0.1}], "grid": {"connected": False}}
    battery = {"soc_initial": 0.1, "soc_final": "free"}
    run = backtest(by_hand(tmp_path, [3, 3, 3, 1], battery=battery, **island))
    found = run.comparison[["bill", "generated_kwh", "running_hours", "breach_steps"]]
    assert found.loc["greedy"].tolist() == pytest.approx([20, 16, 4, 0])
    assert found.loc["load_following"].tolist() == pytest.approx([15, 12, 3, 0])
    assert found.loc["hindsight"].tolist()[::3] == pytest.approx([10, 0])


def test_an_island_that_is_too_small_reports_what_it_leaves_unserved(tmp_path):
    case = by_hand(tmp_path, [10, 18, 10], generators=[DIESEL], grid={"connected": False})
    run = backtest(case, out=tmp_path / "out")
    assert run.baselines["no_battery"].breach_kwh == pytest.approx(8)
    assert run.baselines["hindsight"].breach_kwh == pytest.approx(3)
    assert run.breach_kwh == pytest.approx(run.steps["breach_kw"].sum())


@pytest.mark.parametrize(
    "changes",
    [
        {"grid": {"connected": False}},
        {"outages": [{"hours": 3}], "goals": {"renewable_share": 0.5}},
        {"tariff": {"buy": 0.3, "demand": [{"per_kw_month": 10}]}},
        {"policy": "open_loop"},
    ],
    ids=["island", "outages", "demand", "open loop"],
)
def test_every_asset_has_its_columns_and_they_balance(tmp_path, changes):
    rng, table = np.random.default_rng(1), measurements(20)
    table = table.assign(wind_kw=rng.uniform(0, 4, 480), pump_kw=rng.uniform(0, 2, 480))
    wind, pump = ({"file": str(tmp_path / "site.csv"), "column": c} for c in table.columns[2:])
    case = case_for(
        tmp_path,
        table,
        time={"start": "2024-03-18"},
        sources=[{"name": "wind", "output": wind, "rated_kw": 4, "capacity_kw": 4}],
        users=[{"name": "pump", "load": pump, "shed_per_kwh": 0.25}],
        generators=[DIESEL | {"min_load": 0, "capacity_kw": 12, "fuel_per_kwh": 0.28}],
        **changes,
    )
    case["users"].append({"name": "<b>shop", "load": case.pop("load")})
    run = backtest(case, out=tmp_path / "out")
    steps = run.steps
    supplied = steps.eval("pv_used_kw + wind_used_kw + diesel_kw + grid_kw + discharge_kw")
    used = steps.eval("pump_kw - shed_kw + charge_kw") + steps["<b>shop_kw"]
    np.testing.assert_allclose(supplied, used, atol=1e-5)
    assert run.controller.fuel_bill == pytest.approx(0.28 * steps["diesel_kw"].sum())
    assert run.controller.shed_kwh == pytest.approx(steps["shed_kw"].sum())
    assert run.assets["diesel"]["running_hours"] == (steps["diesel_kw"] > 1e-6).sum()
    assert (run.breach_steps, run.range_coverage > 0.7) == (0, True)
    assert run.baselines["hindsight"].bill < run.baselines["no_battery"].bill
    assert Backtest.load(tmp_path / "out").to_dict() == run.to_dict()
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ("Running hours" in page, "<b>shop" in page) == (True, False)
    plan = schedule(case, soc=0.9, start="2024-03-21")
    assert plan.status == "robust"
    assert sum("forecast from 20 days" in note for note in plan.notes) == 4
    assert "diesel kW" in str(plan)


def test_sizes_come_from_a_result_by_name(tmp_path):
    diesel = DIESEL | {"min_load": 0, "capacity_kw": {"max": 50}, "cost_per_kw": 5}
    case = by_hand(tmp_path, [6, 6], generators=[diesel], grid={"connected": False})
    sized = solve(case)
    assert backtest(case, sizes=sized).assets["diesel"]["kw"] == sized.sizes["diesel"]["kw"] > 0
    with pytest.raises(ValueError, match=r"generators\.0\.capacity_kw.*still to be chosen"):
        backtest(case)


@needs_shared
def test_load_following_in_the_ouessant_week():
    run = backtest(SHARED / "cases/ouessant-week.toml", overrides={"battery.soc_final": "free"})
    assert run.baselines["load_following"].bill == pytest.approx(10516, abs=1)
    assert (run.breach_steps, run.bill < run.baselines["load_following"].bill) == (0, True)
