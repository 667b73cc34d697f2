"""The scenario approach against answers by hand, and against its program written in full."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check, sample
from firmgrid.errors import InputError
from firmgrid.model.battery import Battery
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.scenario import draw, solve_scenario
from tests.open_loop import brute
from tests.open_loop.test_milp import cell
from tests.problems import make_problem, random_problem


def test_the_battery_covers_the_highest_sample_and_no_more():
    sizes = {"kwh": 100, "kw": (0, 10), "costs": (0, 1, 0)}
    rules = Battery(soc_initial=0.5, soc_final="free")
    problem = make_problem(3, load=(5, 4, 6), buy=0, import_limit_kw=3, battery=rules, **sizes)
    plan = solve_scenario(problem, Run(), 20, 1).plan
    assert plan.sizes.battery_kw == pytest.approx(draw(problem, 20, 1)["load_kw"].max() - 3)
    assert not check(problem, plan).robust


@pytest.mark.parametrize("seed", range(8))
def test_each_plan_suits_all_its_samples_and_costs_what_the_dearest_does(seed):
    problem = random_problem(seed, 4, curtail=seed % 2 == 0, whole=seed % 4 < 2, awkward=seed > 5)
    solution, drawn = solve_scenario(problem, Run(), 8, seed), draw(problem, 8, seed)
    checks = []
    for row in range(8):
        ranges = drawn.map(lambda paths, row=row: Box.certain(paths[row]))
        checks.append(check(replace(problem, ranges=ranges), solution.plan))
    assert all(found.robust for found in checks)
    assert solution.plan.cost == pytest.approx(max(found.cost for found in checks), abs=1e-5)
    assert solution.lower_bound <= solve_auto(problem, Run()).plan.cost + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_with_no_ranges_it_is_the_exact_optimum(seed):
    problem = random_problem(seed, 3, curtail=seed % 2 == 0, demand=seed > 1).narrowed(0)
    cost = solve_scenario(problem, Run(), 5, 0).plan.cost
    assert cost == pytest.approx(brute.cheapest_over_all_paths(problem), abs=1e-5)


def test_more_samples_cost_more_and_fail_less_but_are_never_robust():
    problem = cell(0.4, 0.6)
    plans = [solve_scenario(problem, Run(), count, 0).plan for count in (10, 100, 1000)]
    assert np.all(np.diff([*(plan.cost for plan in plans), 3550061.84]) > 0)
    shares = [sample(problem, plan, 2000, 0).feasible_share for plan in plans]
    assert shares[0] < shares[1] < shares[2] < 1
    assert not any(check(problem, plan).robust for plan in plans)


def test_a_sample_that_nothing_can_serve_proves_infeasibility():
    problem = make_problem(2, load=(5, 4, 6), import_limit_kw=3)
    assert solve_scenario(problem, Run(), 1, 0).infeasible


@pytest.mark.parametrize("samples", [0, 10**7])
def test_the_number_of_samples_has_limits(samples):
    with pytest.raises(InputError, match="--samples"):
        solve_scenario(make_problem(2), Run(), samples, 0)


def test_a_budget_is_refused_by_name():
    with pytest.raises(InputError, match=r"load\.budget_hours"):
        solve_scenario(brute.with_budgets(random_problem(0, 4), load_kw=1), Run(), 10, 0)
