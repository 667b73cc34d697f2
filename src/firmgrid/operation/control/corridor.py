"""The corridor from a measured state, for as much of the ranges and outages as can be covered."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import RESERVE
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.ahead import Ahead
from firmgrid.operation.control.outages import loss_of, outage_needs
from firmgrid.operation.control.swings import Swings, swings
from firmgrid.operation.control.walls import (
    CEILING,
    FLOOR,
    fits,
    held_share,
    holds,
    loose_bounds,
    reach_kwh,
    steered_corridor,
    tightened,
    walls_in,
)

_TANK_ROUNDS = 4


class Cover(NamedTuple):
    """`share` of each range is covered. None means that even the nominal path must breach.

    `outages` are those of the problem, cut to the length that is covered from every step.
    """

    share: float | None
    corridor: Corridor
    outages: tuple[Outage, ...] = ()


def cover(ahead: Ahead, steps: int, energy_kwh: float, last_kwh: float) -> Cover:
    """For the first `steps` of `ahead`, whose later steps are those that an outage can run into.

    The ranges come first, then the outages in their order, then a return to the battery's bounds,
    then the reserve that the case asks for, then ending at `last_kwh`.
    """
    plant, bounds = ahead.plant, loose_bounds(ahead.plant, steps, energy_kwh)
    share, swing = 1.0, ahead.swing
    if not holds(swing, bounds, plant, energy_kwh):
        if not holds(nominal := ahead.swing_at(0.0, steps), bounds, plant, energy_kwh):
            return Cover(None, steered_corridor(nominal, plant, energy_kwh, last_kwh))
        if ahead.straight:
            share = held_share(
                ahead.nominal[:steps], ahead.whole[:steps], bounds, plant, energy_kwh
            )
        else:
            share = largest_share(
                lambda s: holds(ahead.swing_at(s, steps), bounds, plant, energy_kwh)
            )
        swing = ahead.swing_at(share, steps)
    draft = _Draft(swing, bounds, plant, energy_kwh)
    outages = draft.keep_reserve(ahead.narrowed(share), ahead.sizes) if ahead.outages else ()
    draft.lead_back()
    if ahead.reserved:
        draft.raise_floor(_asked_kwh(ahead.problem, ahead.sizes)[: steps + 1])
    draft.tighten(FLOOR, steps, min(last_kwh, plant.max_kwh))
    floor, ceiling = draft.walls[FLOOR], draft.walls[CEILING]
    return Cover(share, Corridor(floor, np.maximum(ceiling, floor)), outages)


def _asked_kwh(ahead: Problem, sizes: Sizes) -> Floats:
    return replace(ahead.battery, soc_initial=0.0).least_socs(ahead.nominal) * sizes.battery_kwh


def with_kept_reserve(ahead: Problem, sizes: Sizes, floor_kwh: Floats) -> Problem:
    """The problem with the part of `soc_reserve` that a plan's floor holds."""
    if not (ahead.battery.reserved and sizes.battery_kwh):
        return ahead
    held_kwh = np.minimum(np.append(np.inf, floor_kwh[1:-1]), floor_kwh[1:])
    socs = ahead.nominal[RESERVE.name].copy()
    kept = socs[: len(held_kwh)]
    np.minimum(kept, held_kwh / sizes.battery_kwh - ahead.battery.soc_error, out=kept)
    return replace(ahead, ranges=ahead.ranges | {RESERVE.name: Box.certain(socs)})


def largest_share(sure: Callable[[float], bool]) -> float:
    """To a thousandth, the largest share that is `sure`, given that 0 is and 1 is not."""
    return (bisect(range(1000), False, lo=1, key=lambda k: not sure(k / 1000)) - 1) / 1000


def wanted_walls(ahead: Ahead) -> Floats:
    """What the whole ranges and outages ask for from any state, as far as the battery allows."""
    plant, swing, sizes, steps = ahead.plant, ahead.swing, ahead.sizes, len(ahead.whole)
    walls = walls_in(loose_bounds(plant, steps), swing, 0, plant, True)
    if ahead.outages:
        walls = _with_reserve(ahead.problem, sizes, swing, walls, ahead.outages, steps, True)
    if ahead.reserved:
        np.maximum(walls[FLOOR], _asked_kwh(ahead.problem, sizes), out=walls[FLOOR])
        walls = walls_in(walls, swing, 0, plant, True)
    return walls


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

    def __init__(self, swing: Swings, bounds: Floats, plant: Plant, energy_kwh: float) -> None:
        self.swing, self._bounds, self._steps = swing, bounds, bounds.shape[1] - 1
        self._plant, self._energy_kwh = plant, energy_kwh
        self._reserve: Floats | None = None
        self.walls = self._walls()

    def keep_reserve(self, ahead: Problem, sizes: Sizes) -> tuple[Outage, ...]:
        """Cover each outage for as many steps as can be, and say how long that is."""
        calm, kept = calm_walls(ahead, sizes, self._steps, self._energy_kwh), list[Outage]()

        def sure(outage: Outage) -> bool:
            outages = [*kept, outage]
            walls = _with_reserve(ahead, sizes, self.swing, calm, outages, self._steps, False)
            if found := fits(walls, self._plant, self._energy_kwh):
                self.walls = self._reserve = walls
            return found

        for outage in ahead.outages:
            if sure(outage):
                kept.append(outage)
                continue
            counts = range(1, outage.steps(ahead.timeline))
            shorter = [replace(outage, hours=count * ahead.step_hours) for count in counts]
            longest = bisect(shorter, False, key=lambda tried: not sure(tried))
            kept += shorter[:longest][-1:]
        return tuple(kept)

    def lead_back(self) -> None:
        """Bring a state that is outside its bounds back as fast as is sure."""
        plant, swing = self._plant, self.swing
        for n in range(self._steps):
            low, high = self._bounds[FLOOR, n], self._bounds[CEILING, n]
            if plant.min_kwh <= low and high <= plant.max_kwh:
                break
            self.tighten(FLOOR, n + 1, min(low + swing.most_kwh[n], plant.min_kwh))
            self.tighten(CEILING, n + 1, max(high + swing.least_kwh[n], plant.max_kwh))

    def raise_floor(self, wanted_kwh: Floats) -> None:
        """Raise the floor as near to `wanted_kwh` as is sure."""
        reach = reach_kwh(self.swing, self._plant, self._energy_kwh, self.walls[CEILING])
        sure_kwh = self._bounds[FLOOR].copy()
        lacking_kwh = np.maximum(np.minimum(wanted_kwh, reach) - sure_kwh, 0.0)

        def sure(share: float) -> bool:
            self._bounds[FLOOR] = sure_kwh + share * lacking_kwh
            return fits(self._walls(), self._plant, self._energy_kwh)

        if not sure(1.0):
            sure(largest_share(sure))
        self.walls = self._walls()

    def tighten(self, side: int, first: int, wanted_kwh: float) -> None:
        """From instant `first` on, move one side's bound as near to `wanted_kwh` as is sure."""
        sure_kwh = self._bounds[side, first]
        if wanted_kwh <= sure_kwh if side == FLOOR else wanted_kwh >= sure_kwh:
            return
        state = self.swing, self._plant, self._energy_kwh
        self.walls, self._bounds[side, first:] = tightened(
            self.walls, self._inside(), side, first, float(wanted_kwh), sure_kwh, *state
        )

    def _inside(self) -> Floats:
        if self._reserve is None:
            return self._bounds
        (floor, ceiling), (low, high) = self._reserve, self._bounds
        return np.stack([np.maximum(floor, low), np.minimum(ceiling, high)])

    def _walls(self) -> Floats:
        return walls_in(self._inside(), self.swing, 0, self._plant, False)
