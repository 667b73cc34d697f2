"""The method `auto` on cases with known answers."""

import time
from dataclasses import replace

import numpy as np
import pytest

from firmgrid.case import load_case
from firmgrid.checker import check, sample
from firmgrid.errors import InputError
from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge, Tariff
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from firmgrid.programs import branch_and_bound
from tests.open_loop.brute import with_budgets
from tests.problems import make_problem, random_problem
from tests.shared import ROOT, SHARED, needs_shared

PACKS_ARRAYS = [0, 3]
SOCS = (0.2, 0.4, 0.6, 0.8, 1.0)
# Packs, arrays and cost for each grid limit and each of SOCS.
CELLS = {
    0.2: [None, None, (60, 11, 5411214.63), (46, 8, 4089633.66), (48, 1, 3266205.45)],
    0.4: [
        None,
        (39, 17, 4859900.99),
        (21, 16, 3550061.84),
        (34, 5, 2898800.66),
        (33, 1, 2288563.6),
    ],
    0.6: [None, (25, 9, 2857400.21), (15, 8, 2069140.21), (19, 3, 1648644.41), (18, 1, 1310921.75)],
    0.8: [None, (9, 2, 860733.81), (7, 1, 594078.61), (5, 1, 463667.95), (4, 1, 398457.29)],
    1.0: [(1, 1, cost) for cost in (202944.34, 202937.68, 202931.03, 202924.37, 202917.71)],
}


def tsukuba(overrides=None):
    return load_case(ROOT / "examples" / "day.toml", overrides).problem


def solved(problem):
    """The solution, once the checker has agreed with it."""
    solution = solve_auto(problem, Run())
    verdict = check(problem, solution.plan)
    assert verdict.robust, verdict.tightest
    assert verdict.cost == pytest.approx(solution.plan.cost, rel=1e-9, abs=1e-7)
    return solution


def assert_cell(problem, packs, arrays, cost):
    solution = solved(problem)
    sizes = (326 * packs, 90 * packs, 0, 90.84 * arrays, 0)
    assert solution.plan.sizes.vector == pytest.approx(sizes)
    assert (solution.plan.cost, solution.lower_bound) == pytest.approx((cost, cost), abs=0.01)
    assert sample(problem, solution.plan, 2000, 0).feasible_share == 1


@pytest.mark.parametrize("limit", CELLS)
@pytest.mark.parametrize("soc", SOCS)
def test_the_tsukuba_cells(limit, soc):
    problem = tsukuba({"grid.limit_fraction": limit, "battery.soc_initial": soc})
    if expected := CELLS[limit][SOCS.index(soc)]:
        assert_cell(problem, *expected)
    else:
        solution = solve_auto(problem, Run())
        assert (solution.infeasible, solution.plan) == (True, None)


def test_budgets_on_both_efficiencies():
    problem = with_budgets(tsukuba(), charge_efficiency=4, discharge_draw=4)
    assert_cell(problem, 21, 14, 3277539.81)


def test_one_budget_on_the_bill_takes_one_round():
    solution = solved(with_budgets(tsukuba(), buy_per_kwh=4))
    assert len(solution.rounds) == 1
    assert solution.plan.cost == pytest.approx(solution.lower_bound, abs=1e-4)
    assert solution.plan.cost < 3550061.84 - 1


def test_highs_takes_over_from_a_long_search_of_sizes(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_MAX_NODES", 2)
    assert_cell(tsukuba(), 21, 16, 3550061.84)


@needs_shared
def test_negative_prices():
    plan = solved(load_case(SHARED / "cases" / "negative-prices.toml").problem).plan
    assert plan.cost == pytest.approx(-21.754193, abs=1e-6)
    assert not (plan.charge_kw * plan.discharge_kw).any()


def test_a_plan_for_the_nominal_day_is_not_robust():
    problem = tsukuba()
    plan = replace(solved(problem.narrowed(0)).plan, cost=1e9)
    assert not check(problem, plan).robust
    assert sample(problem, plan, 1000, 0).feasible_share < 0.01


def test_one_kw_more_at_any_binding_step_fails_the_check():
    problem = tsukuba()
    plan = replace(solved(problem).plan, cost=1e9)
    at_limit = check(problem, plan).bands.grid_high_kw > problem.nominal["import_limit_kw"] - 1e-6
    binding = np.flatnonzero(at_limit & (plan.discharge_kw > 1))
    assert len(binding) > 10
    for step in binding:
        edited = replace(plan, discharge_kw=plan.discharge_kw - (np.arange(96) == step))
        tightest = check(problem, edited).tightest
        assert (tightest.limit, tightest.step) == ("import limit", step)
        assert tightest.violation == pytest.approx(1)


def halved(problem):
    line = problem.timeline
    halved = replace(line, step_minutes=line.step_minutes / 2, steps=2 * line.steps)
    charges = tuple(replace(c, applies=np.repeat(c.applies, 2)) for c in problem.demand)
    return replace(
        problem,
        timeline=halved,
        ranges=problem.ranges.map(lambda s: Box(*np.repeat([s.nominal, s.low, s.high], 2, axis=1))),
        tariff=Tariff.plain(halved, charges),
    )


def test_halving_the_step_keeps_the_cost():
    assert_cell(halved(tsukuba()), 21, 16, 3550061.84)
    problem = random_problem(3, 8, demand=True, import_limit_kw=np.inf)
    assert solved(halved(problem)).plan.cost == pytest.approx(solved(problem).plan.cost)


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    rules = Battery(soc_initial=1.0, soc_final="free")
    problem = make_problem(1, buy=-1, sell=-1, charge=0.5, draw=2, kwh=1, kw=5, battery=rules)
    assert solved(problem).plan.cost == pytest.approx(-1)


def test_the_worst_case_inside_the_range_is_planned_for():
    # Idle, the flow may be zero. Charging 3 kW lifts it to at least 2 kW, which is paid for.
    fields = {"load": (0, -1, 1), "buy": -1, "sell": 1, "kwh": 9, "curtail": False}
    rules = Battery(soc_initial=0.0, soc_final="free")
    assert solved(make_problem(1, kw=0.5, battery=rules, **fields)).plan.cost == pytest.approx(0)
    assert solved(make_problem(1, kw=3, battery=rules, **fields)).plan.cost == pytest.approx(-2)


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("load_kw", {"sell": 2}, "load.budget_hours.*selling pays more"),
        ("load_kw", {"demand": (DemandCharge.flat(1, np.ones(3, bool)),)}, "tariff.demand"),
        ("buy_per_kwh", {"buy": (-1, -2, 1), "sell": -3}, "tariff.buy.budget_hours.*crosses zero"),
    ],
)
def test_an_inexact_budget_is_refused_unless_it_covers_the_day(name, fields, words):
    problem = make_problem(3, load=(2, 1, 3), pv=1, pv_kw=1, **fields)
    with pytest.raises(InputError, match=words):
        solve_auto(with_budgets(problem, **{name: 1}), Run())
    whole_day = solved(with_budgets(problem, **{name: 24}))
    assert whole_day.plan.cost == pytest.approx(solved(problem).plan.cost)


def test_a_time_out_returns_a_safe_plan():
    problem = make_problem(4, load=(2, 1, 3), buy=[1, 5, 1, 5], kwh=4, kw=2)
    solution = solve_auto(problem, Run(deadline=time.monotonic()))
    assert (solution.stopped, solution.infeasible) == (TIMED_OUT, False)
    assert check(problem, solution.plan).robust
    assert solution.plan.cost == pytest.approx(3 * 12)
