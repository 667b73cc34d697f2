"""Carbon dioxide in tonnes a year, at nominal values."""

from dataclasses import dataclass

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


@dataclass(frozen=True)
class Emissions:
    """Of import and generators. "Before" and "without" are as in `Finance`.

    What export may avoid elsewhere is stated apart, and is not subtracted.
    """

    tonnes_per_year: float
    tonnes_per_year_before: float | None
    tonnes_per_year_without: float | None
    export_tonnes_per_year: float
    by_asset: dict[str, float]


def emissions(problem: Problem, plan: Plan, before: Plan | None) -> Emissions | None:
    """None if the case states no emission factor."""
    factors: dict[int, Floats | float] = {
        at: generator.co2_kg_per_kwh
        for at, generator in problem.of_kind(Generator).items()
        if generator.co2_kg_per_kwh is not None
    }
    grid = problem.grid_co2_kg_per_kwh
    if problem.grid is not None and grid is not None:
        factors[problem.grid] = grid
    if not factors:
        return None

    def tonnes(kw: Floats | float, kg_per_kwh: Floats | float) -> float:
        kg = np.sum(problem.lengths_hours * np.maximum(kw, 0) * kg_per_kwh)
        return float(kg) / 1000 * HOURS_PER_YEAR / problem.timeline.hours

    def by_asset(kw: Floats) -> dict[str, float]:
        return {problem.assets[at].name: tonnes(kw[at], factor) for at, factor in factors.items()}

    own, load_kw = by_asset(plan.flows.kw), Supply(problem, problem.nominal).load_kw
    export_kw = -physics.grid_kw(problem, plan.flows)
    return Emissions(
        tonnes_per_year=sum(own.values()),
        tonnes_per_year_before=sum(by_asset(before.flows.kw).values()) if before else None,
        tonnes_per_year_without=None if grid is None else tonnes(load_kw, grid),
        export_tonnes_per_year=0.0 if grid is None else tonnes(export_kw, grid),
        by_asset=own,
    )
