"""Small cases, each of a kind that sizing tools get wrong. The answers are worked by hand."""

import numpy as np
import pandas as pd
import pytest

import firmgrid
from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.model.plan import Solution
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.open_loop.first_plan import first_plan
from firmgrid.solving.last_resort import with_safe_plan
from tests.problems import random_problem

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def dates(start, end, zone="UTC"):
    return {"timezone": zone, "start": start, "end": end}


def during(first, last, value, otherwise):
    return {"value": otherwise, "periods": [{"from": first, "to": last, "value": value}]}


HALF_HOURS = {
    "time": dates("2025-04-01", "2025-05-01"),
    "load": during("16:00", "16:30", 50, 10),
    "tariff": {"buy": 0, "demand": [{"per_kw_month": 10, "from": "16:30", "to": "19:30"}]},
}


def test_the_default_step_meets_every_edge():
    assert firmgrid.solve(HALF_HOURS).cost == pytest.approx(100)
    assert firmgrid.solve(HALF_HOURS, overrides={"grid.import_limit_kw": 35}).status == "infeasible"
    installed = HALF_HOURS | {"battery": {"capacity_kwh": 1, "power_kw": 1}}
    plan = firmgrid.schedule(installed, soc=1, start="2025-04-02 15:40", hours=2)
    assert plan.steps["load_kw"].tolist()[:3] == [10, 50, 10]


@pytest.mark.parametrize(
    ("overrides", "minutes", "cut"),
    [
        ({"load": 1}, 30, False),
        ({"load": during("06:20", "07:00", 2, 1)}, 10, False),
        ({"load": 1, "tariff.demand": None, "time.start": "2025-04-01 00:15"}, 60, False),
        ({"time.start": "2025-04-01 00:15"}, 15, False),
        ({"time.step_minutes": 60}, 60, True),
        ({"load": during("06:01", "07:00", 2, 1), "policy": "open_loop"}, 60, True),
    ],
)
def test_the_step_that_edges_call_for(overrides, minutes, cut):
    case = load_case(HALF_HOURS, overrides)
    assert case.problem.timeline.step_minutes == minutes
    assert any("hide a peak" in note for note in case.notes) == cut


def test_hours_in_utc_are_split_for_a_clock_that_is_half_an_hour_off(tmp_path):
    stamps = pd.date_range("2025-01-01", periods=48, freq="h", tz="UTC")
    pd.Series(1.0, stamps, name="load_kw").to_csv(tmp_path / "load.csv", index_label="time")
    case = {
        "time": {"timezone": "Asia/Kolkata"},
        "load": {"file": str(tmp_path / "load.csv")},
        "tariff": {"buy": during("18:00", "22:00", 9, 5)},
    }
    assert set(load_case(case).problem.nominal.buy_per_kwh) == {5, 9}


def test_the_first_charge_is_free_only_if_the_case_says_so():
    battery = {"capacity_kwh": {"max": 1000}, "c_rate": 1, "cost_per_kwh": 300, "soc_initial": 0.5}
    case = {
        "time": dates("2025-03-03", "2025-03-04"),
        "load": 10,
        "battery": battery | LOSSLESS,
        "tariff": {"buy": 0.25},
        "economics": {"years": 10},
    }
    assert firmgrid.solve(case).battery_kwh == 0
    free = firmgrid.solve(case, overrides={"battery.soc_final": "free"})
    assert free.battery_kwh == pytest.approx(480)
    assert any("worth 219,000" in note for note in free.notes)  # 240 kWh × 0.25 × 3,650 days.


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
@pytest.mark.parametrize(
    "window",
    [("2025-02-01", "2025-03-01"), ("2024-01-01", "2025-01-01"), ("2025-01-30", "2025-02-03")],
)
def test_a_year_has_twelve_demand_charges(window, policy):
    case = {
        "policy": policy,
        "time": dates(*window) | {"step_minutes": 240},
        "load": 10,
        "tariff": {"buy": 0, "demand": [{"per_kw_month": 10}]},
        "economics": {"years": 1},
    }
    result = firmgrid.solve(case)
    assert (result.status, result.cost) == ("robust", pytest.approx(1200))
    assert result.months["bill"].max() <= 100 + 1e-9


@pytest.mark.parametrize(
    ("per_year", "life", "years", "expected"),
    [
        (73, 10, 20, None),
        (73, None, 10, 12),
        (73, 12.5, 10, 12),
        (200, 10, 20, 4.38),
        (100, 10, 20, 17.52),  # Paid off after 8.76 years, and owing again from year 10.
        (100, 10, 10, 8.76),
        (0, None, 10, None),
    ],
)
def test_payback_counts_replacements(per_year, life, years, expected):
    """A kW of PV costs 876 and gives 1 kW all year."""
    pv = {"output": 1, "rated_kw": 1, "capacity_kw": 1, "cost_per_kw": 876}
    case = {
        "time": dates("2025-01-01", "2025-01-02"),
        "load": 1,
        "pv": pv | ({"life_years": life} if life else {}),
        "tariff": {"buy": per_year / 8760},
        "economics": {"years": years},
    }
    assert firmgrid.solve(case).finance.payback_years == pytest.approx(expected)


def test_savings_are_against_the_pv_that_stands_already():
    case = {
        "time": dates("2025-01-01", "2026-01-01"),
        "load": during("18:00", "19:00", 20, 10),
        "pv": {"output": during("10:00", "14:00", 10, 0), "rated_kw": 10, "capacity_kw": 10},
        "battery": {"capacity_kwh": {"max": 50}, "c_rate": 1, "cost_per_kwh": 500} | LOSSLESS,
        "grid": {"import_limit_kw": 15},
        "tariff": {"buy": 0.25},
        "economics": {"years": 10},
    }
    money = firmgrid.solve(case, overrides={"pv.upkeep_per_kw_year": 7}).finance
    assert (money.net_present_value, money.payback_years) == (pytest.approx(-2500), None)


def test_savings_are_against_the_battery_that_stands_already():
    """The battery saves 2 a day with or without PV. Each kW of PV saves 0.4 a day."""
    case = {
        "policy": "feedback",
        "time": dates("2025-01-01", "2025-01-03"),
        "load": 10,
        "pv": {
            "output": during("10:00", "14:00", 1, 0),
            "rated_kw": 1,
            "capacity_kw": {"max": 5},
            "cost_per_kw": 1000,
        },
        "battery": {"capacity_kwh": 10, "c_rate": 1} | LOSSLESS,
        "tariff": {"buy": during("18:00", "19:00", 0.3, 0.1)},
        "economics": {"years": 10},
    }
    assert firmgrid.solve(case).finance.net_present_value == pytest.approx(5 * (1460 - 1000))


@pytest.mark.parametrize("seed", range(8))
def test_linear_programs_alone_give_a_safe_plan(seed):
    problem = random_problem(seed, 60, curtail=seed % 2, demand=seed > 4, awkward=True)
    assert check(problem, first_plan(problem, Run())).robust


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
def test_a_method_that_runs_out_of_time_still_ends_with_a_safe_plan(policy):
    problem = random_problem(3, 24, policy=policy)
    solution = with_safe_plan(problem, Solution(None, -np.inf, stopped=TIMED_OUT), 60)
    assert check(problem, solution.plan).robust
    assert "quick search" in solution.notes[0]
