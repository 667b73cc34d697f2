"""The corridor from a measured state, for as much of the ranges as can be covered.

One power must end each step inside the corridor at every efficiency. So the floor can rise, and
the ceiling fall, only as far as the width that follows has room for the spread:

    floor[n]   ≥ floor[n+1]   − width[n+1] / charge spread
    ceiling[n] ≤ ceiling[n+1] + width[n+1] / discharge spread

With the grid's limits, this gives exactly the energies from which such a controller is safe.
"""

from bisect import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.quantities import Ranges
from firmgrid.operation.control.swings import SLACK, Swings, ceiling_kwh, floor_kwh, swings

FLOOR, CEILING = 0, 1
_NARROWEST = 1e-3
"""The share of the maximum that a mere wish leaves open. A closed corridor stays closed at every
step before it, which would forbid all use of the battery."""
_HALVINGS = 40


class Cover(NamedTuple):
    """`share` of each range is covered. None means that even the nominal path must breach."""

    share: float | None
    corridor: Corridor


def cover(
    ranges: Ranges, hours: Floats, plant: Plant, pv_kw: float, energy_kwh: float, last_kwh: float
) -> Cover:
    """The ranges come first, then a return to the battery's bounds, then ending at `last_kwh`."""

    def attempt(share: float) -> _Draft:
        kept = ranges if share == 1 else ranges.map(lambda signal: signal.narrowed(share))
        return _Draft(swings(kept, hours, plant, pv_kw), plant, energy_kwh)

    share, draft = 1.0, attempt(1)
    if not draft.holds:
        if not (nominal := attempt(0)).holds:
            return Cover(None, steered_corridor(nominal.swing, plant, energy_kwh, last_kwh))
        share = largest_share(lambda share: attempt(share).holds)
        draft = attempt(share)
    draft.lead_back()
    draft.tighten(FLOOR, len(hours), min(last_kwh, plant.max_kwh))
    floor, ceiling = draft.walls
    return Cover(share, Corridor(floor, np.maximum(ceiling, floor)))


def largest_share(holds: Callable[[float], bool]) -> float:
    """To a thousandth, the largest share that `holds`, given that 0 does and 1 does not."""
    return (bisect(range(1000), False, lo=1, key=lambda k: not holds(k / 1000)) - 1) / 1000


def wanted_corridor(swing: Swings, plant: Plant) -> Corridor:
    """What the whole ranges ask for from any state, as far as the battery's bounds allow."""
    bounds = np.repeat([[plant.min_kwh], [plant.max_kwh]], len(swing.most_kwh) + 1, axis=1)
    return Corridor(*_walls(swing, plant, bounds, True))


class _Draft:
    """The widest corridor within bounds that start out as loose as the measured state."""

    def __init__(self, swing: Swings, plant: Plant, energy_kwh: float) -> None:
        self.swing, self._plant, self._energy_kwh = swing, plant, energy_kwh
        loosest = [[min(plant.min_kwh, energy_kwh)], [max(plant.max_kwh, energy_kwh)]]
        self._bounds = np.repeat(loosest, len(swing.most_kwh) + 1, axis=1)
        self.walls = _walls(swing, plant, self._bounds, False)
        self.holds = swing.within_rating and self._fits(self.walls, 0.0)

    def lead_back(self) -> None:
        """Bring a state that is outside its bounds back as fast as is sure."""
        plant, swing = self._plant, self.swing
        for n in range(len(swing.most_kwh)):
            low, high = self._bounds[:, n]
            if plant.min_kwh <= low and high <= plant.max_kwh:
                break
            self.tighten(FLOOR, n + 1, min(low + swing.most_kwh[n], plant.min_kwh))
            self.tighten(CEILING, n + 1, max(high + swing.least_kwh[n], plant.max_kwh))

    def tighten(self, side: int, first: int, wanted_kwh: float) -> None:
        """From instant `first` on, move one side's bound as near to `wanted_kwh` as is sure."""
        sure_kwh = self._bounds[side, first]
        if wanted_kwh <= sure_kwh if side == FLOOR else wanted_kwh >= sure_kwh:
            return
        spread = self.swing.charge_spread if side == FLOOR else self.swing.discharge_spread
        narrowest_kwh = _NARROWEST * self._plant.max_kwh * np.r_[False, spread > 0]
        width_kwh = np.minimum(narrowest_kwh, self.walls[CEILING] - self.walls[FLOOR])
        tried_kwh = wanted_kwh
        for _ in range(_HALVINGS):
            self._bounds[side, first:] = tried_kwh
            walls = _walls(self.swing, self._plant, self._bounds, False)
            if self._fits(walls, width_kwh):
                self.walls, sure_kwh = walls, tried_kwh
            else:
                wanted_kwh = tried_kwh
            if sure_kwh == wanted_kwh:
                break
            tried_kwh = (sure_kwh + wanted_kwh) / 2
        self._bounds[side, first:] = sure_kwh

    def _fits(self, walls: Floats, width_kwh: Floats | float) -> bool:
        (floor, ceiling), slack_kwh = walls, SLACK * self._plant.max_kwh
        inside = floor[0] - slack_kwh <= self._energy_kwh <= ceiling[0] + slack_kwh
        return bool(inside and (floor + width_kwh <= ceiling + slack_kwh).all())


@compiled
def _walls(swing: Swings, plant: Plant, bounds: Floats, giving_way: bool) -> Floats:
    """The floor and the ceiling inside `bounds`. Unless `giving_way`, they cross if none exists.

    The controller never charges past the maximum, nor discharges past the minimum.
    """
    walls, slack_kwh = bounds.copy(), SLACK * plant.max_kwh
    narrowest_kwh = _NARROWEST * plant.max_kwh if giving_way else 0.0
    for n in range(len(swing.most_kwh) - 1, -1, -1):
        floor, ceiling = walls[FLOOR, n + 1], walls[CEILING, n + 1]
        bottom, top = max(floor, plant.min_kwh), min(ceiling, plant.max_kwh)
        low = (bottom if swing.most_kwh[n] < 0 else floor) - swing.most_kwh[n]
        high = (top if swing.least_kwh[n] > 0 else ceiling) - swing.least_kwh[n]
        if floor > plant.max_kwh + slack_kwh:
            low = max(low, floor)
        elif swing.charge_spread[n] > 0:
            low = max(low, floor - max(top - floor, narrowest_kwh) / swing.charge_spread[n])
        if ceiling < plant.min_kwh - slack_kwh:
            high = min(high, ceiling)
        elif swing.discharge_spread[n] > 0:
            room_kwh = max(ceiling - bottom, narrowest_kwh)
            high = min(high, ceiling + room_kwh / swing.discharge_spread[n])
        if giving_way:
            low, high = min(low, plant.max_kwh), max(high, plant.min_kwh)
        walls[FLOOR, n] = max(low, bounds[FLOOR, n])
        walls[CEILING, n] = min(high, bounds[CEILING, n])
    return walls


def steered_corridor(swing: Swings, plant: Plant, energy_kwh: float, last_kwh: float) -> Corridor:
    """A corridor that promises nothing, but heads for what is needed as fast as is sure."""
    ceiling = ceiling_kwh(swing.least_kwh, plant)
    reach = _reach_kwh(energy_kwh, swing.most_kwh, plant.min_kwh, ceiling)
    floor = floor_kwh(swing.most_kwh, plant, max(min(last_kwh, reach[-1]), plant.min_kwh))
    sink = _reach_kwh(-energy_kwh, -swing.least_kwh, -plant.max_kwh, -floor)
    floor, ceiling = np.minimum(floor, reach), np.maximum(ceiling, -sink)
    return Corridor(floor, np.maximum(ceiling, floor))


@compiled
def _reach_kwh(energy: float, gains_kwh: Floats, least: float, most: Floats) -> Floats:
    """The energies when charging as hard as is sure to be possible."""
    reach = np.full(len(most), energy)
    for n, gain in enumerate(gains_kwh):
        reach[n + 1] = max(min(reach[n] + gain, most[n + 1]), min(least, reach[n]))
    return reach
