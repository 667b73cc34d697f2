"""Branch and bound on the sizes, where they are a program's only whole numbers.

HiGHS spends most of its time on cuts and heuristics that two or three whole numbers do not
need. A few LPs, each from the last one's basis, reach the same optimum several times sooner.
"""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.programs.linear import Optimum, Program

_DEVEX = 1


class SizingProgram(Program):
    """A program that branches on the columns given to `branch_on` itself, when it can.

    HiGHS sees costs in units of `cost_unit`, as it can fail on very large ones.
    """

    def __init__(self, cost_unit: float, **options: Any) -> None:
        # The sizes are in every step's rows, which makes steepest-edge weights dear to keep.
        super().__init__(simplex_dual_edge_weight_strategy=_DEVEX, **options)
        self._cost_unit = cost_unit
        self._units = np.empty(0, dtype=np.int64)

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
        self.set_bounds(self._units, low[whole], high[whole])
        self.set_whole(self._units, False)

    def solve(self, seconds: float = math.inf) -> Optimum | None:
        best, unit = self._solve_scaled(time.monotonic() + seconds), self._cost_unit
        return best and replace(best, objective=best.objective * unit, bound=best.bound * unit)

    def _solve_scaled(self, deadline: float) -> Optimum | None:
        if not self.is_mixed:
            best, finished = self._branch(self._units, deadline)
            if finished:
                return best
        self.set_whole(self._units, True)
        return super().solve(max(deadline - time.monotonic(), 0.0))
