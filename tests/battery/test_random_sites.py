"""Seeded sites with a real battery, against the plain LP and a fine grid of energies."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.feedback.plain.solve import solve_plain
from firmgrid.feedback.sizing.search import search
from firmgrid.model.battery import Battery
from firmgrid.model.run import Run
from firmgrid.solving import monte_carlo
from firmgrid.solving.methods import run_method
from firmgrid.solving.standby import solve_with_standby
from tests.problems import (
    CURVED_TRAITS,
    LINEAR_TRAITS,
    random_microgrid,
    random_problem,
    with_real_battery,
)


def site(seed, policy="feedback"):
    if seed % 3 == 0:
        return random_problem(seed, 10, policy=policy, curtail=seed % 2 == 0, demand=seed % 4 == 0)
    return random_microgrid(seed, 8, policy=policy, outages=seed % 3 == 1 and policy == "feedback")


def assert_safe(problem, found):
    verdict = check(problem, found.plan)
    assert verdict.robust, verdict.tightest
    assert verdict.cost == pytest.approx(found.plan.cost)
    assert found.lower_bound <= found.plan.cost + 1e-6
    assert monte_carlo(problem, found.plan, 100).feasible_share == 1


@pytest.mark.parametrize("seed", range(18))
def test_on_straight_lines_the_fast_path_agrees_with_the_lp(seed):
    problem = with_real_battery(site(seed), seed, LINEAR_TRAITS)
    fast, plain = (solve_with_standby(problem, Run(), solve) for solve in (search, solve_plain))
    assert fast.infeasible == plain.infeasible
    if not plain.infeasible:
        assert (fast.plan.cost, fast.lower_bound) == pytest.approx([plain.plan.cost] * 2, abs=1e-4)
        assert_safe(problem, fast)


@pytest.mark.parametrize("seed", range(8))
def test_open_loop_is_safe_and_proven_cheapest(seed):
    traits = [name for name in LINEAR_TRAITS if name != "shared"]
    problem = with_real_battery(site(seed, "open_loop"), seed, traits)
    found = run_method(problem, "auto", Run())
    assert_safe(problem, found)
    assert found.lower_bound == pytest.approx(found.plan.cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_no_adverse_path_through_the_true_curves_breaks_a_limit(seed):
    problem = with_real_battery(site(seed), seed, LINEAR_TRAITS)
    problem = with_real_battery(problem, seed + 1000, CURVED_TRAITS)
    found = solve_with_standby(problem, Run(), search)
    if not found.infeasible:
        assert_safe(problem, found)


def grid_cost(problem, plan, levels=700):
    """The least bill over a grid of energies inside the plan's corridor, by every pair of them."""
    rules, values, dt = problem.battery, problem.nominal, problem.step_hours
    (kwh, rating, (_, pv_kw, _)), leak = plan.sizes, rules.leak_per_hour
    limits = (
        problem.import_limit_kw(values, plan.sizes),
        problem.export_limit_kw(values, plan.sizes),
    )
    kws = np.linspace(-rating, rating, 20001)
    inverter = np.interp(abs(kws) / rating, *np.array(rules.loss_curve or [(1, 1)]).T)
    grids = [np.linspace(*ends, levels) for ends in zip(*plan.corridor, strict=True)]
    grids[0], costs = np.array([plan.initial_kwh]), np.zeros(levels)
    kept, hours = np.exp(-leak * dt), (1 - np.exp(-leak * dt)) / leak if leak else dt
    for n in reversed(range(problem.steps)):
        factor = np.where(
            kws > 0, values.charge_efficiency[n] * inverter, values.discharge_draw[n] / inverter
        )
        added = hours * (factor * kws - rules.standby_kw)
        kw = np.interp(grids[n + 1] - kept * grids[n][:, None], added, kws, np.nan, np.nan)
        taper = rating * np.interp(grids[n + 1] / kwh, *np.array(rules.charge_taper or [(1, 1)]).T)
        net = np.maximum(values["load_kw"][n] + kw - pv_kw * values["pv_per_kw"][n], -limits[1][n])
        allowed = (
            (kw <= taper + 1e-9) & (net <= limits[0][n] + 1e-9) & (net <= values["load_kw"][n] + kw)
        )
        price = np.where(net > 0, values.buy_per_kwh[n], values.sell_per_kwh[n])
        step = dt * (price * net + rules.wear_per_kwh * np.maximum(-kw, 0))
        costs = np.where(allowed, step + costs, np.inf).min(axis=1)
    return costs[0]


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_is_within_a_hundredth_of_a_fine_grid_s(seed):
    rules = Battery(soc_min=0.1, soc_initial=0.5, soc_final="free", standby_kw=0.02)
    sizes = {"kwh": 12.0, "kw": 6.0, "pv_kw": 3.0, "costs": (0, 0, 0), "battery": rules}
    problem = random_problem(seed, 12, policy="feedback", **sizes)
    problem = with_real_battery(problem, seed, CURVED_TRAITS)
    found = search(problem, Run())
    exact = grid_cost(problem, found.plan)
    assert found.lower_bound <= exact
    assert found.plan.cost == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("trait", CURVED_TRAITS)
def test_a_plan_for_an_ideal_battery_fails_on_the_curves(trait):
    problem = random_problem(3, 10, policy="feedback", import_limit_kw=3.5)
    plan = search(problem, Run()).plan
    real = with_real_battery(problem, 0, [trait]).battery
    if trait == "taper":  # This site charges slowly, so only a low taper binds.
        real = replace(real, charge_taper=((0.0, 0.05), (1.0, 0.0)))
    assert check(problem, plan).robust
    assert not check(replace(problem, battery=real), plan).robust
