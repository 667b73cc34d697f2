"""The method `nlp` against published cells and `auto`."""

import sys
import time

import pytest

from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.paper import smooth, solve_nlp
from firmgrid.reduction import Settings
from tests.open_loop.brute import with_budgets
from tests.open_loop.test_auto import PACKS_ARRAYS
from tests.open_loop.test_milp import cell
from tests.problems import random_problem

pytest.importorskip("casadi")

QUICK = Settings(restarts=1)


def test_the_cell_where_rounding_the_sizes_up_fails():
    problem = cell(0.2, 0.6)
    solution = solve_nlp(problem, Run(), QUICK)
    assert check(problem, solution.plan).robust
    assert solution.fractional_cost == pytest.approx(5351979.83, rel=1e-6)
    assert problem.catalogue.units(solution.plan.sizes)[PACKS_ARRAYS] == pytest.approx([60, 11])
    assert solution.lower_bound is None


def test_an_infeasible_cell_is_proved_so():
    solution = solve_nlp(cell(0.4, 0.2), Run(), QUICK)
    assert (solution.plan, solution.infeasible) == (None, True)


def test_a_failure_of_ipopt_is_no_proof(monkeypatch):
    monkeypatch.setattr(smooth.Local, "relaxed", lambda *_: None)
    solution = solve_nlp(random_problem(0, 4), Run(), QUICK)
    assert (solution.plan, solution.infeasible) == (None, False)
    assert "Ipopt" in solution.stopped


@pytest.mark.parametrize("seed", range(5))
def test_is_robust_and_meets_auto_where_the_cost_is_convex(seed):
    kinds = [{}, {"awkward": True}, {"demand": True}][seed % 3]
    problem = random_problem(seed, 4, curtail=seed % 2 == 0, whole=seed % 4 < 2, **kinds)
    plan, best = solve_nlp(problem, Run(), QUICK, seed).plan, solve_auto(problem, Run()).plan
    assert check(problem, plan).robust
    assert plan.cost >= best.cost - 1e-6
    if "awkward" not in kinds:
        assert plan.cost == pytest.approx(best.cost, abs=1e-5)


def test_a_plan_with_fractional_packs_is_never_returned():
    class Late(Run):
        """Runs out of time once the fractional sizes have settled."""

        def seconds_left(self):
            if told and told[-1].added is None:
                raise TimeoutError
            return 60

    told = []
    solution = solve_nlp(random_problem(0, 4, whole=True), Late(on_round=told.append), QUICK)
    assert (solution.plan, solution.stopped) == (None, TIMED_OUT)
    assert solution.fractional_cost is not None


def test_with_no_time_nothing_is_claimed():
    solution = solve_nlp(random_problem(0, 4), Run(time.monotonic()))
    assert (solution.plan, solution.infeasible, solution.stopped) == (None, False, TIMED_OUT)


def test_a_budget_is_refused_by_name():
    problem = with_budgets(random_problem(0, 4), charge_efficiency=1)
    with pytest.raises(InputError, match=r"battery\.charge_efficiency\.budget_hours"):
        solve_nlp(problem, Run())


def test_without_casadi_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(InputError, match=r'pip install "firmgrid\[nlp\]"'):
        solve_nlp(random_problem(0, 4), Run())


def test_ipopt_is_given_only_the_time_that_is_left(monkeypatch):
    casadi = pytest.importorskip("casadi")
    build, left, shares = casadi.nlpsol, [1000.0], []

    class Dwindling(Run):
        def seconds_left(self):
            return left[0]

    class Watched:
        def __init__(self, *arguments):
            self.solver, self.limit = build(*arguments), arguments[-1]["ipopt"]["max_wall_time"]
            self.stats = self.solver.stats

        def __call__(self, **arguments):
            shares.append(self.limit / left[0])
            left[0] *= 0.97
            return self.solver(**arguments)

    monkeypatch.setattr(casadi, "nlpsol", Watched)
    solve_nlp(random_problem(0, 3, whole=True), Dwindling())
    assert len(shares) > 10
    assert max(shares) <= 1.01
