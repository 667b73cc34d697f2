"""The choices that are still open, and quantities that are linear in them.

A *form* is a row of numbers: a value at some point, then its slope in each open choice.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.supply import Linear
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import FIRST_ASSET, Sizes


class Region(NamedTuple):
    """A box of the open choices."""

    low: Floats
    high: Floats


class Line(NamedTuple):
    """base + units · slopes in each step. `slopes` has a row for each open choice."""

    base: Floats
    slopes: Floats

    def at(self, units: Floats) -> Floats:
        # At this shape, waking the threads behind `@` takes longer than the sum.
        values: Floats = self.base + np.einsum("k,kn->n", units, self.slopes)
        return values

    def times(self, factor: Floats | float) -> "Line":
        return Line(factor * self.base, factor * self.slopes)

    def forms(self, units: Floats) -> Floats:
        return np.column_stack([self.at(units), self.slopes.T])

    def ends(self, region: Region) -> tuple[Floats, Floats]:
        """The least and the most that each step can be in `region`."""
        spans = (region.high - region.low)[:, None] * self.slopes
        lowest = self.at(region.low)
        return lowest + np.minimum(spans, 0).sum(axis=0), lowest + np.maximum(spans, 0).sum(axis=0)


class Space:
    """`per_unit` has a row for each size, and a column for each open choice."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        catalogue = problem.catalogue
        self.free = catalogue.free
        self.whole = catalogue.whole[self.free]
        self.everything = Region(catalogue.low[self.free], catalogue.high[self.free])
        self.per_unit = catalogue.matrix[:, self.free]
        settled = catalogue.low.copy()
        settled[self.free] = 0
        self.fixed = catalogue.matrix @ settled

    def sizes(self, units: Floats) -> Sizes:
        return Sizes.of(self.fixed + self.per_unit @ units)

    def units(self, sizes: Sizes) -> Floats:
        return self.problem.catalogue.units(sizes)[self.free]

    def snap(self, units: Floats, region: Region) -> Floats:
        """Remove a solver's rounding noise."""
        snapped: Floats = np.clip(np.where(self.whole, np.round(units), units), *region) + 0.0
        return snapped

    def form(self, size: int, units: Floats) -> Floats:
        """One size, by its place in a vector of sizes."""
        slopes = self.per_unit[size]
        return np.append(self.fixed[size] + slopes @ units, slopes)

    def line(self, linear: Linear) -> Line:
        steps = self.problem.steps
        base, slopes = linear.base_kw + np.zeros(steps), np.zeros((len(self.free), steps))
        for at, per_kw in linear.per_kw.items():
            base += self.fixed[FIRST_ASSET + at] * per_kw
            for choice in np.flatnonzero(self.per_unit[FIRST_ASSET + at]):
                slopes[choice] += self.per_unit[FIRST_ASSET + at, choice] * per_kw
        return Line(base, slopes)
