"""The recursions of `reserve`, on a battery's true curves. They give values, and no slopes."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.curves import Curves, before_kwh, fullest_kwh, step_of, taper_kw
from firmgrid.model.arrays import Floats


class Moves(NamedTuple):
    """The c − d that takes each step furthest from one side, before any taper.

    A floor has `sign` 1. A ceiling is the floor of the energy's negative, and has −1.
    """

    kw: Floats
    charge_efficiency: Floats
    discharge_draw: Floats
    hours: Floats
    sign: float


@inlined
def _earlier(curves: Curves, moves: Moves, n: int, level_kwh: float) -> float:
    if not moves.hours[n]:
        return level_kwh
    step = step_of(curves, moves.charge_efficiency[n], moves.discharge_draw[n], moves.hours[n])
    kw = moves.kw[n]
    if moves.sign > 0:
        return before_kwh(curves, step, level_kwh, min(kw, taper_kw(curves, level_kwh)))
    return -before_kwh(curves, step, min(-level_kwh, fullest_kwh(curves, kw)), kw)


@compiled
def curved_levels_kwh(curves: Curves, moves: Moves, least: Floats, final_kwh: float) -> Floats:
    """The least energy at each instant from which the `moves` keep every later `least`."""
    levels = np.empty(len(least))
    levels[-1] = max(final_kwh, least[-1])
    for n in range(len(least) - 2, -1, -1):
        levels[n] = max(least[n], _earlier(curves, moves, n, levels[n + 1]))
    return levels


@compiled
def curved_needs_kwh(curves: Curves, moves: Moves, after: Floats, length: int) -> Floats:
    """The same for the `length` steps from each start. Both tables run that far past the last.

    Once a start's levels meet those of the next start, they are the same from there back.
    """
    needs, trail = np.empty(len(after) - length), np.full(len(after), np.nan)
    for start in range(len(needs) - 1, -1, -1):
        n = start + length
        level_kwh = after[n]
        while n > start:
            if level_kwh == trail[n]:
                n, level_kwh = start + 1, trail[start + 1]
            trail[n] = level_kwh
            n -= 1
            level_kwh = max(after[n], _earlier(curves, moves, n, level_kwh))
        needs[start] = trail[start] = level_kwh
    return needs
