"""The compiled recursions of the corridor. Every table has a form in each row."""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats


@compiled
def gains_kwh(
    room: Floats, slopes: Floats, rising: Floats, falling: Floats, per_kw: Floats, power: Floats
) -> Floats:
    """What each step can add to the store: its `room` times a factor, or the power's worth."""
    gains = np.empty((len(room), len(power)))
    for n in range(len(room)):
        factor = rising[n] if room[n] > 0 else falling[n]
        if factor * room[n] < per_kw[n] * power[0]:
            gains[n, 0] = factor * room[n]
            for k in range(1, len(power)):
                gains[n, k] = factor * slopes[k - 1, n]
        else:
            for k in range(len(power)):
                gains[n, k] = per_kw[n] * power[k]
    return gains


@compiled
def levels_kwh(gains: Floats, least: Floats, final: Floats, periodic: bool) -> Floats:
    """level[n] = max(least[n], level[n + 1] − gain[n]). `least` may be one row for all steps.

    A periodic level ends where it begins, so a second lap runs until it meets the first.
    """
    steps, width = gains.shape
    levels = np.empty((steps + 1, width))
    for k in range(width):
        levels[steps, k] = final[k]
    for lap in range(1 + periodic):
        for n in range(steps - 1, -1, -1):
            row = min(n, len(least) - 1)
            carried = levels[n + 1, 0] - gains[n, 0]
            if lap and carried <= levels[n, 0]:
                break
            for k in range(width):
                levels[n, k] = (
                    levels[n + 1, k] - gains[n, k] if carried > least[row, 0] else least[row, k]
                )
        for k in range(width if periodic and not lap else 0):
            levels[steps, k] = levels[0, k]
    return levels


@compiled
def outage_needs_kwh(gains: Floats, after: Floats, length: int) -> Floats:
    """need[n] = the most, over m = n…n + length, of after[m] less the gains from n to m.

    Both tables run `length` steps past the last start. A queue keeps the ends that can still be
    the worst, so the time does not depend on `length`.
    """
    total, width = after.shape
    sums = np.zeros((total, width))
    for n in range(total - 1):
        for k in range(width):
            sums[n + 1, k] = sums[n, k] + gains[n, k]
    needs, queue = np.empty((total - length, width)), np.empty(total, np.int64)
    head = tail = 0
    for n in range(total - 1, -1, -1):
        depth = after[n, 0] - sums[n, 0]
        while tail > head and after[queue[tail - 1], 0] - sums[queue[tail - 1], 0] <= depth:
            tail -= 1
        queue[tail] = n
        tail += 1
        head += queue[head] > n + length
        for k in range(width if n < len(needs) else 0):
            needs[n, k] = after[queue[head], k] - (sums[queue[head], k] - sums[n, k])
    return needs
