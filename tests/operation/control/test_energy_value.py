from dataclasses import replace

import numpy as np
import pytest
from firmgrid.feedback.controller import Plant
from firmgrid.feedback.simulate import plant_of

from firmgrid.feedback.plain import solve_plain
from firmgrid.model import physics
from firmgrid.model.problem import BatteryRules
from firmgrid.model.run import Run
from firmgrid.model.sizes import Catalogue, Sizes
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.control.step_table import step_table
from tests.problems import make_problem, random_problem

SIZES = Sizes(8.0, 3.0, 4.0)


def with_foresight(seed, **options):
    """A certain problem, and the rows of the rule that knows its one future."""
    problem = replace(
        random_problem(seed, 12, policy="feedback", **options).narrowed(0),
        catalogue=Catalogue().installed(SIZES),
        battery=BatteryRules(0.1, 0.9, 0.8, "free", 0.03 * (seed % 2)),
    )
    values, wear = problem.nominal, problem.battery.wear_per_kwh
    plant, pv_kw = plant_of(problem, SIZES), SIZES.pv_kw * values.pv_per_kw
    table = step_table(problem.ranges, problem.lengths_hours, wear, plant.import_limit_kw)
    bounds = np.repeat([[plant.min_kwh], [plant.max_kwh]], 13, axis=1)
    rule = worth_rule(table, bounds, plant, values.load_kw[None], pv_kw[None], 12)
    return problem, run_rule(rule, plant, 6.4, values.load_kw, pv_kw)


def lossless_table(buy):
    problem = make_problem(len(buy), buy=buy)
    return step_table(problem.ranges, problem.lengths_hours, 0.0, np.inf)


def cost_and_optimum(problem, rows):
    best = solve_plain(problem, Run()).plan
    capital = physics.total_cost(problem, SIZES, 0.0)
    bill = physics.bill(problem, problem.nominal, rows[1], np.maximum(-rows[0], 0)).total
    return bill, best.cost - capital


@pytest.mark.parametrize("curtail", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_one_future_gives_the_optimum_of_the_linear_program(seed, curtail):
    bill, optimum = cost_and_optimum(*with_foresight(seed, curtail=curtail))
    assert bill == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("curtail", [True, False])
def test_awkward_prices_come_near_the_optimum_of_the_milp(curtail):
    runs = [with_foresight(seed, curtail=curtail, awkward=True) for seed in range(10)]
    bills, optima = np.array([cost_and_optimum(*run) for run in runs]).T
    assert (bills >= optima - 1e-6).all()
    assert (bills - optima).sum() < 0.03 * np.abs(optima).sum()
    for problem, rows in runs:
        flows = physics.net_kw(problem, problem.nominal, 4.0, rows[0], problem.import_limit_kw)
        np.testing.assert_allclose(rows[1], flows, atol=1e-12)


@pytest.mark.parametrize(("price", "bought_kwh"), [(0.1, 7), (0.4, 4), (0.6, 2), (0.9, 1)])
def test_many_futures_give_the_newsvendors_answer(price, bought_kwh):
    """A kWh is bought ahead if its price is below the chance of needing it at a price of 1."""
    plant = Plant(0.0, 10.0, 10.0, np.inf, 0.0, True)
    table = lossless_table([price, 1.0])
    load_kw = np.array([[0.0, need] for need in (1, 2, 4, 7)])
    bounds = np.repeat([[0.0], [10.0]], 3, axis=1)
    rule = worth_rule(table, bounds, plant, load_kw, 0 * load_kw, 1)
    assert run_rule(rule, plant, 0.0, np.zeros(1), np.zeros(1))[0, 0] == pytest.approx(bought_kwh)


def test_at_equal_prices_it_charges_early_and_discharges_late():
    plant = Plant(0.0, 2.0, 2.0, np.inf, 0.0, True)
    table = lossless_table([0.1, 0.1, 0.3, 0.3])
    load_kw, bounds = np.full(4, 2.0), np.repeat([[0.0], [2.0]], 5, axis=1)
    rule = worth_rule(table, bounds, plant, load_kw[None], 0 * load_kw[None], 4)
    assert run_rule(rule, plant, 0.0, load_kw, 0 * load_kw)[0].tolist() == [2, 0, 0, -2]
