"""Whole sizes for the method `nlp`. Rounding up is not enough: more PV can break a limit."""

import heapq
import math
from itertools import count

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.open_loop.paper.smooth import Local

_MAX_BRANCHES = 200
_WHOLE = 1e-6


def make_whole(local: Local, sizes: Ints) -> Floats | None:
    """A solution in which the columns `sizes` are whole, by branching on them, cheapest first."""
    queue: list[tuple[float, int, Floats, Floats, Floats]] = []
    order = count()

    def explore(low: Floats, high: Floats, start: Floats) -> None:
        local.low[sizes], local.high[sizes] = low, high
        if (low <= high).all() and (values := local.relaxed(start)) is not None:
            heapq.heappush(queue, (local.objective(values), next(order), low, high, values))

    explore(local.low[sizes], local.high[sizes], np.clip(0.0, local.low, local.high))
    for _ in range(_MAX_BRANCHES):
        if not queue:
            break
        _, _, low, high, values = heapq.heappop(queue)
        nearest = np.round(values[sizes])
        gaps = np.abs(values[sizes] - nearest)
        if (gaps <= _WHOLE).all():
            local.low[sizes] = local.high[sizes] = nearest
            if (solution := local.tightened(values)) is not None:
                return solution
            if (low == high).all():
                continue
        # Sizes that suit only the relaxation are split off too, so that the search goes on.
        index = int(np.where(low < high, gaps, -1).argmax())
        cut = min(math.floor(values[sizes[index]] + _WHOLE), high[index] - 1)
        here = np.arange(len(sizes)) == index
        explore(np.where(here, cut + 1, low), high, values)
        explore(low, np.where(here, cut, high), values)
    return None
