"""Uncertainty sets: the paths that one signal may take.

`Box` is also the interface. A set states its extremes per step, the rows that tie steps
together, and the path that maximises a linear function. Solvers ask for nothing else.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline


class Allowance(NamedTuple):
    """Over `steps`, the fractions moved from nominal to a bound sum to at most `moves`."""

    steps: slice
    moves: float


@dataclass(frozen=True, eq=False)
class Box:
    """Every step may take any value from `low` to `high`, whatever the others do."""

    nominal: Floats
    low: Floats
    high: Floats

    @classmethod
    def certain(cls, values: Floats) -> "Box":
        return Box(values, values, values)

    @property
    def is_certain(self) -> bool:
        return bool(np.array_equal(self.low, self.high))

    @property
    def least(self) -> Floats:
        """The lowest value that each step can reach on its own."""
        return self.low

    @property
    def most(self) -> Floats:
        """The highest value that each step can reach on its own."""
        return self.high

    def allowances(self) -> list[Allowance]:
        """The rows that tie steps together."""
        return []

    def worst(self, weights: Floats) -> Floats:
        """The path in the set that maximises weights · path."""
        return np.where(weights > 0, self.high, np.where(weights < 0, self.low, self.nominal))

    def moved(self, fraction: Floats | float) -> Floats:
        """The path `fraction` of the way from nominal to `high`, or to `low` if negative."""
        span = np.where(np.asarray(fraction) > 0, self.high - self.nominal, self.nominal - self.low)
        path: Floats = self.nominal + fraction * span
        return path

    def narrowed(self, share: float) -> Self:
        """The same set with `share` of each range kept."""
        return replace(self, low=self.moved(-share), high=self.moved(share))

    def window(self, first: int, stop: int) -> Self:
        part = slice(first, stop)
        return replace(self, nominal=self.nominal[part], low=self.low[part], high=self.high[part])


@dataclass(frozen=True, eq=False)
class Budget(Box):
    """A box in which Σ fraction × dt is at most `hours` in each local day."""

    hours: float
    timeline: Timeline

    @property
    def _moves(self) -> float:
        return self.hours / self.timeline.step_hours

    @property
    def least(self) -> Floats:
        return self.low if self._moves >= 1 else self.moved(-self._moves)

    @property
    def most(self) -> Floats:
        return self.high if self._moves >= 1 else self.moved(self._moves)

    def allowances(self) -> list[Allowance]:
        return [Allowance(steps, self._moves) for steps in self.timeline.days()]

    def worst(self, weights: Floats) -> Floats:
        gain = weights * (super().worst(weights) - self.nominal)
        fraction = np.zeros_like(gain)
        for steps, moves in self.allowances():
            ranked = steps.start + np.argsort(-gain[steps], kind="stable")
            fraction[ranked] = np.clip(moves - np.arange(len(ranked)), 0, 1)
        return self.moved(np.sign(weights) * fraction)

    def window(self, first: int, stop: int) -> Self:
        return replace(super().window(first, stop), timeline=self.timeline.window(first, stop))
