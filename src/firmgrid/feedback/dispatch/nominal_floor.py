"""What the nominal path needs of a curved battery, to get back to its start and to keep its caps.

The search chose both for a battery that loses less, so either may have to give a little.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.curved_reserve import Moves, curved_levels_kwh
from firmgrid.feedback.corridor.walls import Walls
from firmgrid.feedback.curves import curves_of
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.power_limits import power_window_kw
from firmgrid.model.equations.supply import Supply

_HALVINGS = 14


class Kept(NamedTuple):
    """From any energy above `floor_kwh`, the nominal path can keep `caps_kw` and end as it must."""

    start_kwh: float
    caps_kw: Floats
    floor_kwh: Floats


class NominalFloor:
    def __init__(self, supply: Supply, walls: Walls) -> None:
        self.problem, self.walls, sizes = walls.problem, walls, walls.sizes
        self._curves, self._values = curves_of(self.problem.battery, sizes), supply.values
        charge_kw, self._discharge_kw = power_window_kw(supply, sizes)
        self._most_kw = np.minimum(supply.room.at(sizes), charge_kw)
        grid = [] if self.problem.grid is None else [self.problem.grid]
        self._own_kw = supply.room_without(*grid).at(sizes) + np.zeros(self.problem.steps)
        self._ample_kw = max(float(np.max(self._most_kw - self._own_kw)), 0.0)

    def keep(self, start_kwh: float, caps_kw: Floats | float) -> Kept:
        whole, (floor_kwh, _) = slice(0, self.problem.steps), self.walls.corridor
        caps_kw, wanted_kwh = caps_kw + np.zeros(self.problem.steps), start_kwh

        def levels(start_kwh: float, caps_kw: Floats) -> Floats | None:
            goal_kwh = start_kwh if self.problem.battery.periodic else -np.inf
            return self._levels(whole, caps_kw, goal_kwh, start_kwh)

        if self.problem.battery.periodic:
            spare_kwh, free_kw = wanted_kwh - floor_kwh[0], caps_kw + np.inf
            start_kwh -= _least(
                lambda kwh: levels(wanted_kwh - kwh, free_kw) is not None, spare_kwh
            )
        if np.isfinite(caps_kw).any():
            caps_kw = self._raised_by_month(start_kwh, caps_kw)
            caps_kw += _least(
                lambda kw: levels(start_kwh, caps_kw + kw) is not None, self._ample_kw
            )
        found = levels(start_kwh, caps_kw)
        return Kept(start_kwh, caps_kw, floor_kwh if found is None else found)

    def _raised_by_month(self, start_kwh: float, caps_kw: Floats) -> Floats:
        caps_kw, goal_kwh = caps_kw.copy(), start_kwh if self.problem.battery.periodic else -np.inf
        for month in reversed(self.problem.timeline.months()):
            goal_kwh = self._raise(month, caps_kw, goal_kwh, np.inf if month.start else start_kwh)
        return caps_kw

    def _raise(self, steps: slice, caps_kw: Floats, goal_kwh: float, start_kwh: float) -> float:
        """Raise the caps of `steps` as little as will do. Return the energy that they then need."""

        def levels(kw: float) -> Floats | None:
            return self._levels(steps, caps_kw[steps] + kw, goal_kwh, start_kwh)

        caps_kw[steps] += _least(lambda kw: levels(kw) is not None, self._ample_kw)
        found = levels(0.0)
        return -np.inf if found is None else float(found[0])

    def _levels(
        self, steps: slice, caps_kw: Floats, goal_kwh: float, start_kwh: float
    ) -> Floats | None:
        """None if they do not fit under the ceiling, or ask for more than `start_kwh`."""
        kw = np.minimum(self._most_kw[steps], self._own_kw[steps] + caps_kw)
        moves = Moves(
            np.maximum(kw, -self._discharge_kw[steps]),
            self._values.charge_efficiency[steps] + 0.0,
            self._values.discharge_draw[steps] + 0.0,
            self.problem.lengths_hours[steps],
            1.0,
        )
        floor_kwh, ceiling_kwh = (
            side[steps.start : steps.stop + 1] for side in self.walls.corridor
        )
        levels = curved_levels_kwh(self._curves, moves, floor_kwh, float(goal_kwh))
        fits = max((levels - ceiling_kwh).max(), levels[0] - start_kwh) <= self.walls.tolerance
        return levels if fits else None


def _least(holds: Callable[[float], bool], most: float) -> float:
    """Nearly the least amount that `holds`, given that `most` does."""
    if holds(0.0):
        return 0.0
    low = 0.0
    for _ in range(_HALVINGS):
        low, most = (low, middle) if holds(middle := (low + most) / 2) else (middle, most)
    return most
