"""Raise an import cap early and gently, when the battery is running out.

Each future is moved to pass through the present measurement, by an amount that fades. The cap
then rises to the least that enough of them could hold.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats

CAP, LIMIT, SHARE, GAIN, DRAW, POWER, HOURS = range(7)
WATCH_HOURS = 18.0
_KEPT_AN_HOUR = 0.8
_HALVINGS = 10


class Watch(NamedTuple):
    """`net_kw[future, step]` is the import with no battery, and `steps` has a row for each step.

    It holds the cap, the import limit, the `SHARE` of futures in which the cap should hold, and
    the battery's two efficiencies, its rating and the step's length.
    """

    net_kw: Floats
    steps: Floats


NO_WATCH = Watch(np.empty((0, 0)), np.empty((0, HOURS + 1)))


@inlined
def holds(net_kw: Floats, steps: Floats, more_kw: float, plant: Plant, energy_kwh: float) -> bool:
    """Whether a battery that charges all it can lasts under the caps, with `more_kw` on each.

    A peak past its rating does not count, since no early giving way would help.
    """
    for n in range(len(net_kw)):
        cap_kw, power_kw = steps[n, CAP] + more_kw, steps[n, POWER]
        kw = min(max(min(cap_kw, steps[n, LIMIT]) - net_kw[n], -power_kw), power_kw)
        energy_kwh += steps[n, HOURS] * kw * steps[n, GAIN if kw > 0 else DRAW]
        binds = cap_kw < min(net_kw[n], steps[n, LIMIT])
        if binds and energy_kwh < plant.min_kwh:
            return False
        energy_kwh = min(max(energy_kwh, plant.min_kwh), plant.max_kwh)
    return True


@compiled
def _through(futures_kw: Floats, n: int, steps: int, net_kw: float, kept: float) -> Floats:
    """The futures from step `n`, each moved to begin at `net_kw`.

    A later step moves as far as it follows step `n` among the futures, and at most by a share
    that is `kept` each step.
    """
    count, mean_kw = len(futures_kw), 0.0
    for k in range(count):
        mean_kw += futures_kw[k, n] / count
    paths, most = np.empty((count, steps)), 1.0
    for j in range(steps):
        together = spread = 0.0
        for k in range(count):
            together += (futures_kw[k, n] - mean_kw) * futures_kw[k, n + j]
            spread += (futures_kw[k, n] - mean_kw) ** 2
        share = min(max(together / spread, 0.0), most) if j and spread > 1e-9 else most
        for k in range(count):
            paths[k, j] = futures_kw[k, n + j] + share * (net_kw - futures_kw[k, n])
        most *= kept
    return paths


@compiled
def raised_cap_kw(
    watch: Watch, n: int, net_kw: float, hours: float, plant: Plant, energy_kwh: float
) -> float:
    """The cap of step `n`, with `hours` of it left and an import of `net_kw` before the battery."""
    cap_kw = float(watch.steps[n, CAP])
    if net_kw <= cap_kw:
        return cap_kw
    step_hours = watch.steps[-1, HOURS]
    steps = watch.steps[n : n + max(round(WATCH_HOURS / step_hours), 1)].copy()
    steps[0, HOURS], kept = hours, _KEPT_AN_HOUR**step_hours
    for j in range(len(steps)):
        if steps[j, CAP] != cap_kw:  # Another charge's cap draws on the battery, but may give way.
            steps[j, LIMIT], steps[j, CAP] = min(steps[j, LIMIT], steps[j, CAP]), np.inf
    paths = _through(watch.net_kw, n, len(steps), net_kw, kept)
    low, high, more_kw = 0.0, net_kw - cap_kw, 0.0
    for _ in range(_HALVINGS + 1):
        held = 0
        for k in range(len(paths)):
            held += holds(paths[k], steps, more_kw, plant, energy_kwh)
        low, high = (low, more_kw) if held >= steps[0, SHARE] * len(paths) else (more_kw, high)
        if high == 0:
            break
        more_kw = (low + high) / 2
    return cap_kw + high
