"""The usual value at each time of day: a blend of means over earlier days that are alike."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.series.time.zones import offsets_at, standard_offset
from firmgrid.series.types import DAY

HALF_LIVES_DAYS = np.array([7.0, 14.0, np.inf])
"""Each gives a forecast: a quick mean, a slow one, and a plain one over `PLAIN_DAYS`."""
PLAIN_DAYS = 31
_REMEMBERED = 0.5 ** (1 / 14)
"""The share of a forecast's record of errors that is kept each day."""
_SHARPNESS = 6.0
"""A forecast's weight falls with this power of its recent squared error."""
_UNLIKE = 0.003
"""The weight of a day of another kind, which counts only while there is no better."""
_VALUE, _MAGNITUDE, _WEIGHT = range(3)


class Calendar(NamedTuple):
    """Each step's day, counted from 1970, and its place in that day."""

    day: Ints
    slot: Ints
    slots: int

    def part(self, first: int, stop: int) -> "Calendar":
        return Calendar(self.day[first:stop], self.slot[first:stop], self.slots)


def calendar(timeline: Timeline, *, by_clock: bool) -> Calendar:
    """People follow the clock, summer time included. The sun does not."""
    step = round(timeline.step_minutes * 60)
    utc = round(timeline.start.timestamp()) + step * np.arange(timeline.steps)
    zone = timeline.timezone
    local = utc + (offsets_at(utc, zone) if by_clock else standard_offset(zone, int(utc[0])))
    day, second = np.divmod(local, DAY)
    return Calendar(np.maximum.accumulate(day), second // step, -(-DAY // step))


def latest_steps(values: Floats, days: Calendar) -> Ints:
    """For each of a day's slots, the last step at which `values` is known, or else −1."""
    known, latest = np.flatnonzero(~np.isnan(values)), np.full(days.slots, -1)
    np.maximum.at(latest, days.slot[known], known)
    return latest


def usual_values(values: Floats, days: Calendar, *, weekly: bool) -> Floats:
    """Rows for the usual value and the usual magnitude at every step of `days`.

    `values` covers the first of those steps. Each day is made from earlier days only, and is
    NaN where there are none.
    """
    cells = (days.day - days.day[0]) * days.slots + days.slot
    table = np.full((days.day[-1] - days.day[0] + 1, days.slots), np.nan)
    table.ravel()[cells[: len(values)]] = values
    weekday = (days.day[0] + np.arange(len(table))) % 7 * weekly
    alike = _likeness(table, weekday) if weekly else np.ones((1, 1))
    usual = _blended(table, weekday, alike, 0.5 ** (1 / HALF_LIVES_DAYS))
    rows: Floats = usual.reshape(2, -1).take(cells, axis=1)
    return rows


@compiled
def _blended(table: Floats, kind: Ints, alike: Floats, kept: Floats) -> Floats:
    """Two tables like `table`. `sums[mean, kind]` holds what that mean has seen of that kind."""
    days, slots = table.shape
    usual, sums = np.empty((2, days, slots)), np.zeros((len(kept), len(alike), 3, slots))
    means, missed = np.empty((len(kept), 3, slots)), np.zeros(len(kept))
    latest = np.full((len(kept), len(alike)), 0)
    for day in range(days):
        least, total, own = missed.min() + 1e-300, 0.0, kind[day]
        usual[:, day] = 0.0
        for m in range(len(kept)):
            _gather(means, sums, m, alike[own], kept[m], latest, day)
            weight = (least / (missed[m] + 1e-300)) ** _SHARPNESS
            total, squares = total + weight, 0.0
            for n in range(slots):
                # The plain mean may have lost sight of a time of day that the first still knows.
                seen = m if means[m, _WEIGHT, n] > 1e-9 else 0
                share = 1 / means[seen, _WEIGHT, n] if means[seen, _WEIGHT, n] > 0 else np.nan
                value = means[seen, _VALUE, n] * share
                usual[0, day, n] += weight * value
                usual[1, day, n] += weight * abs(means[seen, _MAGNITUDE, n]) * share
                error = table[day, n] - value
                squares += error * error if error == error else 0.0
            missed[m] = _REMEMBERED * missed[m] + squares
            _add(sums[m, own], kept[m] ** (day - latest[m, own]), table[day], 1.0)
            latest[m, own] = day
            if kept[m] == 1 and day >= PLAIN_DAYS:
                _add(sums[m, kind[day - PLAIN_DAYS]], 1.0, table[day - PLAIN_DAYS], -1.0)
        for n in range(slots):
            usual[0, day, n] /= total
            usual[1, day, n] /= total
    return usual


@inlined
def _gather(
    means: Floats, sums: Floats, m: int, alike: Floats, kept: float, latest: Ints, day: int
) -> None:
    for row in range(3):
        for n in range(means.shape[2]):
            means[m, row, n] = 0.0
    for kind in range(len(alike)):
        weight = alike[kind] * kept ** (day - latest[m, kind])
        for row in range(3):
            for n in range(means.shape[2]):
                means[m, row, n] += weight * sums[m, kind, row, n]


@inlined
def _add(sums: Floats, kept: float, values: Floats, sign: float) -> None:
    for n in range(len(values)):
        known = values[n] == values[n]
        value = values[n] if known else 0.0
        sums[_VALUE, n] = kept * sums[_VALUE, n] + sign * value
        sums[_MAGNITUDE, n] = kept * sums[_MAGNITUDE, n] + sign * abs(value)
        sums[_WEIGHT, n] = kept * sums[_WEIGHT, n] + (sign if known else 0.0)


def _likeness(table: Floats, weekday: Ints) -> Floats:
    """From 0 to 1, how alike each two weekdays are, beyond what chance would explain."""
    unknown = np.isnan(table)
    whole = unknown.sum(axis=1) < 0.1 * table.shape[1]
    table, weekday = np.where(unknown, 0.0, table)[whole], weekday[whole]
    counts = np.bincount(weekday, minlength=7)
    if counts.min() < 2:
        # Day 0 was a Thursday. With so little to go on, assume a weekend.
        weekend = np.isin(np.arange(7), (2, 3))
        return np.where(np.equal.outer(weekend, weekend), 1.0, _UNLIKE)
    means = np.equal.outer(np.arange(7), weekday) @ table / counts[:, None]
    scatter = np.sort(np.square(table - means[weekday]).sum(axis=1))[len(table) // 2]
    apart = np.square(means[:, None] - means).sum(axis=2)
    chance = scatter * np.add.outer(1 / counts, 1 / counts)
    real = np.maximum(apart - chance, 0) / max(scatter, 1e-12 * apart.max(), 1e-300)
    alike: Floats = np.maximum(np.exp(-3 * real), _UNLIKE)
    return alike
