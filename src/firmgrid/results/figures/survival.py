"""How long a system carries its critical load through a loss, from each start."""

from dataclasses import dataclass

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import GRID, Generator
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes

LONGEST_HOURS = 14 * 24.0
"""Survival is followed this far, or for twice the longest stated outage if that is more."""


@dataclass(frozen=True, eq=False)
class Survival:
    """`hours` has one entry for each start, and none is above `limit_hours`.

    The three figures are over the first `starts` of them.
    """

    lose: str
    limit_hours: float
    hours: Floats
    starts: int
    min_hours: float
    mean_hours: float
    max_hours: float

    def to_dict(self) -> dict[str, str | float]:
        return {
            name: value for name, value in vars(self).items() if name not in ("hours", "starts")
        }


def survival(problem: Problem, sizes: Sizes, energy_kwh: Floats) -> Survival:
    """From the nominal dispatch's N + 1 energies, at nominal values."""
    from firmgrid.feedback.control.survival import survival_hours

    lose = _loss(problem, sizes)
    stated = max((outage.hours for outage in problem.outages if outage.lose == lose), default=0.0)
    followed = Outage(max(LONGEST_HOURS, 2 * stated), lose)
    hours = counted = survival_hours(problem, sizes, energy_kwh[:-1], followed)
    if stated and not problem.battery.periodic:
        # No reserve is kept for what lies past such a horizon, so those starts are left out.
        counted = hours[: max(problem.steps - Outage(stated).steps(problem.timeline), 0) + 1]
    limit_hours = followed.steps(problem.timeline) * problem.step_hours
    figures = (float(figure(counted)) for figure in (np.min, np.mean, np.max))
    return Survival(lose, limit_hours, hours, len(counted), *figures)


def _loss(problem: Problem, sizes: Sizes) -> str:
    """A stated outage's asset, or else the grid, or an island's largest generator or source."""
    lost = [outage.lose for outage in problem.outages]
    if lost or problem.grid is not None:
        return lost[0] if lost and GRID not in lost else GRID
    pairs = zip(problem.assets, sizes.assets_kw, strict=True)
    return max(
        pairs,
        key=lambda pair: (isinstance(pair[0], Generator) and pair[1] > 0, pair[0].sized, pair[1]),
    )[0].name
