"""The solver against brute force on tiny cases, and against the checker on larger ones."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check, sample
from firmgrid.model.run import Run
from firmgrid.model.sizes import Choice
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from tests.open_loop import brute
from tests.problems import random_problem

both_ways = pytest.mark.parametrize("curtail", [False, True])


def assert_exact(problem):
    solution, cheapest = solve_auto(problem, Run()), brute.cheapest_over_all_paths(problem)
    assert solution.infeasible == (cheapest is None)
    if plan := solution.plan:
        assert plan.cost == pytest.approx(cheapest, abs=1e-5)
        assert solution.lower_bound <= plan.cost + 1e-6
        assert brute.are_safe(problem, plan)
        assert check(problem, plan).robust


@both_ways
@pytest.mark.parametrize("seed", range(6))
def test_a_box_matches_the_listing_of_all_paths(seed, curtail):
    problem = random_problem(seed, 3, curtail=curtail, whole=seed % 2 == 0, demand=seed % 3 == 0)
    assert_exact(brute.below_zero(problem) if seed % 4 == 1 and not problem.demand else problem)


@both_ways
@pytest.mark.parametrize("seed", range(6))
def test_budgets_match_the_listing_of_all_paths(seed, curtail):
    demand = seed % 4 == 0
    problem = random_problem(seed, 3, curtail=curtail, whole=seed % 2 == 0, demand=demand)
    problem = brute.below_zero(problem) if seed % 4 == 1 else problem
    names = brute.BILLED[2 if demand else 0 :] + brute.EFFICIENCIES
    pair = np.random.default_rng(seed).choice(names, 2, replace=False)
    assert_exact(brute.with_some_budgets(problem, seed, pair))


@both_ways
@pytest.mark.parametrize("seed", range(6))
def test_no_plan_on_a_grid_is_cheaper_when_selling_can_beat_buying(seed, curtail):
    sizes = {"kwh": Choice(0, 2, True, 4.0), "kw": 0, "pv_kw": Choice(0, 2, True, 2.5)}
    problem = random_problem(seed, 2, curtail=curtail, awkward=True, tied_kw=2.5, **sizes)
    plan, rival = solve_auto(problem, Run()).plan, brute.cheapest_on_grid(problem)
    if plan is None:
        assert rival is None
        return
    assert brute.are_safe(problem, plan)
    assert brute.worst_costs(problem, plan).item() == pytest.approx(plan.cost, abs=2e-3)
    assert rival is None or plan.cost <= rival.cost + 2e-3


@pytest.mark.parametrize("seed", range(24))
def test_the_checker_agrees_on_larger_cases(seed):
    curtail, whole, awkward, demand, budgets = np.random.default_rng([seed, 1]).random(5) < 0.5
    problem = random_problem(seed, 10, curtail=curtail, whole=whole, awkward=awkward, demand=demand)
    if budgets:
        names = () if awkward else brute.BILLED[2 if demand else 0 :]
        problem = brute.with_some_budgets(problem, seed, names + brute.EFFICIENCIES)
    solution = solve_auto(problem, Run())
    assert solution.stopped is None
    assert solution.infeasible == (solution.plan is None)
    if plan := solution.plan:
        verdict = check(problem, plan)
        assert verdict.robust, verdict.tightest
        assert verdict.cost == pytest.approx(plan.cost, abs=1e-6)
        assert plan.cost >= solution.lower_bound - 1e-6
        assert solution.notes or plan.cost <= solution.lower_bound + 1e-5
        assert sample(problem, plan, 500, seed).feasible_share == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_unit_of_currency_does_not_change_the_answer(seed):
    problem = random_problem(seed, 8, awkward=True, import_limit_kw=np.inf)

    def cost_in(unit):
        prices = {
            name: Box(s.nominal / unit, s.low / unit, s.high / unit)
            for name, s in problem.ranges.items()
            if name.endswith("per_kwh")
        }
        costs = tuple(problem.size_costs[[0, 1, 3]] / unit)
        priced = random_problem(seed, 8, awkward=True, import_limit_kw=np.inf, costs=costs)
        battery = replace(priced.battery, wear_per_kwh=0)
        priced = replace(priced, ranges=problem.ranges | prices, battery=battery)
        return unit * solve_auto(priced, Run()).plan.cost

    assert [cost_in(1e-9), cost_in(1e6)] == pytest.approx([cost_in(1)] * 2)
