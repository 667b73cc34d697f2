"""Each adverse side of the ranges, with or without an outage, as lines in the open choices.

The ceiling is the floor of the energy's negative, so one description serves both.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.reserve import gains_kwh
from firmgrid.feedback.space import Line, Region, Space
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import DRAIN, FILL, Outage
from firmgrid.model.supply import Supply


class Side(NamedTuple):
    """A step moves the energy away from this side by at most P × `per_kw`, and by at most `room`
    times `rising` or, where that is negative, `falling`.

    The battery must give or take what `spare` is short of, with `uptime` of its power.
    """

    room: Line
    rising: Floats
    falling: Floats
    per_kw: Floats
    spare: Line
    uptime: Floats
    outage: Outage | None

    def gains_kwh(self, units: Floats, power: Floats) -> Floats:
        room = self.room
        return gains_kwh(room.at(units), room.slopes, self.rising, self.falling, self.per_kw, power)


def drain(space: Space, outage: Outage | None = None) -> Side:
    problem = space.problem
    supply = Supply(problem, problem.corner(DRAIN), outage)
    room, uptime, dt = space.line(supply.room), supply.battery_uptime, problem.lengths_hours
    rising, falling = dt * supply.values.charge_efficiency, dt * supply.values.discharge_draw
    return Side(room, rising, falling, rising * uptime, room, uptime, outage)


def flood(space: Space, region: Region, outage: Outage | None = None) -> Side:
    """What a step can shed is convex in its surplus, so it becomes its chord over `region`."""
    problem = space.problem
    supply = Supply(problem, problem.corner(FILL), outage)
    surplus, uptime, dt = space.line(supply.surplus), supply.battery_uptime, problem.lengths_hours
    least_kw, most_kw = surplus.ends(region)
    gain, draw = dt * supply.values.charge_efficiency, dt * supply.values.discharge_draw
    taken = np.maximum(most_kw, 0) / np.maximum(
        np.maximum(most_kw, 0) - np.minimum(least_kw, 0), 1e-300
    )
    slope = -(taken * gain + (1 - taken) * draw)
    offset = np.where((least_kw < 0) & (most_kw > 0), -(slope + draw) * least_kw, 0.0)
    room = Line(offset + slope * surplus.base, slope * surplus.slopes)
    ones, spare = np.ones(problem.steps), Line(-surplus.base, -surplus.slopes)
    return Side(room, ones, ones, draw * uptime, spare, uptime, outage)
