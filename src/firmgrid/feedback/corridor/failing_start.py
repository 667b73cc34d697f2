"""Where an outage defeats a system that is kept as ready for it as it can be."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.walls import Walls, exact_walls
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes


class FailingStart(NamedTuple):
    """By `amount` kW if the `lack` is of power, and else in kWh."""

    step: int
    lack: str
    amount: float


def failing_start(problem: Problem, outage: Outage, sizes: Sizes) -> FailingStart | None:
    walls = exact_walls(replace(problem, outages=(outage,)), sizes)
    if walls.safe:
        return None
    for shortfall in walls.shortfalls():
        if shortfall.step is not None and shortfall.what.endswith("outage"):
            lack = (
                "fuel"
                if "fuel" in shortfall.what
                else "power"
                if "deficit" in shortfall.what
                else "surplus power"
            )
            return FailingStart(min(shortfall.step, problem.steps - 1), lack, shortfall.amount)
    found = []
    for sign, lack, needs_kwh in ((1, "energy", walls.floor_needs), (-1, "room", walls.roof_needs)):
        if needs_kwh is not None:
            short_kwh = (needs_kwh[:, 0] - _readiest_kwh(walls, sign))[:-1]
            found.append(FailingStart(int(short_kwh.argmax()), lack, float(short_kwh.max())))
    return max(found, key=lambda item: item.amount)


def _readiest_kwh(walls: Walls, sign: int) -> Floats:
    """The fullest that the battery is sure to get, or the negative of the emptiest."""
    rules, survey = walls.problem.battery, walls.survey
    side, top = (survey.drains[0], walls.ceiling) if sign > 0 else (survey.floods[0], -walls.floor)
    gains = side.gains_kwh(walls.units, np.array([walls.sizes.battery_kw]))[:, 0]
    sums = np.cumulative_sum(np.tile(gains, 1 + rules.periodic), include_initial=True)
    room = np.append(np.tile(top[:-1, 0], 1 + rules.periodic), top[-1, 0]) - sums
    if rules.soc_initial != "free":
        room[0] = sign * rules.soc_initial * walls.sizes.battery_kwh
    return np.asarray(np.minimum.accumulate(room) + sums)[-len(top) :]
