import json

import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid import InputError, Schedule, schedule, set_point
from firmgrid.api.verify import verify
from tests.operation.sites import by_hand, case_for, measurements
from tests.shared import SHARED, needs_shared

MAY = "2024-05-01"
RANGED = {"value": 0.95, "low": 0.92, "high": 0.97}
both_policies = pytest.mark.parametrize("policy", ["feedback", "open_loop"])


@both_policies
def test_a_forecast_that_covers_the_plan_gives_what_solve_gives(tmp_path, policy):
    case = case_for(
        tmp_path,
        measurements(1, start=MAY),
        load={"error": 0.1},
        output={"error": 0.2},
        battery={"soc_initial": 0.4, "soc_final": 0.5, "charge_efficiency": RANGED},
        grid={"import_limit_kw": 8, "export_limit_kw": 5},
        policy=policy,
    )
    plan = schedule(case, soc=0.4, start=MAY)
    assert plan.status == "robust"
    # Blind to the efficiency, a set-point stops a little short of full.
    assert plan.cost == pytest.approx(firmgrid.solve(case).cost, rel=1e-6)


@needs_shared
def test_the_day_of_negative_prices_costs_its_known_optimum():
    plan = schedule(SHARED / "cases/negative-prices.toml", soc=0.5, start="2023-07-16")
    assert plan.cost == pytest.approx(-21.754193, abs=1e-5)


def test_low_and_high_may_be_blank_in_the_measured_rows(tmp_path):
    table = measurements(11)
    table["p10"], table["p90"] = (factor * table["load_kw"][240:] for factor in (0.7, 1.2))
    case = case_for(tmp_path, table, load={"low": "p10", "high": "p90"})
    steps = schedule(case, soc=0.8, start="2024-03-11").steps
    np.testing.assert_allclose(steps["load_high_kw"], table["p90"][240:], atol=1e-5)


def test_rows_with_no_range_are_said_to_count_as_exact(tmp_path):
    plan = schedule(
        case_for(tmp_path, measurements(9), output={"error": 0.1}), soc=0.8, start="2024-03-04"
    )
    assert [note.split(":")[0] for note in plan.notes if "exact forecast" in note] == ["load"]
    assert not any("days are used" in note for note in plan.notes)


def test_history_takes_over_where_the_rows_end(tmp_path):
    table = measurements(20.25)
    plan = schedule(case_for(tmp_path, table), soc=0.8, start="2024-03-21")
    width = plan.steps["load_high_kw"] - plan.steps["load_low_kw"]
    assert (width[:6] == 0).all()
    assert (width[6:] > 0).all()
    assert plan.steps["load_kw"]["2024-03-21 09:00":"2024-03-21 16:00"].mean() == pytest.approx(
        10, abs=1.5
    )
    assert any("load: forecast from 2024-03-21 06:00" in note for note in plan.notes)


@pytest.mark.parametrize(("start", "noon_kw"), [("2024-07-08", 10), ("2031-03-22", 4)])
def test_old_history_is_moved_up_by_whole_weeks(tmp_path, start, noon_kw):
    plan = schedule(case_for(tmp_path, measurements(28)), soc=0.8, start=start)
    assert plan.steps["load_kw"].iloc[8:17].to_numpy() == pytest.approx(noon_kw, rel=0.2)
    assert any("moved up" in note for note in plan.notes)


@both_policies
@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_days_of_23_and_25_hours(tmp_path, policy, day, hours):
    table = measurements(21, start=pd.Timestamp(day) - pd.Timedelta(days=21))
    plan = schedule(case_for(tmp_path, table, policy=policy), soc=0.2, start=day, hours=hours)
    steps = plan.steps
    assert plan.status == "robust"
    assert len(steps) == hours
    assert set(steps.index.strftime("%F")) == {day}
    assert (steps["buy_per_kwh"] == np.where(steps.index.hour < 6, 0.1, 0.3)).all()


@both_policies
@pytest.mark.parametrize("minutes", [7, 15, 240, 1440])
def test_any_step_and_a_start_inside_it(tmp_path, policy, minutes):
    case = case_for(tmp_path, measurements(16), time={"step_minutes": minutes}, policy=policy)
    start = pd.Timestamp("2024-03-17 13:52", tz="Europe/Berlin")
    plan = schedule(case, soc=0.5, start=start, hours=10)
    times, step = plan.steps.index, pd.Timedelta(minutes=minutes)
    assert plan.status == "robust"
    assert times[0] <= start < times[0] + step
    assert times[-1] < start + pd.Timedelta(hours=10) <= times[-1] + step


def test_a_late_start_does_not_count_on_the_time_that_has_passed(tmp_path):
    """Half an hour at 4 kW stores 2 kWh, which is 2 of the 4 kW by which the range exceeds."""
    grid = {"import_limit_kw": 4}
    case = by_hand(tmp_path, [0, 4], load={"error": 1}, grid=grid, policy="open_loop")
    assert schedule(case, soc=0, start=MAY, hours=2).status == "robust"
    late = schedule(case, soc=0, start=f"{MAY} 00:30", hours=1.5)
    assert late.covered_share == pytest.approx(0.5, abs=0.0011)


@both_policies
def test_a_late_start_reports_the_breach_that_it_causes(tmp_path, policy):
    """A quarter of an hour at 4 kW stores 1 of the 3 kWh that the next hour needs."""
    case = by_hand(tmp_path, [0, 7], grid={"import_limit_kw": 4}, policy=policy)
    late = schedule(case, soc=0, start=f"{MAY} 00:45", hours=1.25)
    assert (late.status, late.breach_kwh) == ("breach", pytest.approx(2))


@both_policies
def test_a_late_start_needs_energy_only_for_the_time_that_is_left(tmp_path, policy):
    """4 kW for a quarter of an hour takes 1 kWh, and a whole hour would take 4."""
    case = by_hand(tmp_path, [8, 0], grid={"import_limit_kw": 4}, policy=policy)
    late = schedule(case, soc=0.1, start=f"{MAY} 00:45", hours=1.25, out=tmp_path / "plan")
    assert (late.status, late.breach_kwh) == ("robust", 0)
    assert verify(tmp_path / "plan", samples=10).robust
    action = set_point(late, time=f"{MAY} 00:45", soc=0.1, load_kw=8)
    assert action.battery_kw == pytest.approx(-4)


@both_policies
@pytest.mark.parametrize(
    ("soc", "path"), [(0.0, [0.1, 0.2, 0.25]), (1.0, [0.9, 0.8, 0.75]), (0.249, [0.25])]
)
def test_a_state_outside_its_bounds_is_recovered_from(tmp_path, policy, soc, path):
    battery = {"soc_min": 0.25, "soc_max": 0.75, "power_kw": 1}
    plan = schedule(
        by_hand(tmp_path, [2] * 6, battery=battery, policy=policy), soc=soc, start=MAY, hours=6
    )
    states = plan.steps["soc"].to_numpy()
    assert plan.status == "robust"
    assert (np.sign(0.5 - soc) * (states[: len(path)] - path) > -1e-6).all()
    assert (np.abs(states[2:] - 0.5) < 0.25 + 1e-6).all()
    assert any("outside 25% to 75%" in note for note in plan.notes)


def test_energy_above_the_maximum_can_serve_a_peak(tmp_path):
    grid, battery = {"import_limit_kw": 1}, {"soc_max": 0.5}
    case = by_hand(tmp_path, [4, 6], grid=grid, battery=battery)
    assert schedule(case, soc=0.8, start=MAY, hours=2).status == "robust"


@both_policies
def test_the_largest_share_is_covered(tmp_path, policy):
    """3 kWh serve 2 hours at 1.5 kW over the limit, and the range reaches 4 kW over."""
    grid = {"import_limit_kw": 8}
    case = by_hand(tmp_path, [8, 8], load={"error": 0.5}, grid=grid, policy=policy)
    plan = schedule(case, soc=0.3, start=MAY, hours=2)
    assert (plan.status, plan.covered_share) == ("partial", 0.375)
    assert "37.5%" in plan.to_dict()["reason"]


@both_policies
def test_a_breach_that_cannot_be_avoided_is_least(tmp_path, policy):
    """The peak needs 8 kWh. 1 is stored, and the first hour has room for 3 more."""
    case = by_hand(tmp_path, [2, 9, 9, 1], grid={"import_limit_kw": 5}, policy=policy)
    plan = schedule(case, soc=0.1, start=MAY, hours=4)
    assert (plan.status, plan.covered_share) == ("breach", 0)
    assert plan.breach_kwh == pytest.approx(4)
    assert "4 kWh" in repr(plan)


@both_policies
def test_a_final_state_out_of_reach_still_gives_a_plan(tmp_path, policy):
    battery = {"soc_final": 1.0, "power_kw": 1}
    plan = schedule(
        by_hand(tmp_path, [1] * 3, battery=battery, policy=policy), soc=0.2, start=MAY, hours=3
    )
    assert plan.status == "robust"
    assert plan.steps["soc"].iloc[-1] == pytest.approx(0.5, abs=0.002)
    assert any("soc_final" in note for note in plan.notes)


@both_policies
def test_the_plan_leaves_enough_for_what_follows_it(tmp_path, policy):
    case = by_hand(tmp_path, [1, 1, 9, 1], grid={"import_limit_kw": 5}, policy=policy)
    assert schedule(case, soc=0.9, start=MAY, hours=2).steps["soc"].iloc[-1] >= 0.4 - 1e-6


@both_policies
def test_the_months_peak_so_far_is_free_to_use(tmp_path, policy):
    night = [{"from": "00:00", "to": "01:00", "value": 0.1}]
    tariff = {"buy": {"value": 0.3, "periods": night}, "demand": [{"per_kw_month": 500}]}
    case = by_hand(tmp_path, [2, 4, 4, 2], tariff=tariff, policy=policy)
    fresh, late = (schedule(case, soc=0, start=MAY, hours=4, peak_kw=kw) for kw in (0, 7))
    assert fresh.steps["grid_kw"].max() == pytest.approx(10 / 3, abs=0.02)
    assert late.steps["grid_kw"].max() == pytest.approx(7)


@both_policies
@pytest.mark.parametrize("curtail", [True, False])
def test_set_points_keep_every_limit_on_paths_in_the_ranges(tmp_path, policy, curtail):
    case = case_for(
        tmp_path,
        measurements(24),
        pv={"curtail": curtail},
        battery={"charge_efficiency": RANGED, "discharge_efficiency": RANGED},
        grid={"import_limit_kw": 8, "export_limit_kw": 0.5},
        policy=policy,
    )
    plan, rng = schedule(case, soc=0.3, start="2024-03-25"), np.random.default_rng(0)
    assert plan.covered_share > 0
    worst, best = 0.95 + plan.covered_share * np.array([-0.029, 0.019])
    for short in (0, 0.5, 0.5, 1):
        soc = 0.3
        for time, row in plan.steps.iterrows():
            load, pv, eta = (
                (row.load_high_kw, row.pv_low_kw, worst)
                if rng.random() < short
                else (row.load_low_kw, row.pv_high_kw, best)
            )
            kw, curtailed_kw, grid_kw = set_point(plan, time=time, soc=soc, load_kw=load, pv_kw=pv)
            soc += kw * (eta if kw > 0 else 1 / eta) / 30
            assert grid_kw == pytest.approx(load - pv + kw + curtailed_kw)
            assert -0.5 - 1e-4 <= grid_kw <= 8 + 1e-4
            assert 0.1 - 1e-6 <= soc <= 0.9 + 1e-6


def test_a_set_point_inside_a_step_aims_at_the_end_of_that_step(tmp_path):
    plan = schedule(
        by_hand(tmp_path, [1, 1], battery={"soc_min": 0.2}), soc=0.2, start=MAY, hours=2
    )
    assert set_point(plan, time=f"{MAY} 01:45", soc=0.1, load_kw=1).battery_kw == pytest.approx(4)
    with pytest.raises(InputError, match="outside the plan"):
        set_point(plan, time=f"{MAY} 02:00", soc=0.5, load_kw=1)
    with pytest.raises(InputError, match="finite"):
        set_point(plan, time=MAY, soc=0.5, load_kw=float("nan"))


@both_policies
def test_a_saved_plan_verifies_and_acts_the_same(tmp_path, policy):
    out = tmp_path / "plan"
    case = case_for(tmp_path, measurements(24), policy=policy, grid={})
    plan = schedule(case, soc=0.05, start="2024-03-25 06:20", out=out)
    again = Schedule.load(out)
    assert verify(out, samples=200).robust
    assert json.loads((out / "schedule.json").read_text()) == plan.to_dict()
    for hour in range(7, 24, 4):
        reading = {"time": f"2024-03-25 {hour:02}:00", "soc": 0.5, "load_kw": 6, "pv_kw": hour / 2}
        assert set_point(again, **reading) == pytest.approx(set_point(plan, **reading))
    (out / "rule.json").write_text('{"format_version": 1, "rule": {}}')
    with pytest.raises(InputError, match="damaged"):
        Schedule.load(out)


def test_sizes_come_from_the_case_or_from_a_result_that_is_kept(tmp_path):
    battery = {"capacity_kwh": {"min": 0, "max": 50}, "cost_per_kwh": 5, "soc_initial": 1.0}
    case = by_hand(tmp_path, [9, 1], battery=battery, grid={"import_limit_kw": 5})
    with pytest.raises(InputError, match=r"battery\.capacity_kwh: is still to be chosen.*--sizes"):
        schedule(case, soc=1, start=MAY)
    sized = tmp_path / "sized"
    firmgrid.solve(case, out=sized)
    plan = schedule(case, soc=1, start=MAY, hours=2, sizes=sized)
    assert plan.to_dict()["battery_kwh"] == pytest.approx(4)
    with pytest.raises(InputError, match="left alone"):
        schedule(case, soc=1, start=MAY, sizes=sized, out=sized)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"soc": 55}, "Write 55% as 0.55"),
        ({"soc": float("nan")}, "--soc"),
        ({"start": "tomorrow"}, "--start: must be a date"),
        ({"start": "2020-01-01"}, "load: "),
        ({"hours": 0}, "--hours"),
        ({"hours": 300, "overrides": {"time.step_minutes": 1}}, "at most 3,000 steps"),
        ({"coverage": 90}, "--coverage"),
        ({"peak_kw": 5}, "0 charges"),
    ],
)
def test_bad_input_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        schedule(by_hand(tmp_path, [1, 1]), **{"soc": 0.5, "start": MAY} | options)


def test_a_start_before_the_data_is_blamed_on_the_start(tmp_path):
    with pytest.raises(InputError, match=r"begins at 2024-05-01 00:00.*later --start"):
        schedule(by_hand(tmp_path, [1, 1]), soc=0.5, start="2024-04-01")


def test_a_night_is_not_taken_for_a_missing_range_on_pv(tmp_path):
    case = by_hand(tmp_path, [1, 1], output={"error": 0.1})
    notes = schedule(case, soc=0.5, start=MAY, hours=2).notes
    assert [note.split(":")[0] for note in notes if "exact forecast" in note] == ["load"]
