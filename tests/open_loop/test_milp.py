"""The method `milp` against published cells, listed vertices, and `auto`."""

import time
from dataclasses import replace

import numpy as np
import pytest

from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.money.economics import Economics
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.paper import solve_milp
from firmgrid.open_loop.paper.big_m import BigM
from firmgrid.open_loop.paper.logic import Clause
from firmgrid.reduction import Settings
from tests.open_loop import brute
from tests.open_loop.test_auto import CELLS, PACKS_ARRAYS, SOCS, tsukuba
from tests.problems import make_problem, random_problem
from tests.shared import SHARED, needs_shared


def cell(limit, soc):
    return tsukuba({"grid.limit_fraction": limit, "battery.soc_initial": soc})


def assert_costs(problem, expected):
    solution = solve_milp(problem, Run())
    assert solution.stopped is None
    assert solution.infeasible == (expected is None)
    if expected is not None:
        assert check(problem, solution.plan).robust
        assert solution.plan.cost == pytest.approx(expected, rel=1e-6, abs=1e-5)
        assert solution.lower_bound == pytest.approx(expected, rel=1e-6, abs=1e-5)
    return solution


def assert_agrees_with_auto(problem):
    plan = solve_auto(problem, Run()).plan
    assert_costs(problem, plan and plan.cost)


@pytest.mark.parametrize(("limit", "soc"), [(0.2, 0.4), (0.2, 0.6), (0.6, 0.8), (0.8, 0.2), (1, 1)])
def test_the_papers_cells_within_its_round_limits(limit, soc):
    expected, problem = CELLS[limit][SOCS.index(soc)], cell(limit, soc)
    solution = assert_costs(problem, expected and expected[2])
    assert len(solution.rounds) <= 10
    assert all(1 <= done.inner_rounds <= 10 for done in solution.rounds)
    if expected:
        assert problem.catalogue.units(solution.plan.sizes)[PACKS_ARRAYS] == pytest.approx(
            expected[:2]
        )


def test_a_budget_on_both_efficiencies():
    keys = ("battery.charge_efficiency.budget_hours", "battery.discharge_efficiency.budget_hours")
    problem = tsukuba(dict.fromkeys(keys, 4))
    plan = assert_costs(problem, 3277539.81).plan
    assert problem.catalogue.units(plan.sizes)[PACKS_ARRAYS] == pytest.approx([21, 14])


@needs_shared
def test_negative_prices():
    assert_costs(load_case(SHARED / "cases" / "negative-prices.toml").problem, -21.754193)


def test_finds_a_worst_case_inside_the_range():
    # Paid to import and paid to export: the worst load is the one that PV meets exactly.
    problem = make_problem(1, load=(2, 0, 3), pv=1, pv_kw=1, buy=-1, sell=1, curtail=False)
    assert assert_costs(problem, 0).scenarios[-1]["load_kw"] == pytest.approx([1])


@pytest.mark.parametrize("seed", range(18))
def test_agrees_with_auto(seed):
    kinds = [{}, {"awkward": True}, {"demand": True}][seed % 3]
    if seed % 7 == 0:
        kinds["import_limit_kw"] = 0.5
    problem = random_problem(seed, 5, curtail=seed % 2 == 0, whole=seed % 4 < 2, **kinds)
    if seed % 5 == 0:
        problem = replace(problem, economics=Economics("lifetime", annuity_factor=0.01))
    assert_agrees_with_auto(problem)


@pytest.mark.parametrize("seed", range(12))
def test_budgets_agree_with_listing_every_vertex(seed):
    problem = random_problem(seed, 2 + seed % 4 // 3, curtail=seed % 2 == 0, whole=seed % 4 < 2)
    if seed % 3 == 0:
        problem = brute.below_zero(problem)
    names = brute.BILLED[seed % 2 :: 2] + brute.EFFICIENCIES
    problem = brute.with_some_budgets(problem, seed, names)
    assert_costs(problem, brute.cheapest_over_all_paths(problem))


def test_a_budget_that_never_binds_is_a_box_even_where_selling_pays_more():
    problem = random_problem(2, 4, awkward=True)
    ample = brute.with_budgets(problem, buy_per_kwh=24, sell_per_kwh=24, load_kw=24)
    assert_costs(ample, solve_auto(problem, Run()).plan.cost)


def test_at_the_round_limit_the_last_plan_is_returned_for_the_checker_to_reject():
    problem, told = cell(0.4, 0.6), []
    solution = solve_milp(problem, Run(on_round=told.append), Settings(outer_rounds=1))
    assert solution.stopped == "the limit of 1 round was reached"
    assert tuple(told) == solution.rounds
    assert not check(problem, solution.plan).robust
    assert solution.lower_bound < 3550061.84


def test_with_no_time_nothing_is_claimed():
    solution = solve_milp(cell(0.4, 0.6), Run(time.monotonic()))
    assert (solution.plan, solution.infeasible, solution.stopped) == (None, False, TIMED_OUT)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (make_problem(701), "at most 700 steps"),
        (random_problem(0, 6, awkward=True, demand=True), "tariff.demand"),
        (brute.with_budgets(random_problem(0, 6, awkward=True), load_kw=1), "load.budget_hours"),
    ],
)
def test_refuses_by_name_what_it_cannot_solve_exactly(problem, message):
    with pytest.raises(InputError, match=message):
        solve_milp(problem, Run())


@pytest.mark.parametrize("lazy", [False, True])
def test_big_m_keeps_one_of_each_pair_off(lazy):
    program = BigM(lazy=lazy)
    left, right = (program.variables(2, 0, 4, cost) for cost in ([-3, -1], [-2, -5]))
    program.rows((1, left), high=3)
    program.either(Clause.off(left), Clause.off(right))
    assert program.solve().values[np.r_[left, right]] == pytest.approx([3, 0, 0, 4])
