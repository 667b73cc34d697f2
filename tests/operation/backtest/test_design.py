"""A solve's own replay, and sizes that are chosen for it."""

import json

import numpy as np
import pytest

from firmgrid import Backtest, InputError, Result, backtest, bill, schedule, solve
from tests.operation.sites import case_for, measurements

PEAK = [{"from": "08:00", "to": "20:00", "value": 0.4}]
TARIFF = {"buy": {"value": 0.15, "periods": PEAK}, "sell": 0.02, "demand": [{"per_kw_month": 15}]}
ANNUITY = (1 - 1.05**-10) / 0.05


def shop(folder, days=35, **changes):
    battery = {"capacity_kwh": {"max": 100}, "cost_per_kwh": 300, "soc_initial": "free"}
    own = {"grid": {}, "tariff": TARIFF, "economics": {"years": 10, "discount_rate": 0.05}}
    changes["battery"] = battery | changes.get("battery", {})
    return case_for(folder, measurements(days, start="2023-01-01", zone="UTC"), **own | changes)


def test_a_year_s_returns_are_those_of_its_backtest(tmp_path):
    case, days = shop(tmp_path, 365), []
    result = solve(case, out=tmp_path / "result", on_day=lambda *told: days.append(told))
    run, operated, money = (
        backtest(case, sizes=result, out=tmp_path / "run"),
        result.operated,
        result.finance,
    )
    assert days == [(day, 365) for day in range(1, 366)]
    assert operated.bill == pytest.approx(run.bill) == pytest.approx(sum(operated.monthly_bills))
    saving = money.bill_before - run.bill
    assert 0 < saving < money.saving_per_year
    for found in (operated, run, Backtest.load(tmp_path / "run")):
        assert found.net_present_value == pytest.approx(ANNUITY * saving - money.capital)
        assert found.payback_years == pytest.approx(money.capital / saving)
    bare, best = (run.baselines[key].bill for key in ("no_battery", "hindsight"))
    assert operated.share == pytest.approx((bare - run.bill) / (bare - best))
    assert sum(y.discounted for y in operated.cash_flow) == pytest.approx(run.net_present_value)
    assert Result.load(tmp_path / "result").operated == operated
    assert "net present value" in str(run)


def test_the_replay_changes_no_other_figure(tmp_path, command):
    played, plain = (solve(shop(tmp_path), replay=flag).to_dict() for flag in (True, False))
    assert played["operated"]["net_present_value"] < played["finance"]["net_present_value"]
    assert plain["operated"] is None
    for key in ("cost", "sizes", "finance", "lower_bound"):
        assert played[key] == plain[key]


@pytest.mark.parametrize("changes", [{"days": 27}, {"days": 28, "policy": "open_loop"}])
def test_a_short_case_or_open_loop_is_not_replayed(tmp_path, changes):
    case = shop(tmp_path, tariff={"buy": 0.2}, **changes)
    assert solve(case).operated is None
    with pytest.raises(InputError, match=r"--operated.*28 days"):
        solve(case, operated=True)


def test_operated_needs_the_replay(tmp_path):
    with pytest.raises(InputError, match="--no-replay"):
        solve(shop(tmp_path), operated=True, replay=False)


def test_with_nothing_to_foresee_the_returns_are_the_plan_s(tmp_path):
    case = shop(tmp_path, pv={"capacity_kw": {"max": 30}, "cost_per_kw": 900})
    del case["battery"]
    result = solve(case)
    assert result.operated.net_present_value == pytest.approx(result.finance.net_present_value)
    assert result.operated.share is None


def test_a_battery_that_stands_already_has_no_foresight_either(tmp_path):
    fixed = {"capacity_kwh": 30, "cost_per_kwh": 0}
    case = shop(
        tmp_path, battery=fixed, pv={"capacity_kw": 12, "existing_kw": 10, "cost_per_kw": 1}
    )
    before, after = (backtest(case, overrides={"pv.capacity_kw": kw}).bill for kw in (10, 12))
    case["economics"] = {}
    assert solve(case).operated.saving == pytest.approx(before - after)


def test_the_replayed_year_has_grown_and_aged_as_the_cost_has(tmp_path):
    battery = {"capacity_kwh": 30, "life_years": 10, "ageing": {"end_capacity": 0.6}}
    result = solve(shop(tmp_path, battery=battery, load={"growth_per_year": 0.05}))
    years = np.arange(10)
    level = np.average(1.05**years, weights=1.05**-years)
    kwh = 30 * result.problem.battery.health
    alike = backtest(shop(tmp_path, battery={"capacity_kwh": kwh}, load={"scale": level}))
    assert 18 < kwh < 30
    assert result.operated.bill == pytest.approx(alike.bill, rel=1e-6)


def test_operated_sizes_are_robust_and_cost_no_more(tmp_path):
    case = shop(tmp_path, grid={"import_limit_kw": 12}, load={"error": 0.1})
    plain, best = solve(case), solve(case, operated=True, out=tmp_path / "best")
    assert best.status == Result.load(tmp_path / "best").status == "robust"
    assert best.battery_kwh != plain.battery_kwh
    assert best.cost > plain.cost
    assert backtest(case, sizes=best).bill == pytest.approx(best.operated.bill)
    assert best.operated.net_present_value > plain.operated.net_present_value
    assert best.operated.breach_kwh <= plain.operated.breach_kwh + 1e-6
    assert "cheapest as operated" in best.notes[0]


def test_a_replay_past_the_limits_of_operation_leaves_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr("firmgrid.operation.backtest.stage.MAX_STEPS", 100)
    result = solve(shop(tmp_path))
    assert (result.status, result.operated) == ("robust", None)
    assert "not replayed" in result.notes[0]
    assert "at most 100 steps" in result.notes[0]


def test_a_replay_ends_at_the_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("firmgrid.operation.backtest.solve.Run.expired", False)

    def expire(done, days):
        monkeypatch.setattr("firmgrid.operation.backtest.solve.Run.expired", done >= 3)

    result = solve(shop(tmp_path), on_day=expire)
    assert (result.status, result.operated) == ("robust", None)
    assert "--time-limit" in result.notes[0]


def test_a_replay_says_nothing_of_edited_sizes(tmp_path):
    solve(shop(tmp_path), out=tmp_path / "result")
    saved = json.loads((path := tmp_path / "result" / "result.json").read_text())
    path.write_text(json.dumps(saved | {"battery_kwh": 2 * saved["battery_kwh"]}))
    assert Result.load(path.parent).operated is None


def test_only_measured_days_are_called_measured(tmp_path):
    case = shop(tmp_path, 365, battery={"capacity_kwh": 30})
    moved = {
        "load.align": True,
        "pv.output.align": True,
        "time.start": "2025-06-01",
        "time.end": "2025-06-04",
    }
    days = {"time.end": "2023-01-04"}
    for overrides, modelled in ((moved, ["load", "pv.output"]), (days, [])):
        run = backtest(case, overrides=overrides, out=tmp_path / "run")
        assert run.modelled == modelled
        assert run.net_present_value is None
        assert ("measured days" in (tmp_path / "run" / "report.html").read_text()) != bool(modelled)


def test_every_command_says_draft(tmp_path, command):
    case_for(tmp_path, measurements(10))
    command("init", "--load", tmp_path / "site.csv", "--out", case := tmp_path / "case.toml")
    sizes = solve(case, overrides={"load.column": "load_kw"})
    own = {"overrides": {"load.column": "load_kw"}}
    plan = schedule(case, sizes=sizes, soc=0.5, start="2024-03-11", **own)
    for answer in (bill(case, **own), backtest(case, sizes=sizes, **own), plan):
        assert "This is a draft" in str(answer).replace("\n", " ")
