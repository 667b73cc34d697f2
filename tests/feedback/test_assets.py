"""Sites with every kind of asset, against hand work and the plain LP or MILP."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.feedback.plain.solve import solve_plain
from firmgrid.feedback.sizing.installed_bound import installed_bound
from firmgrid.feedback.sizing.search import search
from firmgrid.feedback.sizing.switching import better_sizes
from firmgrid.feedback.solve import solve_feedback
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.run import Run
from firmgrid.solving import monte_carlo
from tests.problems import generator, make_problem, random_microgrid, source, user

SOLVERS = pytest.mark.parametrize("solve", [search, solve_plain])


def island(steps, *more, **fields):
    return make_problem(steps, policy="feedback", island=True, more=more, **fields)


@SOLVERS
def test_a_generator_is_sized_for_the_high_load_and_charges_the_battery(solve):
    # The high loads are 2 and 12, so 7 kW serves both through 5 kWh. Fuel is for 1 + 10 kWh.
    load = ([1, 10], [1, 10], [2, 12])
    problem = island(
        2, generator((0, 99), 1.0, cost=3), load=load, kwh=(0, 99), kw=99, costs=(1, 0, 0)
    )
    plan = solve(problem, Run()).plan
    assert (plan.sizes.battery_kwh, plan.sizes.assets_kw[2]) == pytest.approx((5, 7))
    assert plan.cost == pytest.approx(5 + 21 + 11)


@SOLVERS
def test_the_last_kw_of_a_peak_is_shed_rather_than_served(solve):
    # A kW costs 5, and saves 3 − 1 for each hour that it runs. So it must run for three.
    pump = user([1, 2, 3, 4], shed_per_kwh=3.0)
    plan = solve(island(4, generator((0, 9), 1.0, cost=5), pump, load=0), Run()).plan
    assert plan.sizes.assets_kw[2] == pytest.approx(2)
    assert plan.cost == pytest.approx(10 + 7 + 3 * 3)


@SOLVERS
def test_a_renewable_share_buys_what_fuel_would_beat(solve):
    parts = generator(9, 1.0), source((0, 9), [1, 0.5], cost=4)
    plan = solve(island(2, *parts, load=4, renewable_share=0.75), Run()).plan
    assert plan.sizes.assets_kw[3] == pytest.approx(4)
    assert plan.cost == pytest.approx(16 + 2)


@SOLVERS
def test_a_renewable_share_keeps_just_enough_from_being_sold(solve):
    # Selling the 4 kWh at 2 and buying them back at 1 pays. The goal allows that for one kWh.
    prices = {"buy": [2, 1], "sell": [2, 0]}
    problem = make_problem(
        2,
        policy="feedback",
        load=[0, 4],
        pv=[1, 0],
        pv_kw=4,
        kwh=9,
        kw=9,
        import_limit_kw=4.0,
        **prices,
    )
    problem = replace(problem, renewable_share=0.75)
    found = solve(problem, Run())
    assert (found.plan.cost, found.lower_bound) == pytest.approx((-1, -1))
    assert check(problem, found.plan).robust
    assert not check(replace(problem, renewable_share=0.76), found.plan).robust


def assert_agrees(problem, seed):
    fast, plain = search(problem, Run()), solve_plain(problem, Run())
    assert fast.infeasible == plain.infeasible
    if not plain.infeasible:
        assert (fast.plan.cost, fast.lower_bound) == pytest.approx((plain.plan.cost,) * 2, rel=1e-6)
        for plan in (fast.plan, plain.plan):
            verdict = check(problem, plan)
            assert (verdict.robust, verdict.cost) == (True, pytest.approx(plan.cost))
        assert monte_carlo(problem, fast.plan, 100, seed).feasible_share == 1
    return fast.plan


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_path_agrees_with_the_lp(seed):
    assert_agrees(random_microgrid(seed, (2, 7, 16)[seed % 3], outages=seed % 2), seed)


@pytest.mark.parametrize("seed", range(15))
def test_a_goal_that_binds_agrees_with_the_lp(seed):
    problem = random_microgrid(seed, 10)
    flows = search(problem, Run()).plan.flows
    share = physics.renewable_share(Supply(problem, problem.nominal), flows)
    assert_agrees(replace(problem, renewable_share=share + 0.3 * (1 - share)), seed)


@pytest.mark.parametrize("seed", range(16))
def test_units_that_switch_get_a_true_cost_and_a_true_bound(seed):
    problem = random_microgrid(seed, 5, switching=True, awkward=seed % 4 == 3, goal=seed % 4 == 1)
    optimum, fast = solve_plain(problem, Run()).plan.cost, search(problem, Run())
    for plan in (fast.plan, better_sizes(problem, fast.plan, Run()) if seed < 4 else fast.plan):
        verdict = check(problem, plan)
        assert (verdict.robust, verdict.cost) == (True, pytest.approx(plan.cost))
        assert fast.lower_bound - 1e-6 <= optimum <= plan.cost + 1e-6
    installed = replace(problem.installed(fast.plan.sizes), tariff=None, renewable_share=None)
    optimum = solve_plain(installed, Run()).plan.cost
    assert -np.inf < installed_bound(installed, fast.plan) <= optimum + 1e-6


def test_sizes_are_moved_to_suit_a_running_cost():
    """Relaxed, 4 kW and no battery is cheapest. In truth that idles dearly for three hours."""
    engine = generator((0, 9), 1.0, cost=1, min_load=0.5, running_per_kw_hour=0.5)
    problem = island(4, engine, load=[4, 1, 1, 1], kwh=(0, 9), kw=9, costs=(1.2, 0, 0))
    relaxed = search(problem, Run()).plan
    optimum = solve_feedback(problem, Run()).plan.cost
    assert relaxed.cost > 1.1 * optimum
    assert better_sizes(problem, relaxed, Run()).cost < 1.02 * optimum
