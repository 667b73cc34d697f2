"""Tariffs through the public functions, with answers worked by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import firmgrid
from firmgrid import InputError
from firmgrid.case import load_case
from firmgrid.cli import app
from firmgrid.model.billing import bill
from tests.case.rates.records import made_up
from tests.shared import SHARED, needs_shared
from tests.tariffs import shared_site

BATTERY = {"capacity_kwh": 40, "power_kw": 10, "charge_efficiency": 1, "discharge_efficiency": 1}
EVENING = {"from": "18:00", "to": "20:00"}


def site(end="2025-03-01", **tariff):
    """10 kW, and 20 kW for two hours of each evening: 260 kWh a day."""
    return {
        "time": {"timezone": "UTC", "start": "2025-01-01", "end": end},
        "load": {"value": 10, "periods": [EVENING | {"value": 20}]},
        "tariff": {"buy": 0.1} | tariff,
    }


def series(path, values, minutes, unit="kW"):
    stamps = pd.date_range("2025-01-01", periods=len(values), freq=f"{minutes}min", tz="UTC")
    pd.DataFrame({"timestamp": stamps, "value": values}).to_csv(path, index=False)
    return {"file": str(path), "unit": unit}


def test_bill_gives_each_part_of_each_month():
    tiers = [{"up_to_kwh": 8000}, {"extra_per_kwh": 0.5}]
    case = site(tiers=tiers, demand={"per_kw_month": 5}, fixed_per_day=1, minimum_per_month=900)
    found = firmgrid.bill(case | {"battery": BATTERY | {"cost_per_kwh": 1, "cost_per_kw": 1}})
    parts = found.months[["energy", "demand", "fixed", "minimum", "import_kwh", "billed_kw"]]
    expected = [[836, 100, 31, 0, 8060, 20], [728, 100, 28, 44, 7280, 20]]
    assert parts.to_numpy() == pytest.approx(np.array(expected))
    assert found.total == pytest.approx(1867)
    assert "still to be bought" in found.notes[0]
    assert "1,867.00" in str(found)
    assert firmgrid.solve(case).cost == pytest.approx(1867)


def test_bill_runs_the_battery_that_stands_and_refuses_an_island():
    found = firmgrid.bill(site(demand={"per_kw_month": 12}) | {"battery": BATTERY})
    assert found.demand == pytest.approx(2 * 260 / 24 * 12, rel=0.02)
    with pytest.raises(InputError, match="an island has no bill"):
        firmgrid.bill(
            site()
            | {
                "grid": {"connected": False},
                "generators": [{"name": "diesel", "capacity_kw": 30, "fuel_per_kwh": 0.3}],
            }
        )


def test_init_takes_a_record_that_bill_and_solve_then_use(tmp_path):
    (tmp_path / "rate.json").write_text(json.dumps(made_up(0, False)))
    case, run = str(tmp_path / "case.toml"), CliRunner().invoke
    assert run(app, ["init", "--tariff", str(tmp_path / "rate.json"), "--out", case]).exit_code == 0
    assert 'urdb = "rate.json"' in Path(case).read_text()
    billed = json.loads(run(app, ["bill", case, "--json"]).stdout)
    assert billed["total"] == pytest.approx(billed["months"][0]["total"])
    assert billed["fixed"] > 0
    solved = firmgrid.solve(case)
    assert solved.status == "robust"
    assert solved.finance.bill_before == pytest.approx(billed["total"])


def test_a_saved_result_keeps_its_tariff(tmp_path):
    demand = {"tiers": [{"up_to_kw": 5, "per_kw_month": 9}, {"per_kw_month": 4}], "ratchet": 0.8}
    case = site(demand=demand, net_metering=True, fixed_per_month=3) | {"battery": BATTERY}
    solved = firmgrid.solve(case, out=tmp_path / "result")
    verdict = firmgrid.verify(tmp_path / "result", samples=20)
    assert verdict.robust
    assert verdict.to_dict()["cost"] == pytest.approx(solved.cost)
    assert firmgrid.Result.load(tmp_path / "result").finance.bill == pytest.approx(solved.cost)


def test_periods_add_to_a_file_and_holidays_hold_for_every_window(tmp_path):
    fee = {"periods": [EVENING | {"days": "weekdays", "value": 0.5}]}
    buy = series(tmp_path / "prices.csv", np.full(48, 0.2), 60, "EUR/kWh") | fee
    case = site("2025-01-03", buy=buy, holidays=["2025-01-01"])
    case["load"] = {"value": 10, "periods": [{"days": "holidays", "value": 1}]}
    assert firmgrid.bill(case).total == pytest.approx(0.2 * 24 * 11 + 0.5 * 2 * 10)


@pytest.mark.parametrize("method", ["auto", "milp", "feedback"])
def test_demand_is_averaged_and_fixed_charges_count(tmp_path, method):
    """Half-hour means of 20 and 6 kW, which a battery of 3 kW cuts to 17."""
    case = site("2025-01-01 01:00", buy=0, demand={"per_kw_month": 744}, demand_minutes=30)
    case["tariff"]["fixed_per_day"] = 48
    case["load"] = series(tmp_path / "load.csv", [10, 30, 6, 6], 15)
    case["battery"] = BATTERY | {"power_kw": 3}
    case["policy"] = "feedback" if method == "feedback" else "open_loop"
    found = firmgrid.solve(case, method="auto" if method == "feedback" else method)
    assert found.status == "robust"
    assert (found.cost, found.lower_bound) == pytest.approx((19, 19), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"tiers": [{"up_to_kwh": 9}, {"extra_per_kwh": 1}]}, "tariff.tiers.*energy blocks"),
        ({"net_metering": True}, "tariff.net_metering"),
        ({"minimum_per_month": 5}, "tariff.minimum_per_month"),
    ],
)
def test_open_loop_refuses_a_bill_that_bends_and_is_then_not_the_default(keys, named):
    case = site("2025-01-02", **keys) | {"battery": BATTERY}
    assert load_case(case).problem.policy == "feedback"
    with pytest.raises(InputError, match=named):
        firmgrid.solve(case | {"policy": "open_loop"})
    with pytest.raises(InputError, match=named):
        firmgrid.schedule(case | {"policy": "open_loop"}, soc=0.5, start="2025-01-01")


def test_a_key_in_the_wrong_table_is_pointed_home():
    with pytest.raises(InputError, match=r"tariff.sell.demand: belongs in \[tariff\]"):
        load_case(site(sell={"value": 0, "demand": [{"per_kw_month": 1}]}))
    with pytest.raises(InputError, match=r"tariff.ratchet: belongs in \[\[tariff.demand\]\]"):
        load_case(site(ratchet=0.8))


@pytest.mark.parametrize(("limit_kwh", "runs"), [(100, True), (100_000, False)])
def test_the_controller_runs_a_generator_only_against_the_dear_block(limit_kwh, runs, tmp_path):
    case = site(tiers=[{"up_to_kwh": limit_kwh}, {"extra_per_kwh": 0.4}])
    case["generators"] = [{"name": "gas", "capacity_kw": 5, "fuel_per_kwh": 0.3}]
    plan = firmgrid.schedule(
        case | {"battery": BATTERY}, soc=0.5, start="2025-01-20", out=tmp_path / "plan"
    )
    saved = firmgrid.Schedule.load(tmp_path / "plan")
    point = firmgrid.set_point(saved, time="2025-01-20 03:00", soc=0.5, load_kw=10)
    assert (point.assets_kw["gas"] > 4.9) == runs
    assert plan.status == "robust"
    assert (plan.steps["gas_kw"].min() > 4.9) == runs


@pytest.mark.parametrize(
    "keys",
    [
        {"demand": {"tiers": [{"up_to_kw": 15, "per_kw_month": 0}, {"per_kw_month": 20}]}},
        {"demand": {"per_kw_month": 20, "months": [2], "ratchet": 1.0}, "fixed_per_month": 9},
        {"demand": {"per_kw_month": 20}, "demand_minutes": 240},
        {"net_metering": True, "buy": {"value": 0.1, "periods": [EVENING | {"value": 0.4}]}},
    ],
)
def test_a_backtest_is_billed_exactly_and_nears_hindsight(keys):
    case = site("2025-02-06", **keys) | {"battery": BATTERY | {"soc_final": "free"}}
    case["time"]["start"] = "2025-01-26"
    test, problem = firmgrid.backtest(case), load_case(case).problem
    values, idle = problem.nominal, test.baselines["no_battery"].bill
    exact = bill(test.steps["grid_kw"].to_numpy(), values.buy_per_kwh, 0.0, problem.tariff)
    assert test.months["controller_bill"].to_numpy() == pytest.approx(exact.by_month)
    assert test.bill == pytest.approx(exact.total)
    assert idle == pytest.approx(firmgrid.bill({k: case[k] for k in site()}).total)
    assert idle - test.bill > 0.75 * (idle - test.baselines["hindsight"].bill) > 1


@needs_shared
@pytest.mark.parametrize(("name", "cost"), [("demand-averaging-interval", 20), ("holiday", 100)])
def test_the_shared_faults(name, cost):
    assert firmgrid.solve(SHARED / "faults" / name / "case.toml").cost == pytest.approx(cost)


@needs_shared
@pytest.mark.parametrize("name", ["doniphan_gsl", "nipsco_724"])
def test_a_real_record_sizes_a_year_and_its_bill_is_that_of_the_flow(name, tmp_path):
    case = shared_site(SHARED / "data" / "tariffs" / f"{name}.json")
    solved = firmgrid.solve(case)
    assert solved.status == "robust"
    assert solved.gap < 0.01
    solved.schedule["grid_kw"].to_csv(tmp_path / "flow.csv")
    metered = {"load": {"file": str(tmp_path / "flow.csv")}, "time": case["time"]}
    billed = firmgrid.bill(metered | {"tariff": case["tariff"]})
    assert billed.total == pytest.approx(solved.finance.bill, abs=0.01)
