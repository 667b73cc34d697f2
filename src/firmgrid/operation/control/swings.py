"""How far each step can move the stored energy, and the floor or ceiling that one side needs."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Ranges

SLACK = 1e-9


class Swings(NamedTuple):
    """In the worst case, the most that each step can store, and the least that it must.

    A spread is the share by which one power may move more energy than it is sure to.
    """

    most_kwh: Floats
    least_kwh: Floats
    charge_spread: Floats
    discharge_spread: Floats
    within_rating: bool


def stored_kwh(kw: Floats, efficiency: Floats, draw: Floats, hours: Floats, plant: Plant) -> Floats:
    kw = np.minimum(np.maximum(kw, -plant.power_kw), plant.power_kw)
    return hours * kw * np.where(kw > 0, efficiency, draw)


def swings(ranges: Ranges, hours: Floats, plant: Plant, pv_kw: float) -> Swings:
    load, pv = ranges.load_kw, ranges.pv_per_kw
    gain, draw = ranges.charge_efficiency, ranges.discharge_draw
    most_kw = plant.import_limit_kw - load.most + pv_kw * pv.least
    least_kw = (0 if plant.curtail else pv_kw * pv.most) - load.least - plant.export_limit_kw
    return Swings(
        stored_kwh(most_kw, gain.least, draw.most, hours, plant),
        stored_kwh(least_kw, gain.most, draw.least, hours, plant),
        gain.most / gain.least - 1,
        draw.most / draw.least - 1,
        bool(max(-most_kw.min(), least_kw.max()) <= plant.power_kw * (1 + SLACK)),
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
