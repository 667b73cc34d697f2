"""What given sizes cannot keep, on the worst paths in the ranges."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Corridor, Flows, Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.text import number

_NOISE_KW = 1e-5


def breach_kw(problem: Problem, plan: Plan, side: int) -> Floats:
    """The breach on one adverse path, with the battery kept as ready for it as it can be."""
    supply = Supply(problem, problem.corner(side))
    battery_kw = _readiest_kw(supply, plan, side) if plan.sizes.battery_kwh else 0.0
    over_kw = side * (
        (supply.room if side == DRAIN else supply.surplus).at(plan.sizes) - battery_kw
    )
    return np.where(over_kw > _NOISE_KW, over_kw, np.zeros(problem.steps))


def _readiest_kw(supply: Supply, plan: Plan, side: int) -> Floats:
    from firmgrid.feedback.control.simulate import Simulator

    problem, rules = supply.problem, supply.problem.battery
    ready_kwh = plan.sizes.battery_kwh * (rules.soc_max if side == DRAIN else rules.soc_min)
    level = np.full(problem.steps + 1, ready_kwh)
    held = replace(plan, corridor=Corridor(level, level))
    if rules.soc_initial == "free":
        held = replace(held, initial_kwh=ready_kwh)
    battery_kw: Floats = Simulator(problem, held)(supply.values)[0]
    return battery_kw


def resting_plan(problem: Problem, sizes: Sizes) -> Plan:
    """Enough of a plan for `breach_kw`, where no real one exists."""
    rest, start = np.zeros(problem.steps), problem.battery.soc_initial
    idle = np.zeros((len(problem.assets), problem.steps))
    start_kwh = 0.0 if start == "free" else start * sizes.battery_kwh
    return Plan(sizes, start_kwh, rest, rest, rest + np.inf, Flows(idle, idle), 0.0)


def breach_words(problem: Problem, plan: Plan) -> Iterator[str]:
    """One phrase for each side of the balance that `plan`'s sizes cannot keep."""
    verbs = {DRAIN: "breaks the import limit", FILL: "breaks the export limit"}
    if problem.grid is None:
        verbs = {DRAIN: "falls short of the load", FILL: "oversupplies the site"}
    for side, verb in verbs.items():
        if (over_kw := breach_kw(problem, plan, side)).any():
            hours, most_kw = float(problem.lengths_hours[over_kw > 0].sum()), over_kw.max()
            time = f"{number(hours)} hour{'s' * (hours != 1)}"
            yield f"{verb} for {time}, by up to {number(float(f'{most_kw:.3g}'))} kW"
