"""A few futures that stand for all, since the worth of energy takes long to find in each."""

from functools import cache

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats, Ints

_WORK = 2304
"""Futures times steps: 48 hourly ones for two days, or 12 at a quarter of an hour."""
_FEWEST = 12
_HARDEST = (0, 1, 2, 4)
"""A rare peak is dear, so the hardest futures stand for themselves or for few others."""
_DECISIVE = 0.6
"""The share of the steps by which futures are ranked."""


def sampled(paths: Floats, net_kw: Floats, caps_kw: Floats) -> tuple[Floats, Floats]:
    """Some of `paths`, and their weights. `net_kw` is each future's import with no battery."""
    futures, steps = net_kw.shape
    if futures <= (count := max(_WORK // steps, _FEWEST)):
        return paths, np.ones(futures)
    ranks, weights = _strata(futures, count)
    return paths.take(_ease(net_kw, caps_kw).argsort(kind="stable")[ranks], axis=1), weights


@cache
def _strata(futures: int, count: int) -> tuple[Ints, Floats]:
    """The middle of each run of ranks, and its length."""
    rest = np.linspace(_HARDEST[-1], futures, count - len(_HARDEST) + 2).round()
    edges = np.union1d(_HARDEST, rest).astype(int)
    return (edges[:-1] + edges[1:] - 1) // 2, np.diff(edges).astype(float)


@compiled
def _ease(net_kw: Floats, caps_kw: Floats) -> Floats:
    """Least for the future with the most import, above all past the caps, and soon."""
    futures, steps = net_kw.shape
    ease = np.zeros(futures)
    for n in range(int(_DECISIVE * steps)):
        for k in range(futures):
            kw = net_kw[k, n]
            ease[k] -= (kw + 100 * max(kw - caps_kw[n], 0.0)) * (_DECISIVE * steps - n)
    return ease
