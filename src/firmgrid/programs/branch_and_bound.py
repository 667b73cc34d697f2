"""Branch and bound over LPs whose bounds are proved, so that its own bound is too."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs.form import Optimum

_MAX_NODES = 200
_TOLERANCE = 1e-9

_Node = tuple[float, list[float], list[float]]
"""A lower bound on the cost, and the least and most values to which it applies."""


def branch_and_bound(
    relax: Callable[[Floats, Floats], Optimum | None],
    whole: Ints,
    low: Floats,
    high: Floats,
    best: Optimum | None = None,
) -> tuple[Optimum | None, bool]:
    """The best point that is whole in the columns `whole`, and whether the search finished.

    `relax` solves the LP with those columns between two bounds. `best` is a point to beat.
    """
    nodes: list[_Node] = [(-math.inf, low.tolist(), high.tolist())]
    closed, timed_out, failure = math.inf, False, None
    for _ in range(_MAX_NODES):
        if not nodes or _cannot_beat(nodes[0][0], best):
            break
        bound, least, most = heapq.heappop(nodes)
        try:
            relaxed = relax(np.array(least), np.array(most))
        except (TimeoutError, SolverError) as error:
            closed, failure = min(closed, bound), error
            if timed_out := isinstance(error, TimeoutError):
                break
            continue
        if relaxed is None:
            continue
        bound, halves = max(bound, relaxed.bound), []
        if not _cannot_beat(relaxed.objective, best):
            halves = _halves(bound, relaxed.values[whole], least, most)
            best = best if halves else relaxed
        for half in halves:
            heapq.heappush(nodes, half)
        closed = closed if halves else min(closed, bound)
    finished = timed_out or not nodes or _cannot_beat(nodes[0][0], best)
    if best is None:
        if failure:
            raise failure
        return None, finished
    bound = min(closed, nodes[0][0] if nodes else math.inf, best.objective)
    return replace(best, bound=bound, timed_out=timed_out), finished


def _cannot_beat(bound: float, best: Optimum | None) -> bool:
    return best is not None and bound >= best.objective - _TOLERANCE * abs(best.objective)


def _halves(bound: float, values: Floats, low: list[float], high: list[float]) -> list[_Node]:
    """The two sides of the value furthest from a whole number; none if all are whole."""
    values = np.clip(values, low, high)
    off = np.abs(values - np.round(values))
    if off.max(initial=0.0) <= _TOLERANCE:
        return []
    index = int(off.argmax())
    below, above = high.copy(), low.copy()
    below[index], above[index] = math.floor(values[index]), math.ceil(values[index])
    return [(bound, low, below), (bound, above, high)]
