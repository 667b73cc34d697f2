"""The steps that one plan looks at, at the ends of their ranges."""

from collections.abc import Callable
from functools import cached_property

from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.swings import Swings, extremes, swings, swings_of


class Ahead:
    """`nominal` and `whole` are the `extremes` with no ranges and with all of them.

    `rules` is any problem with the same battery and outages. The steps' own problem is slow to
    make and seldom needed, so `make` is called only then.
    """

    def __init__(
        self,
        rules: Problem,
        sizes: Sizes,
        plant: Plant,
        ends: tuple[Floats, Floats],
        straight: bool,
        make: Callable[[], Problem],
    ) -> None:
        self.outages, self.reserved = rules.outages, rules.battery.reserved
        self.sizes, self.plant, (self.nominal, self.whole) = sizes, plant, ends
        self.straight, self._make = straight, make
        self.swing = swings_of(self.nominal, self.whole, 1.0, plant.curves)

    @cached_property
    def problem(self) -> Problem:
        return self._make()

    def narrowed(self, share: float) -> Problem:
        return self.problem if share == 1 else self.problem.narrowed(share)

    def swing_at(self, share: float, steps: int) -> Swings:
        """That of the first `steps`, with `share` of each range."""
        if share and not self.straight:
            return Swings._make(part[:steps] for part in swings(self.narrowed(share), self.sizes))
        return swings_of(self.nominal[:steps], self.whole[:steps], share, self.plant.curves)


def both_extremes(problem: Problem, sizes: Sizes) -> tuple[Floats, Floats]:
    return extremes(problem.narrowed(0), sizes), extremes(problem, sizes)


def is_straight(problem: Problem) -> bool:
    """Whether the extremes of a share of the ranges are no worse than that share of the way.

    They may be where a load can turn negative, which the rules on shedding and export cut at 0.
    """
    loads = (name for name, item in problem.quantities.items() if item.kind == "load")
    return all(problem.ranges[name].low.min() >= 0 for name in loads)
