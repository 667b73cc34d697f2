"""How far each step can move the stored energy, and the floor or ceiling that one side needs."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.problem import DRAIN, FILL, Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.supply import Supply
from firmgrid.operation.control.battery import changes_kwh

SLACK = 1e-9


class Swings(NamedTuple):
    """In the worst case, the most that each step can store, and the least that it must.

    A spread is the share by which one power may move more energy than it is sure to. A step is
    `overloaded` if it may need more than the battery's rating.
    """

    most_kwh: Floats
    least_kwh: Floats
    charge_spread: Floats
    discharge_spread: Floats
    overloaded: Flags


def swings(problem: Problem, sizes: Sizes, outage: Outage | None = None) -> Swings:
    short, flush = (Supply(problem, problem.corner(side), outage) for side in (DRAIN, FILL))
    hours, power_kw = problem.lengths_hours, sizes.battery_kw * short.battery_uptime
    most_kw, least_kw = np.asarray(short.room.at(sizes)), np.asarray(flush.surplus.at(sizes))
    return Swings(
        changes_kwh(most_kw, power_kw, short.values, hours),
        changes_kwh(least_kw, power_kw, flush.values, hours),
        flush.values.charge_efficiency / short.values.charge_efficiency - 1,
        short.values.discharge_draw / flush.values.discharge_draw - 1,
        np.maximum(-most_kw, least_kw) > power_kw + SLACK * max(sizes.battery_kw, 1.0),
    )


@compiled
def _needed_kwh(gains_kwh: Floats, least: float, most: float, last: float) -> Floats:
    """The floor, cut off at `most`, that serves every row of gains and ends at `last`."""
    floor = np.full(gains_kwh.shape[1] + 1, least)
    floor[-1] = last
    for gains in gains_kwh:
        energy = last
        for n in range(len(gains) - 1, -1, -1):
            energy = min(max(energy - gains[n], least), most)
            floor[n] = max(floor[n], energy)
    return floor


def floor_kwh(most_kwh: Floats, plant: Plant, last_kwh: float | None = None) -> Floats:
    last_kwh = plant.min_kwh if last_kwh is None else last_kwh
    return _needed_kwh(np.atleast_2d(most_kwh), plant.min_kwh, plant.max_kwh, float(last_kwh))


def ceiling_kwh(least_kwh: Floats, plant: Plant) -> Floats:
    """The floor's mirror image."""
    return -_needed_kwh(-np.atleast_2d(least_kwh), -plant.max_kwh, -plant.min_kwh, -plant.max_kwh)
