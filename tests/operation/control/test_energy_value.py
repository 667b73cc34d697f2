from dataclasses import replace

import numpy as np
import pytest

from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.feedback.plain.solve import solve_plain
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.run import Run
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.response import flows_under, offers_under
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.walls import loose_bounds
from tests.problems import make_problem, random_microgrid, random_problem, sizes_of


def with_foresight(problem, seed, *assets_kw):
    """The bill of the rule that knows its one future, and the least bill."""
    sizes = sizes_of(problem, 8.0, 3.0, 4.0, *assets_kw)
    rules = {"soc_min": 0.1, "soc_max": 0.9, "soc_initial": 0.8, "soc_final": "free"}
    battery = replace(problem.battery, **rules, wear_per_kwh=0.03 * (seed % 2))
    problem = replace(problem.narrowed(0), battery=battery, tariff=None).installed(sizes)
    if (best := solve_plain(problem, Run()).plan) is None:
        return None
    plant, table = plant_of(problem, sizes), step_table(problem, sizes, np.inf)
    offers = offers_under(problem, sizes, problem.nominal, table)
    rows = run_rule(worth_rule(table, loose_bounds(plant, 12), offers, 12), plant, 6.4, offers)
    flows = flows_under(problem, sizes, problem.nominal, table, rows[0])
    bill = physics.bill(Supply(problem, problem.nominal), sizes, flows, np.maximum(-rows[0], 0))
    assert rows[2].sum() == pytest.approx(bill.total, abs=1e-8)
    return bill.total, best.cost - physics.total_cost(problem, sizes, 0.0)


def one_array(seed, **options):
    return with_foresight(random_problem(seed, 12, policy="feedback", **options), seed)


def lossless_run(buy, loads_kw, kwh, kw, steps):
    """Battery powers from empty for the first `steps`, with a future in each row of `loads_kw`."""
    problem, plant = make_problem(len(buy), buy=buy, export_limit_kw=0), Plant(0.0, kwh)
    sizes = sizes_of(problem, kwh, kw)
    table, futures = step_table(problem, sizes, np.inf), problem.nominal | {"load_kw": loads_kw}
    offers = offers_under(problem, sizes, futures, table)
    rule = worth_rule(table, loose_bounds(plant, len(buy)), offers, steps)
    first = futures.map(lambda values: values[..., :steps])
    return run_rule(rule, plant, 0.0, offers_under(problem, sizes, first, rule.terms))[0]


@pytest.mark.parametrize("curtail", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_one_future_gives_the_optimum_of_the_linear_program(seed, curtail):
    bill, optimum = one_array(seed, curtail=curtail)
    assert bill == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("curtail", [True, False])
def test_awkward_prices_come_near_the_optimum_of_the_milp(curtail):
    runs = [one_array(seed, curtail=curtail, awkward=True) for seed in range(10)]
    bills, optima = np.array(runs).T
    assert (bills >= optima - 1e-6).all()
    assert (bills - optima).sum() < 0.03 * np.abs(optima).sum()


@pytest.mark.parametrize("switching", [False, True])
def test_with_every_kind_of_asset_one_future_gives_the_optimum_or_near_it(switching):
    sites = {seed: random_microgrid(seed, 12, switching=switching) for seed in range(12)}
    runs = [with_foresight(site, seed, 2, 7.5, 1.5) for seed, site in sites.items()]
    bills, optima = np.array([run for run in runs if run]).T
    assert len(bills) >= 8
    assert (bills >= optima - 1e-6).all()
    assert (bills - optima).sum() < (0.05 if switching else 1e-7) * np.abs(optima).sum()


@pytest.mark.parametrize(("price", "bought_kwh"), [(0.1, 7), (0.4, 4), (0.6, 2), (0.9, 1)])
def test_many_futures_give_the_newsvendors_answer(price, bought_kwh):
    """A kWh is bought ahead if its price is below the chance of needing it at a price of 1."""
    load_kw = np.array([[0.0, need] for need in (1, 2, 4, 7)])
    assert lossless_run([price, 1.0], load_kw, 10.0, 10.0, 1)[0] == pytest.approx(bought_kwh)


def test_at_equal_prices_it_charges_early_and_discharges_late():
    load_kw = np.full((1, 4), 2.0)
    assert lossless_run([0.1, 0.1, 0.3, 0.3], load_kw, 2.0, 2.0, 4).tolist() == [2, 0, 0, -2]
