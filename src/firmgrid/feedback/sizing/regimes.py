"""Falling blocks and the like make the bill the least of many convex ones, its regimes.

The cuts describe dispatch, and so hold in all of them. One regime is searched at a time. Each
month then looks for sizes and a regime of its own that would cost less, which bounds every regime.
Pricing what the months find either refutes it, or leads to a better regime.
"""

import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.master import Master
from firmgrid.feedback.sizing.relaxation import Relaxation
from firmgrid.feedback.sizing.rivals import Rivals, all_at_once, month_by_month
from firmgrid.feedback.sizing.safety import fossil_excess_kwh
from firmgrid.model.run import Run
from firmgrid.programs.piecewise import Regime

REGIME_GAP = 3e-3
"""Relative to the cost, as are the next two."""

FAIR_GAP, _ROUGH_GAP = 8e-3, 1e-2
_MOST_REGIMES = 8
_PASSES, _MOST_PASSES = 4, 16
"""Past the first number, the months are asked again only while the gap is not fair."""
_MILPS, _MILP_SECONDS = 3, 3.0


class Found(NamedTuple):
    """A point, its relaxed cost, and the regime that its dispatch is truly in."""

    point: Point
    cost: float
    fits: Regime


Descent = Callable[[float, float], tuple[Found | None, float]]
"""From a relative gap and a cost to beat: the best point in the master's regime, and its bound."""


class Regimes:
    def __init__(self, master: Master, relaxation: Relaxation, descend: Descent, run: Run) -> None:
        self.master, self.relaxation, self.descend, self.run = master, relaxation, descend, run
        self._best: Found | None = None
        self._bound, self._known = -math.inf, math.inf

    def search(self, thorough: bool, known: float) -> tuple[Found | None, float]:
        """The best point found, and a bound for every regime. A plan costs `known` already."""
        self._known = known
        start, self._bound = self.descend(_ROUGH_GAP, math.inf)
        if start is None or self._bound == math.inf:
            return None, self._bound
        self._settle(start.fits)
        if self._best is None:  # The known plan beats that regime here, but perhaps not the others.
            self._best = Found(start.point._replace(regime=start.fits), known, start.fits)
        for count in range(_MOST_PASSES * thorough):
            before = self._gap
            if not self._ask_months(
                REGIME_GAP if count < _PASSES * (known == math.inf) else FAIR_GAP, count in (0, 2)
            ):
                break
            if count >= _PASSES and self._gap > 0.97 * before:
                break
        # Months that pass on credits are tied too closely to be bounded one by one.
        for _ in range(_MILPS * thorough * self.master.layout.problem.costing.net_metering):
            if self._is_within(FAIR_GAP):
                break
            seconds = min(max(self.run.deadline - time.monotonic(), 0.0), _MILP_SECONDS)
            self._hear(all_at_once(self.master, REGIME_GAP / 2, seconds), FAIR_GAP, near=False)
        return self._best, self._bound

    @property
    def _gap(self) -> float:
        return min(self._best.cost, self._known) - self._bound if self._best else 0.0

    @property
    def _to_beat(self) -> float:
        return self._best.cost - 1e-6 * abs(self._best.cost) if self._best else math.inf

    def _is_within(self, gap: float) -> bool:
        return self._best is None or self.run.expired or self._gap <= gap * abs(self._best.cost)

    def _ask_months(self, gap: float, near: bool) -> bool:
        """Whether it may be worth asking again."""
        if self._best is None or self._is_within(gap):
            return False
        self.master.hold(self._best.point.regime)
        rivals = month_by_month(self.master, REGIME_GAP * abs(self._best.cost))
        self._hear(rivals, gap, near)
        return bool(rivals.points)

    def _hear(self, rivals: Rivals, gap: float, near: bool) -> None:
        """With `near`, also try each month's best regime at the best sizes."""
        self._bound, points = max(self._bound, rivals.bound), rivals.points
        if self._best is None or self._is_within(gap):
            return
        if near:
            points = month_by_month(self.master, 0.0, self._best.point.units).points + points
        rival = min(self._priced(points), key=lambda found: found.cost, default=None)
        if rival and rival.cost < self._to_beat:
            self._best = rival
            self._settle(rival.point.regime)

    def _priced(self, points: Iterable[Point]) -> Iterable[Found]:
        """Teach the master about each point, and give those that are safe."""
        master, relaxation = self.master, self.relaxation
        for point in points:
            walls = relaxation.survey.walls(point.units)
            for shortfall in (broken := walls.shortfalls()):
                master.exclude(point, shortfall)
            if not broken and not fossil_excess_kwh(master, relaxation, point, walls):
                cuts = relaxation.bill_cuts(point, walls, bound=self._bound)
                master.cover(point, cuts, every=True)
                cost = master.layout.cost(point, cuts)
                yield Found(point._replace(start_kwh=cuts.start_kwh), cost, cuts.fits)

    def _settle(self, regime: Regime) -> None:
        """Search `regime`, then the one that its best point is truly in, until the two agree."""
        for _ in range(_MOST_REGIMES):
            self.master.hold(regime)
            found, _ = self.descend(0.0, self._to_beat)
            if found is None or found.cost >= self._to_beat:
                return
            self._best, regime = found, found.fits
            if regime == found.point.regime or self.run.expired:
                return
