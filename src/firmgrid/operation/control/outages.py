"""The law in an outage, and the energies from which it is sure to see one out.

An outage has its own corridor, inside the one that must hold after it. The battery is kept as
full as it can be without fuel from a tank, which is burnt as late as possible.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading, after_kwh, follow_target, keep_safe
from firmgrid.feedback.curves import curves_of
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations.power_limits import allowed_kw
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, Outage, Problem
from firmgrid.model.quantities import CHARGE, DRAW
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.battery import readings, terms_at
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.swings import SLACK, Swings, changes_kwh, extremes, swings_of
from firmgrid.operation.control.walls import CEILING, FLOOR, walls_in

SPARING = 2
"""The row after the floor and the ceiling. Below it, fuel goes further if it serves the load now
than if it must charge the battery later."""


class Loss(NamedTuple):
    """Each step's worst case with one asset gone.

    The offers allow a c − d of `most_kw`, or `resting_kw` with no fuel from a tank. A step stores
    `covering_kwh` if that fuel covers the deficit and no more. A tank that lasts is infinite.
    """

    swing: Swings
    table: Floats
    most_kw: Floats
    resting_kw: Floats
    covering_kwh: Floats
    tank_kwh: float


def spared_places(problem: Problem, outage: Outage) -> list[int]:
    """The assets whose fuel is spared: those that could run dry, or else all with a tank."""
    limited = [at for at, asset in enumerate(problem.assets) if asset.outage_kwh is not None]
    return problem.binding_tanks(outage) or limited


def loss_of(problem: Problem, sizes: Sizes, outage: Outage) -> Loss:
    tanks = problem.binding_tanks(outage)
    if tanks:  # The checker counts fuel at the worst efficiencies of any step.
        gain, draw, each = problem.ranges[CHARGE.name], problem.ranges[DRAW.name], problem.steps
        gain = replace(gain, low=np.full(each, gain.low.min()))
        draw = replace(draw, high=np.full(each, draw.high.max()))
        problem = replace(problem, ranges=problem.ranges | {CHARGE.name: gain, DRAW.name: draw})
    short, zeros = Supply(problem, problem.corner(DRAIN), outage), np.zeros(problem.steps)
    table, power_kw = step_table(problem, sizes, np.inf), sizes.battery_kw * short.battery_uptime
    table[:, -2] = power_kw
    most_kw = allowed_kw(short, sizes)[1] + zeros
    resting_kw = short.room_without(*spared_places(problem, outage)).at(sizes) + zeros
    covering_kw = np.where(resting_kw > 0, resting_kw, np.minimum(most_kw, 0))
    ends, curves = extremes(problem, sizes, outage), curves_of(problem.battery, sizes)
    covering_kwh = changes_kwh(covering_kw, ends, curves)
    tank_kwh = sum(problem.assets[at].outage_kwh or 0.0 for at in tanks) if tanks else np.inf
    swing = swings_of(ends, ends, 1.0, curves)
    return Loss(swing, table, most_kw, resting_kw, covering_kwh, float(tank_kwh))


@compiled
def outage_levels(
    loss: Loss, plant: Plant, after: Floats, first: int, stop: int, giving_way: bool
) -> Floats:
    """Three levels at the instants `first` to `stop`, at any of which the outage may end."""
    levels = np.empty((3, stop - first + 1))
    walls = walls_in(after[:, first : stop + 1].copy(), loss.swing, first, plant, giving_way)
    sparing = -np.inf
    for n in range(stop - first, -1, -1):
        sparing = min(max(sparing, walls[FLOOR, n]), walls[CEILING, n])
        levels[FLOOR, n], levels[CEILING, n] = walls[FLOOR, n], walls[CEILING, n]
        levels[SPARING, n] = sparing
        sparing -= loss.covering_kwh[first + n - 1] if n else 0.0
    return levels


@compiled
def outage_kw(
    levels: Floats, end: int, resting_kw: float, plant: Plant, worst: Reading, best: Reading
) -> float:
    """The c − d to hold until instant `end` of the levels."""
    kw = follow_target(levels[CEILING, end], resting_kw, levels[SPARING, end], plant, worst)
    return keep_safe(kw, levels[FLOOR, end], levels[CEILING, end], plant, worst, best)


@compiled
def outage_needs(
    loss: Loss, plant: Plant, after: Floats, top_kwh: Floats, stops: Ints, giving_way: bool
) -> Floats:
    """The least and the most energy for an outage from each step until its `stops`.

    Where none will do, the least is past any that can be stored, or full if `giving_way`.
    Fuel is counted as if no more than `top_kwh` could be stored.
    """
    needs, slack_kwh = np.empty((2, len(stops))), SLACK * plant.max_kwh
    never_kwh = plant.max_kwh if giving_way else 2 * after[CEILING].max() + 1
    for first, stop in enumerate(stops):
        levels = outage_levels(loss, plant, after, first, stop, giving_way)
        low, high = levels[FLOOR, 0], levels[CEILING, 0]
        for n in range(0 if giving_way else stop - first):
            closed = levels[FLOOR, n + 1] > levels[CEILING, n + 1] + slack_kwh
            low = never_kwh if closed or loss.swing.overloaded[first + n] else low
        if low <= high + slack_kwh and not _fuel_lasts(loss, plant, levels, top_kwh, first, low):
            short, low = low, min(high, top_kwh[first])
            if not _fuel_lasts(loss, plant, levels, top_kwh, first, low):
                short = low = never_kwh
            while low - short > slack_kwh:
                if _fuel_lasts(loss, plant, levels, top_kwh, first, (short + low) / 2):
                    low = (short + low) / 2
                else:
                    short = (short + low) / 2
        needs[FLOOR, first], needs[CEILING, first] = low, high
    return needs


@compiled
def _fuel_lasts(
    loss: Loss, plant: Plant, levels: Floats, top_kwh: Floats, first: int, energy_kwh: float
) -> bool:
    """Run the law through the worst case."""
    left_kwh = loss.tank_kwh * (1 + SLACK) + SLACK
    for end in range(1, levels.shape[1] if left_kwh < np.inf else 0):
        n = first + end - 1
        _, worst, best = readings(energy_kwh, -np.inf, loss.most_kw[n], terms_at(loss.table, n))
        kw = outage_kw(levels, end, loss.resting_kw[n], plant, worst, best)
        left_kwh -= worst.hours * max(kw - loss.resting_kw[n], 0.0)
        energy_kwh = min(after_kwh(kw, plant, worst), top_kwh[n + 1])
        if left_kwh < 0:
            return False
    return True
