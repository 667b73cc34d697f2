"""Local reduction for the corridor: each worst window of steps is one cut on the sizes."""

from collections.abc import Callable, Iterator

import numpy as np

from firmgrid.feedback.corridor import Surveyor, Walls, exact_walls
from firmgrid.feedback.master import Master, Point, Region
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.programs.linear import SolverError

PV = 2
"""The PV's place among the catalogue's choices."""

_MOST_CUTS = 1000


def safe_points(
    master: Master, on_cut: Callable[[float, str], None] | None = None
) -> Iterator[tuple[Point, Walls, float]]:
    """The master's next point that is safe in its region's relaxation, with its bound.

    The caller adds rows between points. The points run out when no sizes are safe.
    """
    catalogue = master.problem.catalogue
    surveyor = Surveyor(master.problem, *(catalogue.sizes(units).pv_kw for units in master.region))
    cuts = 0
    while solved := master.solve():
        point, bound = solved
        walls = surveyor.walls(catalogue.sizes(point.units))
        broken = [item for item in walls.shortfalls() if item.amount > walls.tolerance]
        for shortfall in broken:
            master.exclude(point, shortfall)
        if broken and on_cut:
            worst = max(broken, key=lambda shortfall: shortfall.amount)
            on_cut(worst.amount, worst.label)
        if not broken and not master.keep_start_inside(point, walls):
            yield point, walls, bound
        elif (cuts := cuts + 1) > _MOST_CUTS:
            raise SolverError("the corridor did not settle; the numbers may be badly scaled")


def safe_point(problem: Problem, run: Run) -> Point | None:
    """Any sizes that keep every limit, or None if there are none. No dispatch is needed."""
    masters = [Master(problem, Region(problem.catalogue.low, problem.catalogue.high))]
    while masters:
        master = masters.pop()
        for point, walls, _ in safe_points(master):
            if exact_walls(problem, walls.sizes).safe:
                return point
            run.seconds_left()
            parts = halves(problem, master.region, point, PV)
            masters += [Master(problem, part, master.rows) for part in reversed(parts)]
            break
    return None


def halves(problem: Problem, region: Region, point: Point, axis: int) -> list[Region]:
    """The region cut in two near `point`; nothing if it is too thin to cut."""
    low, high = region.low[axis], region.high[axis]
    if high - low <= 1e-10 * max(high, 1.0):
        return []
    margin = (high - low) / 8
    below = above = float(np.clip(point.units[axis], low + margin, high - margin))
    if problem.catalogue.whole[axis]:
        below, above = np.floor(below), np.floor(below) + 1
    chosen = np.arange(3) == axis
    return [
        Region(region.low, np.where(chosen, below, region.high)),
        Region(np.where(chosen, above, region.low), region.high),
    ]
