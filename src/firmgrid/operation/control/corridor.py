"""The corridor from a measured state, for as much of the ranges and outages as can be covered."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.outages import loss_of, outage_needs
from firmgrid.operation.control.swings import Swings, swings
from firmgrid.operation.control.walls import (
    CEILING,
    FLOOR,
    NARROWEST,
    fits,
    loose_bounds,
    steered_corridor,
    walls_in,
)

_HALVINGS = 40
_TANK_ROUNDS = 4


class Cover(NamedTuple):
    """`share` of each range is covered. None means that even the nominal path must breach.

    `outages` are those of the problem, cut to the length that is covered from every step.
    """

    share: float | None
    corridor: Corridor
    outages: tuple[Outage, ...] = ()


def cover(ahead: Problem, sizes: Sizes, steps: int, energy_kwh: float, last_kwh: float) -> Cover:
    """For the first `steps` of `ahead`, whose later steps are those that an outage can run into.

    The ranges come first, then the outages in their order, then a return to the battery's bounds,
    then ending at `last_kwh`.
    """
    plant = plant_of(ahead, sizes)

    def kept(share: float) -> Problem:
        return ahead if share == 1 else ahead.narrowed(share)

    def attempt(share: float) -> _Draft:
        return _Draft(swings(kept(share), sizes), steps, plant, energy_kwh)

    share, draft = 1.0, attempt(1)
    if not draft.holds:
        if not (nominal := attempt(0)).holds:
            return Cover(None, steered_corridor(nominal.swing, plant, energy_kwh, last_kwh))
        share = largest_share(lambda share: attempt(share).holds)
        draft = attempt(share)
    outages = draft.keep_reserve(kept(share), sizes) if ahead.outages else ()
    draft.lead_back()
    draft.tighten(FLOOR, steps, min(last_kwh, plant.max_kwh))
    floor, ceiling = draft.walls
    return Cover(share, Corridor(floor, np.maximum(ceiling, floor)), outages)


def largest_share(holds: Callable[[float], bool]) -> float:
    """To a thousandth, the largest share that `holds`, given that 0 does and 1 does not."""
    return (bisect(range(1000), False, lo=1, key=lambda k: not holds(k / 1000)) - 1) / 1000


def wanted_corridor(ahead: Problem, sizes: Sizes) -> Corridor:
    """What the whole ranges and outages ask for from any state, as far as the battery allows."""
    plant, swing = plant_of(ahead, sizes), swings(ahead, sizes)
    walls = walls_in(loose_bounds(plant, ahead.steps), swing, 0, plant, True)
    if ahead.outages:
        walls = _with_reserve(ahead, sizes, swing, walls, ahead.outages, ahead.steps, True)
    return Corridor(*walls)


def calm_walls(ahead: Problem, sizes: Sizes, steps: int, energy_kwh: float) -> Floats:
    """What an outage must leave: the corridor with none to come, past `steps` too if it has one."""
    plant, swing = plant_of(ahead, sizes), swings(ahead, sizes)
    bounds = loose_bounds(plant, ahead.steps, energy_kwh)
    if fits(walls := walls_in(bounds, swing, 0, plant, False), plant, energy_kwh):
        return walls
    bounds[:, : steps + 1] = walls_in(bounds[:, : steps + 1].copy(), swing, 0, plant, False)
    return bounds


def _with_reserve(
    ahead: Problem,
    sizes: Sizes,
    swing: Swings,
    calm: Floats,
    outages: Sequence[Outage],
    steps: int,
    giving_way: bool,
) -> Floats:
    """The corridor of the first `steps`, from any of which each outage can be seen out."""
    plant, losses = plant_of(ahead, sizes), [loss_of(ahead, sizes, outage) for outage in outages]
    bounds, top_kwh = calm[:, : steps + 1].copy(), calm[CEILING].copy()
    for _ in range(_TANK_ROUNDS):
        for outage, loss in zip(outages, losses, strict=True):
            stops = np.arange(steps) + outage.steps(ahead.timeline)
            stops[0] += ahead.timeline.late_minutes > 0
            stops = np.minimum(stops, ahead.steps)
            low, high = outage_needs(loss, plant, calm, top_kwh, stops, giving_way)
            np.maximum(bounds[FLOOR, :-1], low, out=bounds[FLOOR, :-1])
            np.minimum(bounds[CEILING, :-1], high, out=bounds[CEILING, :-1])
        walls = walls_in(bounds, swing, 0, plant, giving_way)
        # Fuel is counted under the ceiling, which the reserve may itself have lowered.
        settled = np.array_equal(top_kwh[: steps + 1], walls[CEILING])
        if settled or all(np.isinf(loss.tank_kwh) for loss in losses):
            break
        top_kwh[: steps + 1] = walls[CEILING]
    return walls


class _Draft:
    """The widest corridor within bounds that start out as loose as the measured state."""

    def __init__(self, whole: Swings, steps: int, plant: Plant, energy_kwh: float) -> None:
        self.swing = Swings._make(part[:steps] for part in whole)
        self._steps, self._plant, self._energy_kwh = steps, plant, energy_kwh
        self._bounds = loose_bounds(plant, steps, energy_kwh)
        self._reserve: Floats | None = None
        self.walls = self._walls()
        self.holds = not self.swing.overloaded.any() and fits(self.walls, plant, energy_kwh)

    def keep_reserve(self, ahead: Problem, sizes: Sizes) -> tuple[Outage, ...]:
        """Cover each outage for as many steps as can be, and say how long that is."""
        calm, kept = calm_walls(ahead, sizes, self._steps, self._energy_kwh), list[Outage]()

        def holds(outage: Outage) -> bool:
            outages = [*kept, outage]
            walls = _with_reserve(ahead, sizes, self.swing, calm, outages, self._steps, False)
            if found := fits(walls, self._plant, self._energy_kwh):
                self.walls = self._reserve = walls
            return found

        for outage in ahead.outages:
            if holds(outage):
                kept.append(outage)
                continue
            counts = range(1, outage.steps(ahead.timeline))
            shorter = [replace(outage, hours=count * ahead.step_hours) for count in counts]
            longest = bisect(shorter, False, key=lambda tried: not holds(tried))
            kept += shorter[:longest][-1:]
        return tuple(kept)

    def lead_back(self) -> None:
        """Bring a state that is outside its bounds back as fast as is sure."""
        plant, swing = self._plant, self.swing
        for n in range(self._steps):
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
        narrowest_kwh = NARROWEST * self._plant.max_kwh * np.r_[False, spread > 0]
        width_kwh = np.minimum(narrowest_kwh, self.walls[CEILING] - self.walls[FLOOR])
        tried_kwh = wanted_kwh
        for _ in range(_HALVINGS):
            self._bounds[side, first:] = tried_kwh
            if fits(walls := self._walls(), self._plant, self._energy_kwh, width_kwh):
                self.walls, sure_kwh = walls, tried_kwh
            else:
                wanted_kwh = tried_kwh
            if sure_kwh == wanted_kwh:
                break
            tried_kwh = (sure_kwh + wanted_kwh) / 2
        self._bounds[side, first:] = sure_kwh

    def _walls(self) -> Floats:
        bounds = self._bounds
        if self._reserve is not None:
            (floor, ceiling), (low, high) = self._reserve, bounds
            bounds = np.stack([np.maximum(floor, low), np.minimum(ceiling, high)])
        return walls_in(bounds, self.swing, 0, self._plant, False)
