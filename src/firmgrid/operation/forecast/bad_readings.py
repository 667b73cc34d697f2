"""Readings that stand so far from all the others that a forecast must not learn from them.

A real peak lasts or comes back. So a reading is bad only if it is brief, and nothing else in the
history comes near it. The less history there is, the further out it must stand.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints

_FULL_DAYS = 14
_SAME_TIME_HOURS = 1.0


class _Kind(NamedTuple):
    """Up to `spells` of at most `hours` each, that are `factor` times any other reading."""

    factor: float
    spells: int
    hours: float


_KINDS = (_Kind(2.0, 1, 1.0), _Kind(30.0, 3, 3.0))


def standing_out(sizes: Floats, slot: Ints, step_hours: float) -> Ints:
    """The steps whose `sizes` are too large to believe. `slot` is each step's time of day."""
    known = ~np.isnan(sizes)
    caution = max(_FULL_DAYS * 24 / (step_hours * max(int(known.sum()), 1)), 1.0)
    sizes, found = np.where(known, sizes, 0.0), np.empty(0, dtype=np.int64)
    # One wild reading may hide a milder one.
    for _ in range(_KINDS[-1].spells):
        more = np.union1d(found, _largest_apart(sizes, caution, step_hours))
        if len(more) == len(found) or _recurs(more, slot, step_hours):
            break
        found, sizes[more] = more, 0.0
    return found


def _largest_apart(sizes: Floats, caution: float, step_hours: float) -> Ints:
    """The fewest of the largest readings that are of one of the kinds."""
    most = min(_KINDS[-1].spells * _steps(_KINDS[-1].hours, step_hours), len(sizes) - 1)
    if np.count_nonzero(sizes >= sizes.max() / _KINDS[0].factor) > most:
        return np.empty(0, dtype=np.int64)
    top = np.argpartition(-sizes, most)[: most + 1]
    top = top[np.argsort(-sizes[top])]
    larger, smaller = sizes[top[:-1]], caution * sizes[top[1:]]
    for count in 1 + np.flatnonzero((larger > _KINDS[0].factor * smaller) & (smaller > 0)):
        spells = _spells(np.sort(top[:count]))
        if any(
            larger[count - 1] > kind.factor * smaller[count - 1]
            and len(spells) <= kind.spells
            and max(map(len, spells)) <= _steps(kind.hours, step_hours)
            for kind in _KINDS
        ):
            return top[:count]
    return top[:0]


def _recurs(steps: Ints, slot: Ints, step_hours: float) -> bool:
    """Whether two spells begin at about the same time of day."""
    hours = [step_hours * slot[spell[0]] for spell in _spells(steps)]
    return any(abs((a - b + 12) % 24 - 12) <= _SAME_TIME_HOURS for a, b in combinations(hours, 2))


def _spells(steps: Ints) -> list[Ints]:
    return np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)


def _steps(hours: float, step_hours: float) -> int:
    return max(round(hours / step_hours), 1)
