import numpy as np
import pytest

from firmgrid.model import physics
from firmgrid.model.problem import BatteryRules, DemandCharge
from tests.problems import make_problem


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
    assert physics.net_kw(problem, problem.nominal, 10, np.zeros(1), 3) == [net_kw]


def test_a_bill_by_hand():
    demand, rules = (DemandCharge(744, np.ones(2, bool)),), BatteryRules(wear_per_kwh=0.1)
    problem = make_problem(2, buy=3, sell=1, step_minutes=30, demand=demand, battery=rules)
    bill = physics.bill(problem, problem.nominal, np.array([4, -2]), np.array([0, 6]))
    assert bill == pytest.approx((6 - 1, 4, 0.3))
