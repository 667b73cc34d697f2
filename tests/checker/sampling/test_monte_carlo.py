"""Monte Carlo against shares that can be worked out by hand."""

import json
import math
from dataclasses import asdict, replace

import numpy as np
import pytest

from firmgrid.checker import check, default_samples, sample
from firmgrid.errors import InputError
from firmgrid.model.battery import Battery
from tests.checker.plans import bounded, evening, make_plan
from tests.open_loop import brute
from tests.problems import make_problem

NONE = {"soc": 0, "logic": 0, "grid": 0, "cost": 0}


def test_a_safe_plan_passes_every_sample_and_a_seed_repeats():
    plan, done = make_plan(evening(), [1, 1, -2], 2, cost=11), []
    sampled = sample(evening(), plan, 20_001, 7, on_progress=done.append)
    assert (sampled.feasible_share, sampled.violations, sampled.adverse_paths) == (1, NONE, 0)
    assert 6 < sampled.cost_min < sampled.cost_max < 11
    assert sampled.cost_mean == pytest.approx(8.5, abs=0.02)
    assert sum(sampled.cost_counts) == done[-1] == 20_001
    assert len(sampled.cost_edges) == len(sampled.cost_counts) + 1
    assert json.loads(json.dumps(asdict(sampled))) == asdict(sample(evening(), plan, 20_001, 7))
    assert sample(evening(), plan, 20_001, 8).cost_mean != sampled.cost_mean


@pytest.mark.parametrize(
    ("fields", "cost", "kind", "share"),
    [
        ({"load": (3, 1, 5), "import_limit_kw": 3}, 9, "grid", 0.25),
        ({"load": (3, -1, 3), "export_limit_kw": 0}, 9, "grid", 0.5),
        ({"load": (3, 1, 5)}, 1, "cost", 0.75),
        # η is below 0.625 in a quarter of its range; a uniform 1/η would give 0.4.
        ({"draw": (1.5, 1, 2), "battery": bounded(0.2, 1, 1.0, "free")}, 9, "soc", 0.25),
        ({"draw": (1.5, 1, 2), "battery": bounded(0, 1, 1.0, 0.2)}, 9, "soc", 0.25),
        ({"kw": 0.5}, 9, "logic", 1),
    ],
)
def test_each_kind_is_counted_at_its_true_rate(fields, cost, kind, share):
    defaults = {"kwh": 2, "kw": 1, "battery": Battery(soc_final="free")}
    problem = make_problem(1, **(defaults | fields))
    sampled = sample(problem, make_plan(problem, -1, 2, cost), 40_000, 0)
    assert sampled.violations == NONE | {kind: pytest.approx(40_000 * share, rel=0.03)}
    assert sampled.feasible_share == pytest.approx(1 - share, abs=0.01)


def test_samples_keep_to_a_budget_and_reach_it():
    problem = brute.with_budgets(make_problem(3, load=(2, 1, 4)), load_kw=0.5)
    sampled = sample(problem, make_plan(problem, 0), 5000, 0)
    assert (sampled.cost_min, sampled.cost_max) == pytest.approx((6 - 0.5, 6 + 1))


def test_a_certain_case_has_one_cost():
    sampled = sample(make_problem(3), make_plan(make_problem(3), 0), 10, 0)
    assert (sampled.cost_counts, sampled.cost_edges) == ([10], [3, 3])


def test_a_plan_with_a_nan_fails_every_sample():
    assert sample(evening(), make_plan(evening(), [1, math.nan, -2], 2), 10, 0).feasible_share == 0


def shave(paths, _):
    """Fill up early, then discharge whatever passes the import limit."""
    return np.minimum(5 - paths["load_kw"], [1, 1, 0])


@pytest.mark.parametrize(
    ("controller", "kinds"),
    [
        (shave, set()),
        (lambda *both: shave(*both) * [1, 1, 0.5], {"grid"}),
        (lambda *both: shave(*both) * [0, 0, 1], {"soc"}),
        (lambda *both: shave(*both) * [math.nan, 1, 1], {"logic", "soc"}),
    ],
)
def test_a_controller_is_judged_by_its_powers_and_never_by_cost(controller, kinds):
    problem = evening(policy="feedback")
    plan = make_plan(problem, [0, 2, -1], 2, 9, ([1, 1.1, 3.5, 1], [10] * 4))
    sampled = sample(problem, plan, 500, 0, controller)
    assert {kind for kind, count in sampled.violations.items() if count} == kinds
    assert sum(sampled.cost_counts) == 500


def test_adverse_paths_find_what_uniform_ones_miss():
    rules = Battery(soc_initial=1.0, soc_final="free")
    problem = make_problem(
        50, load=(1, 0, 2), kwh=49, kw=1, import_limit_kw=1, battery=rules, policy="feedback"
    )
    plan = make_plan(problem, 0, 49, corridor=([0] * 51, [49] * 51))
    sampled = sample(problem, plan, 1000, 0, lambda paths, _: np.minimum(1 - paths["load_kw"], 0))
    assert not check(problem, plan).robust
    assert 1 <= sampled.violations["soc"] <= sampled.adverse_paths
    assert sampled.feasible_share < 1


@pytest.mark.parametrize(("samples", "seed"), [(0, 0), (10**9, 0), (1, -1)])
def test_bad_counts_are_refused(samples, seed):
    with pytest.raises(InputError, match=r"samples is|seed is"):
        sample(evening(), make_plan(evening(), 0), samples, seed)


def test_default_samples_suit_the_horizon():
    assert default_samples(make_problem(672, step_minutes=15)) == 100_000
    year = make_problem(35_040, step_minutes=15)
    assert default_samples(replace(year, policy="feedback")) == 1000
