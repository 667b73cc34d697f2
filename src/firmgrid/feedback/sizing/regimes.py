"""Falling blocks and the like make the bill the least of many convex ones, its regimes.

The cuts describe dispatch, and so hold in all of them. One regime is searched at a time. Each
month then looks for sizes and a regime of its own that would cost less, which bounds every regime.
Pricing what the months find either refutes it, or leads to a better regime.
"""

import math
from typing import NamedTuple, Protocol

from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.master import Master
from firmgrid.model.run import Run
from firmgrid.programs.piecewise import Regime

REGIME_GAP = 2e-3
"""Relative to the cost."""

_ROUGH_GAP = 1e-2
_MOST_REGIMES = 8


class Found(NamedTuple):
    """A point, its relaxed cost, and the regime that its dispatch is truly in."""

    point: Point
    cost: float
    fits: Regime


class Searcher(Protocol):
    def descend(self, gap: float, to_beat: float) -> tuple[Found | None, float]:
        """The best point in the master's regime, to a relative `gap`, and the regime's bound."""

    def price(self, point: Point) -> Found | None:
        """Teach the master about one point. None if it is not safe."""


def over_regimes(
    master: Master, searcher: Searcher, run: Run, passes: int
) -> tuple[Found | None, float]:
    """The best point found, and a bound for every regime after at most `passes` of the months."""
    start, bound = searcher.descend(_ROUGH_GAP, math.inf)
    if start is None or bound == math.inf:
        return None, bound
    best = _settle(master, searcher, run, start.fits, None)
    for count in range(passes):
        if best is None or run.expired or best.cost - bound <= REGIME_GAP * abs(best.cost):
            break
        master.hold(best.point.regime)
        least, rivals = master.rivals(REGIME_GAP * abs(best.cost))
        bound = max(bound, least)
        import time; print("   ",round(time.process_time(),2), round(best.cost), 1-bound/best.cost, [p.units.round().tolist() for p in rivals[:3]], len(rivals)) #DBG
        if not rivals or best.cost - bound <= REGIME_GAP * abs(best.cost):
            break
        near = master.rivals(0.0, best.point.units)[1][:1] if count in (0, 2) else []
        priced = [found for point in (*near, *rivals) if (found := searcher.price(point))]
        if priced and (rival := min(priced, key=lambda found: found.cost)).cost < _to_beat(best):
            best = _settle(master, searcher, run, rival.point.regime, rival)
    return best or start, bound


def _settle(
    master: Master, searcher: Searcher, run: Run, regime: Regime, best: Found | None
) -> Found | None:
    """Search `regime`, then the one that its best point is truly in, until the two agree."""
    for _ in range(_MOST_REGIMES):
        master.hold(regime)
        found, _ = searcher.descend(0.0, _to_beat(best))
        if found is None or found.cost >= _to_beat(best):
            break
        best, regime = found, found.fits
        if regime == found.point.regime or run.expired:
            break
    return best


def _to_beat(best: Found | None) -> float:
    return math.inf if best is None else best.cost - 1e-6 * abs(best.cost)
