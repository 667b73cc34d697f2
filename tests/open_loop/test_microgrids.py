"""`auto`, the exact check and Monte Carlo against brute force, on sites of every asset."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check, sample
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.dearest import dearest
from tests.open_loop import brute
from tests.open_loop.brute_microgrid import Cheapest, dearest_path
from tests.open_loop.microgrids import any_plan, site, treacherous
from tests.problems import make_plan

both_ways = pytest.mark.parametrize("switching", [False, True])


def solved_and_checked(problem):
    solution = solve_auto(problem, Run())
    assert solution.stopped is None
    assert solution.infeasible == (solution.plan is None)
    if plan := solution.plan:
        verdict = check(problem, plan)
        assert verdict.robust, verdict.tightest
        assert verdict.cost == pytest.approx(plan.cost, abs=1e-5)
        assert solution.lower_bound <= plan.cost + 1e-5
        assert solution.notes or plan.cost <= solution.lower_bound + 1e-4
        assert sample(problem, plan, 300, 0).feasible_share == 1
    return solution.plan


def assert_cheapest(problem):
    plan, cheapest = solved_and_checked(problem), Cheapest(problem).cost()
    assert (plan and plan.cost) == pytest.approx(cheapest, abs=1e-4)


@both_ways
@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_brute_force(seed, switching):
    assert_cheapest(site(seed, 3, switching=switching))


@both_ways
@pytest.mark.parametrize("seed", range(10, 16))
def test_so_it_is_with_a_renewable_share(seed, switching):
    assert_cheapest(site(seed, 3, switching=switching, goal=True))


@pytest.mark.parametrize("seed", range(16, 24))
def test_so_it_is_with_budgets(seed):
    problem = replace(site(seed, 3), tariff=None)
    names = [n for n, q in problem.quantities.items() if q.kind in ("load", "output", "limit")]
    pair = np.random.default_rng(seed).choice(names, 2, replace=False)
    assert_cheapest(brute.with_some_budgets(problem, seed, pair))


@both_ways
@pytest.mark.parametrize("seed", range(8))
def test_plans_for_awkward_prices_pass_the_check(seed, switching):
    solved_and_checked(treacherous(seed, 3, switching))


def fixed_cost(problem, plan):
    wear = problem.battery.wear_per_kwh * problem.step_hours * plan.discharge_kw.sum()
    return problem.size_costs @ plan.sizes.vector - problem.sunk_cost + wear


def first_with_a_plan(seed, switching):
    for own in range(100 * seed, 100 * seed + 100):
        problem = replace(treacherous(own, 3, switching), tariff=None)
        if plan := any_plan(problem, own):
            return problem, plan
    raise AssertionError("no seed gave a plan")


@both_ways
@pytest.mark.parametrize("seed", range(12))
def test_the_worst_cost_of_any_plan_is_that_of_brute_force(seed, switching):
    problem, plan = first_with_a_plan(seed, switching)
    cost, (path, stated) = check(problem, plan).cost, dearest(problem, plan)
    assert stated == pytest.approx(cost, abs=1e-6)
    # No point that is tried is dearer, and the path that is named is as dear.
    assert dearest_path(problem, plan, 21)[0] + fixed_cost(problem, plan) <= cost + 1e-6
    assert all(
        ((s.low - 1e-9 <= path[n]) & (path[n] <= s.high + 1e-9)).all()
        for n, s in problem.ranges.items()
    )
    on_path = replace(problem, ranges=path.map(Box.certain))
    reached = dearest_path(on_path, plan)[0] + fixed_cost(problem, plan)
    assert reached == pytest.approx(cost, abs=1e-6)
    assert sample(on_path, plan, 1, 0).cost_max == pytest.approx(cost, abs=1e-6)
    assert sample(problem, plan, 300, seed).cost_max <= cost + 1e-6


def is_safe(problem, plan):
    low, high = brute.energy_range(problem, plan.initial_kwh, plan.battery_kw[None])
    stores = low.min() >= 0 and high.max() <= plan.sizes.battery_kwh
    works = problem.nominal.get("battery_available", 1.0) * plan.sizes.battery_kw
    return (
        stores and (abs(plan.battery_kw) <= works).all() and dearest_path(problem, plan)[0] < np.inf
    )


@both_ways
def test_the_verdict_on_any_plan_is_that_of_brute_force(switching):
    verdicts = []
    for seed in range(16):
        problem, plan = first_with_a_plan(seed, switching)
        rules = replace(
            problem.battery, soc_min=0.0, soc_max=1.0, soc_initial="free", soc_final="free"
        )
        problem, rng = replace(problem, battery=rules), np.random.default_rng(seed)
        battery_kw = plan.battery_kw + rng.normal(0, 3, 3) * (rng.random(3) < 0.4)
        plan = make_plan(problem, plan.sizes, rng.uniform(2, 28), battery_kw, 1e9)
        verdicts.append(is_safe(problem, plan))
        assert check(problem, plan).robust == verdicts[-1], seed
        assert not verdicts[-1] or sample(problem, plan, 200, seed).feasible_share == 1
    assert 3 <= sum(verdicts) <= 13
