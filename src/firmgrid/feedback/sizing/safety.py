"""Local reduction for the corridor: each worst window of steps is one cut on the sizes."""

from collections.abc import Callable, Iterator

import numpy as np

from firmgrid.feedback.corridor.walls import Survey, Walls, walls_at
from firmgrid.feedback.dispatch.market import Bands
from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.layout import Layout
from firmgrid.feedback.sizing.master import Master
from firmgrid.feedback.sizing.relaxation import Relaxation
from firmgrid.feedback.space import Region, Space
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.sizes import Sizes
from firmgrid.programs.linear import SolverError

_MOST_CUTS = 3000
_UNSETTLED = "the corridor did not settle; the numbers may be badly scaled"


def safe_points(
    master: Master,
    survey: Survey,
    on_cut: Callable[[float, str], None] | None = None,
) -> Iterator[tuple[Point, Walls, float]]:
    """The master's next point that is safe in its region's relaxation, with its bound.

    The caller adds rows between points. The points run out when no sizes are safe.
    """
    cuts = 0
    while solved := master.solve():
        point, bound = solved
        walls = survey.walls(point.units)
        broken = walls.shortfalls()
        if master.on_curves and not broken:
            broken = survey.true_shortfalls(point.units)
        for shortfall in broken:
            master.exclude(point, shortfall)
        if broken and on_cut:
            worst = max(broken, key=lambda shortfall: shortfall.amount)
            on_cut(worst.amount, worst.label(walls.problem))
        if not broken and not master.keep_start_inside(point, walls):
            yield point, walls, bound
        elif (cuts := cuts + 1) > _MOST_CUTS:
            raise SolverError(_UNSETTLED)


def fossil_excess_kwh(master: Master, relaxation: Relaxation, point: Point, walls: Walls) -> float:
    """How far the point must miss the renewable goal, if it must. The master learns why."""
    layout = master.layout
    if not layout.has_goal:
        return 0.0
    cuts = relaxation.fossil_cuts(point, walls)
    excess_kwh = cuts.total - layout.budget_kwh
    master.cover(point, cuts)
    return excess_kwh if excess_kwh > layout.slack_kwh else 0.0


def safe_point(layout: Layout, run: Run) -> Point | None:
    """The sizes of least capital that keep every limit and the goal, or None if there are none."""
    space, bands = layout.space, Bands(layout.space, layout.supply)
    masters = [Master(layout, space.everything)]
    while masters:
        master = masters.pop()
        master.on_curves = layout.problem.battery.curved
        relaxation = Relaxation(layout, bands, master.region)
        for count, (point, walls, _) in enumerate(safe_points(master, relaxation.survey)):
            if count > _MOST_CUTS:
                raise SolverError(_UNSETTLED)
            if fossil_excess_kwh(master, relaxation, point, walls):
                continue
            if relaxation.survey.exact or walls_at(space, point.units).safe:
                return point
            run.seconds_left()
            parts = halves(space, master.region, point, forcing_axis(relaxation))
            masters += [Master(layout, part, master.rows) for part in reversed(parts)]
            break
    return None


def safe_sizes(problem: Problem, run: Run) -> Sizes | None:
    layout = Layout(problem)
    point = safe_point(layout, run)
    return None if point is None else layout.space.sizes(point.units)


def forcing_axis(relaxation: Relaxation) -> int | None:
    """The choice whose width leaves the forced surplus most in doubt."""
    low, high = relaxation.region
    doubts = [np.abs(side.spare.slopes).sum(axis=1) for side in relaxation.survey.floods]
    doubt = np.sum(doubts, axis=0) * (high - low)
    return int(doubt.argmax()) if doubt.any() else None


def halves(space: Space, region: Region, point: Point, axis: int | None) -> list[Region]:
    """The region cut in two near `point`; nothing if it is too thin to cut."""
    if axis is None:
        return []
    low, high = region.low[axis], region.high[axis]
    if high - low <= 1e-10 * max(high, 1.0):
        return []
    margin = (high - low) / 8
    below = above = float(np.clip(point.units[axis], low + margin, high - margin))
    if space.whole[axis]:
        below, above = np.floor(below), np.floor(below) + 1
    chosen = np.arange(len(region.low)) == axis
    return [
        Region(region.low, np.where(chosen, below, region.high)),
        Region(np.where(chosen, above, region.low), region.high),
    ]
