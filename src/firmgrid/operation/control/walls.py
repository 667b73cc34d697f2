"""The widest corridor for a controller that holds one power, whatever the efficiencies.

That power must end each step inside the corridor at every efficiency. So the floor can rise, and
the ceiling fall, only as far as the width that follows has room for the spread:

    floor[n]   ≥ floor[n+1]   − width[n+1] / charge spread
    ceiling[n] ≤ ceiling[n+1] + width[n+1] / discharge spread

With the offers' limits, this gives exactly the energies from which such a controller is safe.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.curves import Step, added_kwh, fullest_kwh, taper_kw
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.operation.control.swings import SLACK, Swings, ceiling_kwh, floor_kwh, swings_of

FLOOR, CEILING = 0, 1
_HALVINGS = 40
NARROWEST = 1e-3
"""The share of the maximum that a mere wish leaves open. A closed corridor stays closed at every
step before it, which would forbid all use of the battery."""


def loose_bounds(plant: Plant, steps: int, energy_kwh: float | None = None) -> Floats:
    """The battery's own bounds at every instant, widened to hold `energy_kwh`."""
    kwh, bounds = plant.min_kwh if energy_kwh is None else energy_kwh, np.empty((2, steps + 1))
    bounds[FLOOR], bounds[CEILING] = min(plant.min_kwh, kwh), max(plant.max_kwh, kwh)
    return bounds


@compiled
def fits(walls: Floats, plant: Plant, energy_kwh: float) -> bool:
    """Whether the walls start around `energy_kwh`, and never cross."""
    slack_kwh = SLACK * plant.max_kwh
    for n in range(walls.shape[1]):
        if not walls[FLOOR, n] <= walls[CEILING, n] + slack_kwh:
            return False
    return bool(walls[FLOOR, 0] - slack_kwh <= energy_kwh <= walls[CEILING, 0] + slack_kwh)


@inlined
def _most_kwh(swing: Swings, n: int, plant: Plant, level_kwh: float) -> float:
    """What step `n` is sure to gain on its way to `level_kwh`, which the best efficiency passes."""
    most_kwh, drift_kwh, curves = swing.most_kwh[n], swing.drift_kwh[n], plant.curves
    step, passed_kwh = Step(swing.per_kw[n], 1.0, 1.0, 1.0), 0.0
    for _ in range(2 if curves.taper.shape[1] else 0):
        kw = taper_kw(curves, level_kwh + passed_kwh)
        most_kwh = min(most_kwh, added_kwh(curves, step, kw) + curves.standby_kw - drift_kwh)
        passed_kwh = swing.charge_spread[n] * max(most_kwh + drift_kwh, 0.0)
    return float(most_kwh)


@compiled
def walls_in(bounds: Floats, swing: Swings, first: int, plant: Plant, giving_way: bool) -> Floats:
    """The floor and the ceiling inside `bounds`. Unless `giving_way`, they cross if none exists.

    The bounds begin at step `first`. The controller never charges past the maximum, nor discharges
    past the minimum.
    """
    walls, slack_kwh = bounds.copy(), SLACK * plant.max_kwh
    narrowest_kwh = NARROWEST * plant.max_kwh if giving_way else 0.0
    for n in range(bounds.shape[1] - 2, -1, -1):
        floor, ceiling = walls[FLOOR, n + 1], walls[CEILING, n + 1]
        bottom, top = max(floor, plant.min_kwh), min(ceiling, plant.max_kwh)
        most_kwh, drift_kwh = _most_kwh(swing, first + n, plant, floor), swing.drift_kwh[first + n]
        low, forced_kw = (
            (bottom if most_kwh + drift_kwh < 0 else floor) - most_kwh,
            swing.forced_kw[first + n],
        )
        high = min(top, fullest_kwh(plant.curves, forced_kw)) if forced_kw else ceiling
        high -= swing.least_kwh[first + n]
        if floor > plant.max_kwh + slack_kwh:
            low = max(low, floor + drift_kwh)
        elif swing.charge_spread[first + n] > 0:
            room_kwh = max(top - floor, narrowest_kwh)
            low = max(low, floor + drift_kwh - room_kwh / swing.charge_spread[first + n])
        if ceiling < plant.min_kwh - slack_kwh:
            high = min(high, ceiling)
        elif swing.discharge_spread[first + n] > 0:
            room_kwh = max(ceiling - bottom, narrowest_kwh)
            high = min(high, ceiling + room_kwh / swing.discharge_spread[first + n])
        if giving_way:
            low, high = min(low, plant.max_kwh), max(high, plant.min_kwh)
        walls[FLOOR, n] = max(low, bounds[FLOOR, n])
        walls[CEILING, n] = min(high, bounds[CEILING, n])
    return walls


@compiled
def holds(swing: Swings, bounds: Floats, plant: Plant, energy_kwh: float) -> bool:
    """Whether a corridor inside `bounds` starts around `energy_kwh`."""
    for n in range(bounds.shape[1] - 1):
        if swing.overloaded[n]:
            return False
    return fits(walls_in(bounds, swing, 0, plant, False), plant, energy_kwh)


@compiled
def held_share(
    nominal: Floats, whole: Floats, bounds: Floats, plant: Plant, energy_kwh: float
) -> float:
    """To a thousandth, the largest share between two `extremes` that `holds`, given that 0 does."""
    low, high = 0, 1000
    while high - low > 1:
        middle = (low + high) // 2
        sure = holds(
            swings_of(nominal, whole, middle / 1000, plant.curves), bounds, plant, energy_kwh
        )
        low, high = (middle, high) if sure else (low, middle)
    return low / 1000


@compiled
def tightened(
    walls: Floats,
    bounds: Floats,
    side: int,
    first: int,
    wanted_kwh: float,
    sure_kwh: float,
    swing: Swings,
    plant: Plant,
    energy_kwh: float,
) -> tuple[Floats, float]:
    """Move one side of `bounds`, from instant `first` on, from `sure_kwh` towards `wanted_kwh`.

    Returns the walls, and how far that is sure.
    """
    spread = swing.charge_spread if side == FLOOR else swing.discharge_spread
    tried, before, tried_kwh = bounds.copy(), walls, wanted_kwh
    for _ in range(_HALVINGS):
        for n in range(first, bounds.shape[1]):
            own = bounds[side, n]
            tried[side, n] = max(own, tried_kwh) if side == FLOOR else min(own, tried_kwh)
        found = walls_in(tried, swing, 0, plant, False)
        sure = fits(found, plant, energy_kwh)
        for n in range(1, bounds.shape[1]):
            width_kwh = min(NARROWEST * plant.max_kwh, before[CEILING, n] - before[FLOOR, n])
            room_kwh = found[CEILING, n] - found[FLOOR, n] + SLACK * plant.max_kwh
            sure &= spread[n - 1] <= 0 or room_kwh >= width_kwh
        if sure:
            walls, sure_kwh = found, tried_kwh
        else:
            wanted_kwh = tried_kwh
        if sure_kwh == wanted_kwh:
            break
        tried_kwh = (sure_kwh + wanted_kwh) / 2
    return walls, sure_kwh


def reach_kwh(swing: Swings, plant: Plant, energy_kwh: float, ceiling_kwh: Floats) -> Floats:
    """The energies when charging as hard as is sure to be possible, the taper included."""
    reach = np.full(len(ceiling_kwh), energy_kwh)
    for n in range(len(reach) - 1):
        reach[n + 1] = min(_farthest_kwh(swing, n, plant, reach[n]), ceiling_kwh[n + 1])
    return reach


@compiled
def _farthest_kwh(swing: Swings, n: int, plant: Plant, energy_kwh: float) -> float:
    high = energy_kwh + swing.most_kwh[n]
    low = energy_kwh + _most_kwh(swing, n, plant, high)
    for _ in range(40 if low < high else 0):
        middle = (low + high) / 2
        sure = middle <= energy_kwh + _most_kwh(swing, n, plant, middle)
        low, high = (middle, high) if sure else (low, middle)
    return float(low)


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
