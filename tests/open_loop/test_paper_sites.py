"""The paper's methods and `scenario` cover any sources and users, and refuse the rest by name."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.problem import Outage
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.scenario import draw
from firmgrid.solving.methods import run_method
from tests.open_loop.brute_microgrid import Cheapest
from tests.open_loop.microgrids import sources_and_users
from tests.problems import choice, generator, make_problem, user


@pytest.mark.parametrize("seed", range(8))
def test_milp_finds_the_optimum_of_brute_force(seed):
    problem = sources_and_users(seed, 3)
    solution, cheapest = run_method(problem, "milp", Run()), Cheapest(problem).cost()
    assert solution.infeasible == (cheapest is None)
    if cheapest is not None:
        assert check(problem, solution.plan).robust
        assert solution.plan.cost == pytest.approx(cheapest, abs=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_so_does_nlp(seed):
    pytest.importorskip("casadi")
    problem = sources_and_users(seed, 3)
    plan = run_method(problem, "nlp", Run()).plan
    assert check(problem, plan).robust
    assert plan.cost == pytest.approx(Cheapest(problem).cost(), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_scenario_suits_each_of_its_samples(seed):
    problem = sources_and_users(seed, 3)
    plan, drawn = run_method(problem, "scenario", Run(), 6, seed).plan, draw(problem, 6, seed)
    paths = (drawn.map(lambda paths, row=row: Box.certain(paths[row])) for row in range(6))
    checks = [check(replace(problem, ranges=path), plan) for path in paths]
    assert all(found.robust for found in checks)
    assert plan.cost == pytest.approx(np.max([found.cost for found in checks]), abs=1e-5)


def chosen_connection():
    problem = make_problem(2)
    return problem.with_asset(problem.grid, import_limit="size", choice=choice((0, 5)))


@pytest.mark.parametrize("method", ["milp", "nlp", "scenario"])
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (make_problem(2, more=[generator(2, 0.5)]), "diesel: .* not a generator"),
        (make_problem(2, more=[user(1, shed_per_kwh=2)]), "pump.shed_per_kwh: .* not shedding"),
        (make_problem(2, island=True), "grid.connected: .* not an island"),
        (chosen_connection(), "grid.import_limit_kw: .* size is chosen"),
        (make_problem(2, renewable_share=0.5), "goals.renewable_share: "),
    ],
)
def test_the_rest_is_refused_by_name(problem, message, method):
    if method == "nlp":
        pytest.importorskip("casadi")
    with pytest.raises(InputError, match=f"{message}.*Use the method auto"):
        run_method(problem, method, Run())


@pytest.mark.parametrize("method", ["auto", "milp", "nlp", "scenario"])
def test_no_method_ignores_an_outage(method):
    with pytest.raises(InputError, match=r"outages: .*feedback"):
        run_method(make_problem(2, outages=(Outage(1),)), method, Run())
