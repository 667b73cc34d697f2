import numpy as np
import pandas as pd
import pytest

from firmgrid import Backtest, InputError, backtest, schedule, set_point
from tests.operation.sites import by_hand, case_for, measurements
from tests.shared import SHARED, needs_shared

ACTIONS = ["charge_kw", "discharge_kw", "grid_kw", "soc_floor", "net_low_kw", "net_high_kw"]
WINDOW = {"start": "2024-03-25", "end": "2024-04-03"}
DEMAND = {"buy": 0.2, "sell": 0.05, "demand": [{"per_kw_month": 10}]}


def assert_same_until(first, second, steps):
    pd.testing.assert_frame_equal(
        first.steps[ACTIONS][:steps], second.steps[ACTIONS][:steps], check_exact=True
    )


@pytest.mark.parametrize(
    "changes",
    [{}, {"policy": "open_loop"}, {"tariff": DEMAND}, {"load": {"fill_gaps_hours": 48}}],
    ids=["feedback", "open loop", "demand", "long gap"],
)
def test_no_action_depends_on_a_later_row(tmp_path, changes):
    table, cut = measurements(40), 29 * 24 + 10
    table.iloc[cut - (30 if "load" in changes else 2) : cut, 0] = np.nan
    changed = table.copy()
    changed.iloc[cut:] *= [1.7, 0.3]
    first, second = (
        backtest(case_for(tmp_path / name, rows, time=WINDOW, **changes))
        for name, rows in (("a", table), ("b", changed))
    )
    assert_same_until(first, second, cut - 24 * 24)
    assert not first.steps[ACTIONS].equals(second.steps[ACTIONS])


def test_align_offers_no_later_row_as_history(tmp_path):
    table = measurements(365, start="2023-01-01")
    changed = table.copy()
    changed.iloc[20 * 24 :] *= [1.7, 0.3]
    moved = {"load": {"align": True}, "output": {"align": True}}
    window = {"start": "2025-01-05", "end": "2025-01-12"}
    runs = [
        backtest(case_for(tmp_path / name, rows, time=window, **moved))
        for name, rows in (("a", table), ("b", changed))
    ]
    assert_same_until(*runs, 7 * 24)


def test_prices_are_known_a_day_ahead_and_no_further(tmp_path):
    table = measurements(30).assign(buy=np.random.default_rng(0).uniform(0.2, 0.25, 720))
    changed = table.copy()
    changed.iloc[27 * 24 :, 2] = 5.0
    runs = []
    for name, rows in (("a", table), ("b", changed)):
        tariff = {"buy": {"file": str(tmp_path / name / "site.csv"), "column": "buy"}}
        runs.append(
            backtest(case_for(tmp_path / name, rows, time={"start": "2024-03-25"}, tariff=tariff))
        )
    assert_same_until(*runs, 2 * 24)
    assert runs[1].steps["soc"].iloc[3 * 24 - 1] == pytest.approx(0.9)


def test_the_controller_is_not_told_when_the_window_ends(tmp_path):
    runs = [
        backtest(
            case_for(
                tmp_path, measurements(40), time=WINDOW | {"end": end}, tariff=DEMAND, battery=rule
            )
        )
        for end, rule in (("2024-03-27 13:00", {"soc_final": 0.9}), ("2024-04-03", {}))
    ]
    assert_same_until(*runs, 2 * 24 + 13)


def test_it_acts_as_schedule_does_on_the_rows_so_far(tmp_path):
    table = measurements(30)
    run = backtest(case_for(tmp_path / "all", table, time={"start": "2024-03-25"}))
    for step in (24, 33, 42):
        now, soc = run.steps.index[step], run.steps["soc"].iloc[step - 1]
        plan = schedule(case_for(tmp_path / "past", table[table.index < now]), soc=soc, start=now)
        for time, row in run.steps[step : step + 3].iterrows():
            kw = set_point(
                plan, time=time, soc=soc, load_kw=row.load_kw, pv_kw=row.pv_kw
            ).battery_kw
            assert kw == pytest.approx(row.charge_kw - row.discharge_kw, abs=1e-5)
            soc = row.soc


def test_the_baselines_by_hand(tmp_path):
    tariff = {"buy": {"value": 3, "periods": [{"from": "00:00", "to": "02:00", "value": 1}]}}
    battery = {"soc_initial": 0.2, "soc_final": "initial"}
    grid = {"import_limit_kw": 5, "export_limit_kw": 0}
    case = by_hand(
        tmp_path, [3, 1, 8, 2], pv_kw=[0, 2, 0, 0], tariff=tariff, battery=battery, grid=grid
    )
    found = backtest(case).comparison[["bill", "breach_steps", "breach_kwh"]]
    assert found.loc["no_battery"].tolist() == [3 + 24 + 6, 1, 3]
    assert found.loc["greedy"].tolist() == [1 + 21 + 6, 1, 2]
    assert found.loc["keep_full"].tolist() == [5 + 5 + 15 + 15, 0, 0]
    assert found.loc["hindsight"].tolist() == pytest.approx([5 + 5 + 6, 0, 0])


def test_hindsight_breaches_least_and_is_still_cheap(tmp_path):
    case = by_hand(
        tmp_path, [4, 14, 5, 1, 1], grid={"import_limit_kw": 5}, battery={"soc_final": 1.0}
    )
    run = backtest(case)
    best = run.baselines["hindsight"]
    assert (best.breach_kwh, best.final_soc) == pytest.approx((3, 0.8))
    assert best.bill == pytest.approx(25 + 3)
    assert run.breach_kwh >= 3
    assert any("breaches least" in note for note in run.notes)


def test_the_table_adds_up_to_the_bill_and_the_state(tmp_path):
    case = case_for(
        tmp_path, measurements(40), time=WINDOW, tariff=DEMAND, battery={"wear_per_kwh": 0.01}
    )
    run = backtest(case, out=tmp_path / "out")
    steps, grid = run.steps, run.steps["grid_kw"]
    march, april = grid.groupby(grid.index.month).max()
    demand = 10 * (march * (7 * 24 - 1) / (31 * 24 - 1) + april * 2 / 30)
    energy = (grid * np.where(grid > 0, 0.2, 0.05)).sum()
    assert run.bill == pytest.approx(demand + energy + 0.01 * steps["discharge_kw"].sum())
    assert run.months["controller_bill"].sum() == pytest.approx(run.bill)
    stored = (0.95 * steps["charge_kw"] - steps["discharge_kw"] / 0.95).cumsum()
    np.testing.assert_allclose(steps["soc"], 0.9 + stored / 30, atol=1e-7)
    assert run.controller.demand_bill < 0.85 * run.baselines["no_battery"].demand_bill
    again = Backtest.load(tmp_path / "out")
    assert again.to_dict() == run.to_dict()
    np.testing.assert_allclose(again.steps, steps)


@pytest.mark.parametrize("curtail", [True, False])
def test_awkward_prices_earn_most_of_what_hindsight_does(tmp_path, curtail):
    rng = np.random.default_rng(3)
    table = measurements(30).assign(
        buy=rng.uniform(-0.1, 0.4, 720), sell=rng.uniform(-0.1, 0.3, 720)
    )
    tariff = {k: {"file": str(tmp_path / "site.csv"), "column": k} for k in ("buy", "sell")}
    window = {"start": "2024-03-25", "end": "2024-03-27"}
    run = backtest(case_for(tmp_path, table, time=window, tariff=tariff, pv={"curtail": curtail}))
    idle, best = (run.baselines[key].bill for key in ("no_battery", "hindsight"))
    assert run.breach_steps == 0
    assert best - 1e-6 <= run.bill < idle - 0.7 * (idle - best)


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
def test_with_no_history_it_keeps_a_limit_that_a_full_battery_keeps(tmp_path, policy):
    table = measurements(6, start="2024-03-04")
    run = backtest(case_for(tmp_path, table, grid={"import_limit_kw": 8}, policy=policy))
    assert run.baselines["no_battery"].breach_steps > 0
    assert (run.baselines["keep_full"].breach_steps, run.breach_steps) == (0, 0)
    assert any("0 days of history" in note for note in run.notes)


def test_a_site_with_no_battery_or_no_rows_of_its_own(tmp_path):
    window = {"timezone": "UTC", "start": "2024-05-01", "end": "2024-05-03"}
    run = backtest({"time": window, "load": 2, "tariff": {"buy": 0.5}})
    assert run.comparison["bill"].tolist() == pytest.approx([48] * 6)


def test_bad_options_are_named(tmp_path):
    case = by_hand(tmp_path, [1, 1])
    with pytest.raises(InputError, match="--replan-hours"):
        backtest(case, replan_hours=0)
    with pytest.raises(InputError, match="at least 1"):
        backtest(case, overrides={"time.step_minutes": 0.5})


@needs_shared
def test_the_solar_home_bench():
    run = backtest(SHARED / "cases/solar-home.toml")
    assert run.baselines["greedy"].bill / 30 == pytest.approx(0.5633069231, abs=1e-9)
    assert run.baselines["hindsight"].bill / 30 == pytest.approx(0.3537335897, abs=1e-9)
    assert run.breach_steps == 0
    assert run.bill < run.baselines["greedy"].bill


@needs_shared
def test_a_year_at_tsukuba():
    run = backtest(SHARED / "cases/tsukuba-2017.toml")
    full, best = (run.baselines[key].bill for key in ("keep_full", "hindsight"))
    assert (run.baselines["no_battery"].breach_steps, run.breach_steps) == (667, 0)
    assert full - run.bill >= 0.7 * (full - best)
    assert run.range_coverage == pytest.approx(0.9, abs=0.05)


@needs_shared
def test_coverage_on_the_swiss_year():
    sizes = {"battery.capacity_kwh": 95.4, "pv.capacity_kw": 73.6}
    case = SHARED / "cases/swiss-year.toml"
    run = backtest(case, overrides=sizes, coverage=0.8, replan_hours=24)
    assert run.range_coverage == pytest.approx(0.8, abs=0.05)


def test_the_summary_says_why_the_controller_beats_hindsight(tmp_path):
    """The controller spends the 5 kWh that hindsight must keep."""
    case = by_hand(tmp_path, [2] * 72, battery={"soc_final": "initial"}, grid={})
    case["time"]["start"] = "2024-05-02"
    case["tariff"]["buy"] = {
        "value": 1,
        "periods": [{"from": "00:00", "to": "01:00", "value": 0.5}],
    }
    words = "beats hindsight only by ending emptier (0% against 50%)"
    assert words in " ".join(str(backtest(case)).split())
    assert "beats" not in str(backtest(case, overrides={"battery.soc_final": "free"}))
