"""The widest corridor for a controller that holds one power, whatever the efficiencies.

That power must end each step inside the corridor at every efficiency. So the floor can rise, and
the ceiling fall, only as far as the width that follows has room for the spread:

    floor[n]   ≥ floor[n+1]   − width[n+1] / charge spread
    ceiling[n] ≤ ceiling[n+1] + width[n+1] / discharge spread

With the offers' limits, this gives exactly the energies from which such a controller is safe.
"""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.operation.control.swings import SLACK, Swings, ceiling_kwh, floor_kwh

FLOOR, CEILING = 0, 1
NARROWEST = 1e-3
"""The share of the maximum that a mere wish leaves open. A closed corridor stays closed at every
step before it, which would forbid all use of the battery."""


def loose_bounds(plant: Plant, steps: int, energy_kwh: float | None = None) -> Floats:
    """The battery's own bounds at every instant, widened to hold `energy_kwh`."""
    kwh = plant.min_kwh if energy_kwh is None else energy_kwh
    return np.repeat([[min(plant.min_kwh, kwh)], [max(plant.max_kwh, kwh)]], steps + 1, axis=1)


def fits(walls: Floats, plant: Plant, energy_kwh: float, width_kwh: Floats | float = 0.0) -> bool:
    """Whether the walls start around `energy_kwh`, and stay `width_kwh` apart."""
    (floor, ceiling), slack_kwh = walls, SLACK * plant.max_kwh
    inside = floor[0] - slack_kwh <= energy_kwh <= ceiling[0] + slack_kwh
    return bool(inside and (floor + width_kwh <= ceiling + slack_kwh).all())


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
        low = (bottom if swing.most_kwh[first + n] < 0 else floor) - swing.most_kwh[first + n]
        high = (top if swing.least_kwh[first + n] > 0 else ceiling) - swing.least_kwh[first + n]
        if floor > plant.max_kwh + slack_kwh:
            low = max(low, floor)
        elif swing.charge_spread[first + n] > 0:
            low = max(low, floor - max(top - floor, narrowest_kwh) / swing.charge_spread[first + n])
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
