"""Ranges that would have held a stated share of the past steps."""

from collections.abc import Sequence

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.forecaster import Forecast

_BORROWED = 0.1
_WIDEST = 10.0
_SCORED_STEPS = 48
"""Neighbouring steps err alike, so about this many of a forecast's stand for all."""


def calibrated(forecasts: Sequence[Forecast], coverage: float) -> list[Box]:
    """Ranges that would have held all the signals at once in `coverage` of the past steps."""
    days, steps = forecasts[0].errors.shape
    stride = max(steps // _SCORED_STEPS, 1)
    squares = np.zeros((days, -(-steps // stride)))
    spreads = [_spreads(forecast.errors, squares, stride) for forecast in forecasts]
    known = np.count_nonzero(squares == squares)
    rank, ranked = int(coverage * known), squares.ravel()
    ranked.partition(rank)  # NaN goes last.
    width = np.sqrt(ranked[rank]) if known else _WIDEST
    return [
        Box(f.nominal, np.maximum(f.nominal - width * own[0], f.least), f.nominal + width * own[1])
        for f, own in zip(forecasts, spreads, strict=True)
    ]


@compiled
def _spreads(errors: Floats, squares: Floats, stride: int) -> Floats:
    """The size of each step's errors below zero and above it.

    Raises `squares` to each error's square in those units. An error is measured against the others
    alone, as a new one will be.
    """
    days, steps = errors.shape
    below, above, count = np.zeros(steps), np.zeros(steps), np.zeros(steps)
    for k in range(days):
        row = errors[k]
        for n in range(steps):
            below[n] += row[n] * row[n] if row[n] < 0 else 0.0
            above[n] += row[n] * row[n] if row[n] > 0 else 0.0
            count[n] += 1.0 if row[n] == row[n] else 0.0
    spreads = np.empty((2, steps))
    for n in range(steps):
        # A side that has seen few errors borrows from the other.
        below[n], above[n] = below[n] + _BORROWED * above[n], above[n] + _BORROWED * below[n]
        spreads[0, n], spreads[1, n] = np.sqrt(below[n] / count[n]), np.sqrt(above[n] / count[n])
    for k in range(days):
        for at in range(squares.shape[1]):
            n = at * stride
            own = errors[k, n] ** 2
            others = (above[n] if errors[k, n] > 0 else below[n]) - own
            own *= count[n] - 1
            score = own / max(others, own / _WIDEST**2 + 1e-300)
            squares[k, at] = score if score > squares[k, at] or own != own else squares[k, at]
    return spreads
