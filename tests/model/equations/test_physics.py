import numpy as np
import pytest

from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.sizes import Choice
from tests.problems import generator, make_plan, make_problem, user


def test_energy_and_power_are_inverses():
    values = make_problem(2, charge=0.8, draw=1.25).nominal
    change_kwh = physics.energy_change_kwh(values, np.array([4, 0]), np.array([0, 2]), 0.5)
    assert physics.energy_kwh(1, change_kwh) == pytest.approx([1, 2.6, 1.35])
    assert physics.power_kw(values, change_kwh, 0.5) == pytest.approx([4, -2])


@pytest.mark.parametrize(
    ("buy", "sell", "curtail", "net_kw"),
    [
        (1, 0.5, True, -2),
        (1, 0, True, -2),
        (1, -1, True, 0),
        (-1, -1, True, 3),
        (-1, 2, True, -2),
        (-1, -1, False, -6),
    ],
)
def test_curtailment_is_the_cheapest_within_the_limits(buy, sell, curtail, net_kw):
    problem = make_problem(1, load=4, pv=1, buy=buy, sell=sell, export_limit_kw=2, curtail=curtail)
    assert physics.grid_kw(problem, make_plan(problem, (0, 0, 10), 0, 0, cap_kw=3).flows) == [
        net_kw
    ]


def test_a_bill_by_hand():
    demand, rules = (DemandCharge.flat(744, np.ones(2, bool)),), Battery(wear_per_kwh=0.1)
    problem = make_problem(2, load=4, buy=3, sell=1, step_minutes=30, demand=demand, battery=rules)
    assert bill_of(problem, (9, 9), [0, -6]) == pytest.approx((6 - 1, 4, 0.3, 0, 0, 0, 0))


def bill_of(problem, sizes, battery_kw):
    plan = make_plan(problem, sizes, 0, battery_kw)
    return physics.bill(Supply(problem, problem.nominal), plan.sizes, plan.flows, plan.discharge_kw)


def test_offers_are_taken_in_the_order_of_their_prices():
    more = [generator(4, 2.0), user(3, shed_per_kwh=2.5)]
    problem = make_problem(3, load=6, pv=1, buy=[1, 2.2, 3], import_limit_kw=5, more=more)
    flows = make_plan(problem, (0, 0, 1, 4), 0, 0).flows
    assert flows.kw[1:].tolist() == [[1, 1, 1], [3, 4, 4], [0, 0, 3], [5, 4, 1]]
    assert bill_of(problem, (0, 0, 1, 4), 0) == pytest.approx((5 + 8.8 + 3, 0, 0, 22, 7.5, 0, 0))


def test_a_unit_below_its_minimum_dumps_the_rest():
    """Two units of 5 kW. Each that runs costs 0.5 an hour, and burns fuel for at least 2 kW."""
    engines = generator(Choice(2, 2, True, 5), 1.0, min_load=0.4, running_per_kw_hour=0.1)
    problem = make_problem(4, load=[0, 1, 5, 6], more=[engines], island=True)
    flows = make_plan(problem, (0, 0, 0, 10), 0, 0).flows
    assert (flows.kw[2].tolist(), flows.running_kw[2].tolist()) == ([0, 2, 5, 6], [0, 5, 5, 10])
    assert bill_of(problem, (0, 0, 0, 10), 0).fuel == pytest.approx(13 + 2)
