"""Branch and bound on the sizes, where they are a program's only whole numbers.

HiGHS spends most of its time on cuts and heuristics that two or three whole numbers do not
need. A few LPs, each from the last one's basis, reach the same optimum several times sooner.
"""

import heapq
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.programs.linear import Optimum, Program

_MAX_NODES = 200
_TOLERANCE = 1e-9
_DEVEX = 1

_Node = tuple[float, list[float], list[float]]
"""A lower bound on the cost, and the least and most units to which it applies."""


class SizingProgram(Program):
    """A program that branches on the columns given to `branch_on` itself, when it can.

    HiGHS sees costs in units of `cost_unit`, as it can fail on very large ones.
    """

    def __init__(self, cost_unit: float, **options: Any) -> None:
        # The sizes are in every step's rows, which makes steepest-edge weights dear to keep.
        super().__init__(simplex_dual_edge_weight_strategy=_DEVEX, **options)
        self._cost_unit = cost_unit
        self._units = np.empty(0, dtype=np.int64)
        self._low = self._high = np.empty(0)

    def variables(
        self,
        count: int,
        low: ArrayLike = 0.0,
        high: ArrayLike = math.inf,
        cost: ArrayLike = 0.0,
        whole: ArrayLike = False,
    ) -> Ints:
        return super().variables(count, low, high, np.divide(cost, self._cost_unit), whole)

    def branch_on(self, units: Ints, whole: Flags, low: Floats, high: Floats) -> None:
        self._units = units[whole]
        self._low, self._high = low[whole], high[whole]
        self.set_whole(self._units, False)

    def solve(self, seconds: float = math.inf) -> Optimum | None:
        best, unit = self._solve_scaled(time.monotonic() + seconds), self._cost_unit
        return best and replace(best, objective=best.objective * unit, bound=best.bound * unit)

    def _solve_scaled(self, deadline: float) -> Optimum | None:
        if not self.is_mixed:
            try:
                best, settled = self._search(deadline)
            finally:
                self.set_bounds(self._units, self._low, self._high)
            if settled:
                return best
        self.set_whole(self._units, True)
        return super().solve(max(deadline - time.monotonic(), 0.0))

    def _search(self, deadline: float) -> tuple[Optimum | None, bool]:
        """The best whole point, lowest bound first, and whether that is the last word."""
        nodes: list[_Node] = [(-math.inf, self._low.tolist(), self._high.tolist())]
        best: Optimum | None = None
        for _ in range(_MAX_NODES):
            if not nodes or _cannot_beat(nodes[0][0], best):
                return best, True
            bound, low, high = heapq.heappop(nodes)
            self.set_bounds(self._units, low, high)
            try:
                relaxed = super().solve(max(deadline - time.monotonic(), 0.0))
            except TimeoutError:
                if best is None:
                    raise
                return replace(best, bound=bound, timed_out=True), True
            if relaxed is None or _cannot_beat(relaxed.objective, best):
                continue
            halves = _halves(relaxed.objective, relaxed.values[self._units], low, high)
            for half in halves:
                heapq.heappush(nodes, half)
            if not halves:
                best = relaxed
        return None, False


def _cannot_beat(bound: float, best: Optimum | None) -> bool:
    return best is not None and bound >= best.objective - _TOLERANCE * max(abs(best.objective), 1)


def _halves(bound: float, units: Floats, low: list[float], high: list[float]) -> list[_Node]:
    """The two sides of the choice furthest from a whole number; none if all are whole."""
    units = np.clip(units, low, high)
    off = np.abs(units - np.round(units))
    if off.max(initial=0.0) <= _TOLERANCE:
        return []
    index = int(off.argmax())
    below, above = high.copy(), low.copy()
    below[index], above[index] = math.floor(units[index]), math.ceil(units[index])
    return [(bound, low, below), (bound, above, high)]
