"""A feedback plan from its nominal powers."""

import numpy as np

from firmgrid.feedback.corridor import Walls
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


def nominal_plan(
    problem: Problem, walls: Walls, start_kwh: float, battery_kw: Floats, peaks_kw: Floats
) -> Plan:
    """Curtailment may fill the planned `peaks_kw`; the plan is billed on the peaks it reaches."""
    sizes, nominal = walls.sizes, problem.nominal
    battery_kw = np.clip(battery_kw, -sizes.battery_kw, sizes.battery_kw)
    battery_kw[np.abs(battery_kw) < 1e-11] = 0
    charge_kw, discharge_kw = np.maximum(battery_kw, 0), np.maximum(-battery_kw, 0) + 0.0
    for _ in range(2 if problem.peaks else 1):
        caps_kw = problem.import_caps_kw(peaks_kw)
        net_kw = physics.net_kw(problem, nominal, sizes.pv_kw, battery_kw, caps_kw)
        peaks_kw = physics.peaks_kw(problem, net_kw)
    bill = physics.bill(problem, nominal, net_kw, discharge_kw)
    cost = physics.total_cost(problem, sizes, bill.total)
    return Plan(sizes, start_kwh, charge_kw, discharge_kw, caps_kw, cost, walls.corridor)
