"""Paths inside the ranges: uniform ones, and ones meant to corner a controller."""

import math
from collections.abc import Iterator

import numpy as np

from firmgrid.checker.physics.sets import corners, daily_moves, varies
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Scenario
from firmgrid.model.uncertainty import Box

_TIGHT_MOMENTS = 4
_RUN_STEPS = (1, 4, 16, 64)


class Uniform:
    """Draws paths of one signal, a row each. With `inverse`, its reciprocal is uniform."""

    def __init__(self, problem: Problem, signal: Box, inverse: bool) -> None:
        self._signal, self._inverse, self._varies = signal, inverse, varies(signal)
        low, high = (1 / signal.high, 1 / signal.low) if inverse else (signal.low, signal.high)
        self._low, self._width = low, high - low
        self._moves = daily_moves(problem, signal)
        self._timeline = problem.timeline

    def draw(self, rng: np.random.Generator, rows: int) -> Floats:
        if not self._varies:
            return self._signal.nominal
        values = rng.random((rows, len(self._low)))
        values *= self._width
        values += self._low
        if self._inverse:
            np.reciprocal(values, out=values)
        return values if math.isinf(self._moves) else self._into_budget(values)

    def _into_budget(self, values: Floats) -> Floats:
        """Shrink each day that overspends its budget towards nominal."""
        nominal = self._signal.nominal
        up, down = (
            np.divide(1.0, end - nominal, out=np.zeros(len(nominal)), where=end != nominal)
            for end in (self._signal.high, self._signal.low)
        )
        values -= nominal
        fractions = np.maximum(values * up, values * down)
        for day in self._timeline.days():
            spent = fractions[:, day].sum(axis=1, keepdims=True)
            values[:, day] *= self._moves / np.maximum(spent, max(self._moves, 1e-300))
        values += nominal
        return values


def uniform_paths(
    problem: Problem, rng: np.random.Generator, samples: int, rows: int
) -> Iterator[tuple[int, Scenario]]:
    """Chunks of at most `rows` paths, each with its count. A certain signal has one flat row."""
    pairs = problem.ranges.items()
    signals = Quantities({n: Uniform(problem, s, inverse=n == "discharge_draw") for n, s in pairs})
    for done in range(0, samples, rows):
        count = min(rows, samples - done)
        yield count, Quantities({name: item.draw(rng, count) for name, item in signals.items()})


def adverse_paths(
    problem: Problem, corridor: Corridor, rng: np.random.Generator
) -> Iterator[tuple[int, Scenario]]:
    """Paths that stay at the corners of shortage and surplus, or switch between them."""
    short, surplus = corners(problem)
    for is_short in _switchings(corridor, rng):
        path = Quantities({n: np.where(is_short, short[n], surplus[n])[None] for n in short})
        yield 1, path
        # A controller that cannot see the efficiencies may be caught out by either end of them.
        for end in (short, surplus) if problem.held else ():
            gain, draw = end.charge_efficiency[None], end.discharge_draw[None]
            yield 1, path | {"charge_efficiency": gain, "discharge_draw": draw}


def _switchings(corridor: Corridor, rng: np.random.Generator) -> Iterator[Flags]:
    width_kwh = (corridor.ceiling_kwh - corridor.floor_kwh)[:-1]
    steps = np.arange(len(width_kwh))
    # A switch at step 0 gives the two corners themselves.
    moments = {0}
    for part in np.array_split(steps, min(_TIGHT_MOMENTS, len(steps))):
        narrowest = int(part[np.argmin(width_kwh[part])])
        moments |= {narrowest, max(narrowest - 1, 0)}
    for moment in sorted(moments):
        yield steps >= moment
        yield steps < moment
    for length in _RUN_STEPS:
        if length < len(steps):
            yield (rng.random(len(steps)) < 0.5)[steps // length]
