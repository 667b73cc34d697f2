"""The usual value at each time of day: a weighted mean of earlier days that are alike."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.series.time.zones import offsets_at, standard_offset
from firmgrid.series.types import DAY

HALF_LIFE_DAYS = 10.0
_UNLIKE = 0.003
"""The weight of a day of another kind, which counts only while there is no better."""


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
    row = days.day - days.day[0]
    table = np.full((row[-1] + 1, days.slots), np.nan)
    table[row[: len(values)], days.slot[: len(values)]] = values
    known = ~np.isnan(table)
    table[~known] = 0
    age = np.subtract.outer(np.arange(len(table)), np.arange(len(table)))
    weights = np.where(age > 0, 0.5 ** (np.abs(age) / HALF_LIFE_DAYS), 0)
    if weekly:
        weekday = (days.day[0] + np.arange(len(table))) % 7
        whole = known.mean(axis=1) > 0.9
        weights *= _likeness(table[whole], weekday[whole])[np.ix_(weekday, weekday)]
    # At this size, waking the threads behind `@` can take far longer than the sum.
    sums = np.einsum("ij,kjs->kis", weights, np.stack([table, np.abs(table), known]))
    with np.errstate(invalid="ignore"):
        usual: Floats = (sums[:2] / sums[2])[:, row, days.slot]
    return usual


def _likeness(table: Floats, weekday: Ints) -> Floats:
    """From 0 to 1, how alike each two weekdays are, beyond what chance would explain."""
    counts = np.bincount(weekday, minlength=7)
    if counts.min() < 2:
        # Day 0 was a Thursday. With so little to go on, assume a weekend.
        weekend = np.isin(np.arange(7), (2, 3))
        return np.where(np.equal.outer(weekend, weekend), 1.0, _UNLIKE)
    means = np.equal.outer(np.arange(7), weekday) @ table / counts[:, None]
    scatter = np.median(np.mean((table - means[weekday]) ** 2, axis=1))
    apart = np.mean((means[:, None] - means) ** 2, axis=2)
    chance = scatter * np.add.outer(1 / counts, 1 / counts)
    real = np.maximum(apart - chance, 0) / max(scatter, 1e-12 * apart.max(), 1e-300)
    alike: Floats = np.maximum(np.exp(-3 * real), _UNLIKE)
    return alike
