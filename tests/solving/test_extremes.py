"""A lower bound is never above a checked plan's cost, however large or small the numbers."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.run import Run
from firmgrid.solving import solve, solve_case
from firmgrid.solving.methods import prepare, run_method
from tests.solving.extremes import KINDS, ordinary_problem

DAY = Path(__file__).parents[2] / "examples" / "day.toml"
METHODS = {"open_loop": ("auto", "milp", "scenario"), "feedback": ("auto", "milp")}


@pytest.mark.parametrize(
    ("key", "price", "policy", "method"),
    [
        *(("buy", price, "open_loop", "auto") for price in (1e8, 1e10, 1e12)),
        ("buy", 1e8, "open_loop", "milp"),
        ("buy", 1e12, "feedback", "auto"),
        ("buy", 1e8, "feedback", "milp"),
        ("sell", -1e8, "open_loop", "auto"),
    ],
)
def test_a_price_that_is_never_paid_may_be_any_size(key, price, policy, method):
    def solved(value, method):
        case = load_case(DAY, {f"tariff.{key}.value": value, "policy": policy})
        return solve_case(case, method=method)

    cheapest, result = solved(math.copysign(1e5, price), "auto").cost, solved(price, method)
    assert result.status == "robust"
    assert result.lower_bound == pytest.approx(cheapest, rel=1e-9)
    assert result.cost == pytest.approx(cheapest, rel=2e-7)


def solutions(problem):
    for method in METHODS[problem.policy]:
        prepare(problem, method)
        try:
            yield run_method(problem, method, Run(time.monotonic() + 2), samples=5)
        except InputError:  # The method does not take a demand charge with negative prices.
            continue


def checked_costs(problem, plans):
    checks = (check(problem, replace(p, cost=check(problem, p).cost)) for p in plans if p)
    return [found.cost for found in checks if found.robust]


@pytest.mark.parametrize("seed", range(6 * len(KINDS)))
def test_no_bound_is_above_a_checked_plan(seed):
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    ordinary = ordinary_problem(seed, kind, list(METHODS)[rng.integers(2)])
    factor = 10.0 ** rng.choice([-12, -9, -6, 4, 6, 7, 8, 9, 10, 11, 12])
    problem = KINDS[kind](ordinary, factor)
    found = list(solutions(problem))
    # Plans for milder numbers are found with ease, and often suit the extreme ones too.
    milder = (KINDS[kind](ordinary, f) for f in (1, np.clip(factor, 1e-3, 1e3)))
    rivals = [*found, *(run_method(other, "auto", Run()) for other in milder)]
    cheapest = min(checked_costs(problem, [rival.plan for rival in rivals]), default=math.inf)
    for solution in found:
        bound = math.inf if solution.infeasible else solution.lower_bound
        assert bound is None or bound <= cheapest + 1e-6 + 1e-7 * abs(cheapest)
    assert found[0].infeasible or found[0].lower_bound is not None or found[0].stopped


@pytest.mark.parametrize(("excess", "kept"), [(1e-4, True), (100, False)])
def test_a_bound_that_the_checked_plan_refutes_is_not_reported(monkeypatch, excess, kept):
    def boastful(*arguments):
        solution = run_method(*arguments)
        return replace(solution, lower_bound=solution.plan.cost + excess)

    monkeypatch.setattr(solve, "run_method", boastful)
    result = solve_case(load_case(DAY))
    assert result.lower_bound == (result.cost if kept else None)
    assert "robust" in str(result)
