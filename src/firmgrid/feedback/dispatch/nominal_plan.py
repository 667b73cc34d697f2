"""A feedback plan from its nominal powers."""

from dataclasses import replace

import numpy as np

from firmgrid.feedback.corridor.walls import Walls
from firmgrid.model.arrays import Floats
from firmgrid.model.equations import physics
from firmgrid.model.equations.storage import ending_cost
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.sizes import Sizes


def clean_power_kw(supply: Supply, sizes: Sizes, battery_kw: Floats) -> Floats:
    """`battery_kw` without a solver's rounding noise."""
    rating_kw = sizes.battery_kw * supply.problem.battery.uptime(supply.values)
    return np.where(np.abs(battery_kw) < 1e-11, 0.0, np.clip(battery_kw, -rating_kw, rating_kw))


def nominal_plan(
    supply: Supply,
    walls: Walls,
    start_kwh: float,
    battery_kw: Floats,
    flows: Flows,
) -> Plan:
    """The plan is billed on the peaks that it reaches."""
    problem, sizes = supply.problem, walls.sizes
    worn = walls.worn.corridor if walls.worn else None
    charge_kw, discharge_kw = np.maximum(battery_kw, 0) + 0.0, np.maximum(-battery_kw, 0) + 0.0
    caps_kw = physics.reached_caps_kw(problem, physics.grid_kw(problem, flows))
    cost = physics.total_cost(
        problem, sizes, physics.bill(supply, sizes, flows, discharge_kw).total
    )
    plan = Plan(
        sizes, start_kwh, charge_kw, discharge_kw, caps_kw, flows, cost, walls.corridor, worn
    )
    return replace(plan, cost=cost + ending_cost(problem, plan))
