"""The corridor from a measured state, for as much of the ranges as can be covered."""

from bisect import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.controller import Plant
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.quantities import Ranges

_SLACK = 1e-9


class Cover(NamedTuple):
    """`share` of each range is covered. None means that even the nominal path must breach."""

    share: float | None
    corridor: Corridor


class Swings(NamedTuple):
    """In the worst case, the most that each step can store, and the least that it must."""

    most_kwh: Floats
    least_kwh: Floats
    within_rating: bool


def stored_kwh(kw: Floats, efficiency: Floats, draw: Floats, plant: Plant) -> Floats:
    kw = np.minimum(np.maximum(kw, -plant.power_kw), plant.power_kw)
    return plant.step_hours * kw * np.where(kw > 0, efficiency, draw)


def swings(ranges: Ranges, plant: Plant, pv_kw: float) -> Swings:
    load, pv = ranges.load_kw, ranges.pv_per_kw
    gain, draw = ranges.charge_efficiency, ranges.discharge_draw
    most_kw = plant.import_limit_kw - load.most + pv_kw * pv.least
    least_kw = (0 if plant.curtail else pv_kw * pv.most) - load.least - plant.export_limit_kw
    return Swings(
        stored_kwh(most_kw, gain.least, draw.most, plant),
        stored_kwh(least_kw, gain.most, draw.least, plant),
        max(-most_kw.min(), least_kw.max()) <= plant.power_kw * (1 + _SLACK),
    )


@compiled
def needed_kwh(gains_kwh: Floats, least: float, most: float, last: float) -> Floats:
    """The floor, cut off at `most`, that serves every row of gains and ends at `last`."""
    floor = np.full(gains_kwh.shape[1] + 1, least)
    floor[-1] = last
    for gains in gains_kwh:
        energy = last
        for n in range(len(gains) - 1, -1, -1):
            energy = min(max(energy - gains[n], least), most)
            floor[n] = max(floor[n], energy)
    return floor


@compiled
def _reach_kwh(energy: float, gains_kwh: Floats, least: float, most: Floats) -> tuple[Floats, bool]:
    """The energies when charging as hard as is sure to be possible, and whether that lasts."""
    reach = np.full(len(most), energy)
    lasts = True
    for n, gain in enumerate(gains_kwh):
        bottom = min(least, reach[n])
        lasts &= reach[n] + gain >= bottom - _SLACK * abs(most[n] - least)
        reach[n + 1] = max(min(reach[n] + gain, most[n + 1]), bottom)
    return reach, lasts


def floor_kwh(most_kwh: Floats, plant: Plant, last_kwh: float | None = None) -> Floats:
    last_kwh = plant.min_kwh if last_kwh is None else last_kwh
    return needed_kwh(np.atleast_2d(most_kwh), plant.min_kwh, plant.max_kwh, float(last_kwh))


def ceiling_kwh(least_kwh: Floats, plant: Plant) -> Floats:
    """The floor's mirror image."""
    return -needed_kwh(-np.atleast_2d(least_kwh), -plant.max_kwh, -plant.min_kwh, -plant.max_kwh)


def cover(ranges: Ranges, plant: Plant, pv_kw: float, energy_kwh: float, last_kwh: float) -> Cover:
    """The ranges come first, then ending at `last_kwh` or as near as is sure to be possible."""

    def attempt(share: float) -> tuple[Corridor, bool]:
        kept = ranges if share == 1 else ranges.map(lambda signal: signal.narrowed(share))
        return corridor_from(swings(kept, plant, pv_kw), plant, energy_kwh, last_kwh)

    corridor, holds = attempt(1)
    if holds:
        return Cover(1.0, corridor)
    corridor, holds = attempt(0)
    if not holds:
        return Cover(None, corridor)
    share = largest_share(lambda share: attempt(share)[1])
    return Cover(share, attempt(share)[0])


def largest_share(holds: Callable[[float], bool]) -> float:
    """To a thousandth, the largest share that `holds`, given that 0 does and 1 does not."""
    return (bisect(range(1000), False, lo=1, key=lambda k: not holds(k / 1000)) - 1) / 1000


def corridor_from(
    swing: Swings, plant: Plant, energy_kwh: float, last_kwh: float
) -> tuple[Corridor, bool]:
    """A state outside its bounds gets a corridor that leads it back as fast as is sure."""
    ceiling = ceiling_kwh(swing.least_kwh, plant)
    reach, lasts = _reach_kwh(energy_kwh, swing.most_kwh, plant.min_kwh, ceiling)
    floor = floor_kwh(swing.most_kwh, plant, max(min(last_kwh, reach[-1]), plant.min_kwh))
    sink, fits = _reach_kwh(-energy_kwh, -swing.least_kwh, -plant.max_kwh, -floor)
    floor, ceiling = np.minimum(floor, reach), np.maximum(ceiling, -sink)
    # Energy beyond a bound still serves the first step.
    floor[0] = max(floor[0], min(floor[1] - swing.most_kwh[0], energy_kwh))
    ceiling[0] = min(ceiling[0], max(ceiling[1] - swing.least_kwh[0], energy_kwh))
    apart = (floor <= ceiling + _SLACK * plant.max_kwh).all()
    holds = bool(lasts and fits and apart and swing.within_rating)
    return Corridor(floor, np.maximum(ceiling, floor)), holds
