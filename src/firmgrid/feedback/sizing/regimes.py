"""Falling blocks and the like make the bill the least of many convex ones, its regimes.

The cuts describe dispatch, and so hold in all of them. Each regime is searched on its own, and
the master with its binaries whole then names the next one, and bounds them all.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.master import Master
from firmgrid.model.run import Run
from firmgrid.programs.piecewise import Regime

REGIME_GAP = 1e-3
"""Relative to the cost."""

_ROUGH_GAP = 3e-3
_MOST_SECONDS = 20.0


class Found(NamedTuple):
    """A point, its relaxed cost, and the regime that its dispatch is truly in."""

    point: Point
    cost: float
    fits: Regime


Descent = Callable[[float, float], tuple[Found | None, float]]
"""From a relative gap and a cost to beat: the best point in the master's regime, and its bound."""


def over_regimes(
    master: Master, descend: Descent, run: Run, tries: int
) -> tuple[Found | None, float]:
    """The best point found in `tries` regimes of the master's choice, and a bound for all."""
    start, bound = descend(_ROUGH_GAP, math.inf)
    if start is None or bound == math.inf:
        return None, bound
    best, regime, seen = None, start.fits, set()
    while regime not in seen:
        seen.add(regime)
        master.hold(regime)
        found, _ = descend(0.0 if best is None else REGIME_GAP / 10, _to_beat(best))
        if found and found.cost < _to_beat(best):
            best = found
            if found.fits not in seen and not run.expired:
                regime = found.fits
                continue
        if best is None or run.expired or bound >= best.cost - REGIME_GAP * abs(best.cost):
            break
        seconds = min(max(run.deadline - time.monotonic(), 0.0), _MOST_SECONDS)
        named = master.best_regime(REGIME_GAP / 3, seconds)
        regime, bound = named[0], max(bound, named[1])
        if (tries := tries - 1) < 0 or bound >= best.cost - REGIME_GAP * abs(best.cost):
            break
    return best or start, bound


def _to_beat(best: Found | None) -> float:
    return math.inf if best is None else best.cost - 1e-6 * abs(best.cost)
