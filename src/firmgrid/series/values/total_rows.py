"""Rows that sum up a day or a month, among the rows that they sum."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.time.spacing import commonest, distinct_sorted
from firmgrid.series.time.to_utc import Values
from firmgrid.series.types import DAY, HOUR
from firmgrid.text import counted


def without_totals(values: Values) -> tuple[Values, list[str]]:
    totals = np.zeros(len(values.numbers), bool)
    for part in range(int(values.part.max()) + 1):
        own = np.flatnonzero(values.part == part)
        wall, length = values.times.wall[own], values.times.length
        if length is None:
            totals[own] = _sums_of_their_day(wall, np.nan_to_num(values.numbers[own]))
        else:
            totals[own] = _spanning(wall, length[own])
    if not totals.any():
        return values, []
    note = (
        f"Left out {counted(int(totals.sum()), 'row')} of totals, from line "
        f"{values.times.lines[totals].min()}."
    )
    return values.take(np.flatnonzero(~totals)), [note]


def _spanning(wall: Ints, length: Ints) -> Flags:
    """Rows of a day or more that have shorter rows all through them."""
    long = length >= DAY
    if not long.any() or long.all():
        return np.zeros(len(wall), bool)
    short = np.sort(wall[~long])
    inside = np.searchsorted(short, wall + length) - np.searchsorted(short, wall)
    # A short row with a wrong end date spans the others too, but no row starts with it.
    shares_a_start = np.isin(wall, short) | (wall % DAY == 0)
    return np.asarray(long & shares_a_start & (inside > 1))


def _sums_of_their_day(wall: Ints, numbers: Floats) -> Flags:
    """With no end to tell by: each day's largest row at midnight, if most such are sums."""
    totals = np.zeros(len(wall), bool)
    rows = np.flatnonzero((wall + 60) % DAY <= 60)
    day = (wall[rows] + 60) // DAY
    spare = len(rows) - len(np.unique(day))
    if len(wall) < 12 or 4 * spare <= len(rows) or 2 * len(rows) > len(wall):
        return totals
    order = np.lexsort((wall[rows] % DAY != 0, np.abs(numbers[rows]), day))
    rows = rows[order][np.diff(day[order], append=day.max() + 1) > 0]
    totals[rows] = True
    matched = _best_match(wall[~totals], numbers[~totals], wall[rows], numbers[rows])
    # A day with a gap may not match, but its total still stands beside an ordinary row.
    doubled = np.isin(wall[rows], wall[~totals]) | (wall[rows] % DAY != 0)
    totals[rows] = (matched | doubled) & (2 * matched.sum() >= doubled.sum()) & matched.any()
    return totals


def _best_match(wall: Ints, numbers: Floats, at: Ints, totals: Floats) -> Flags:
    """Which totals equal the day before or after them, of starts or ends, in kWh or in kW."""
    hours = commonest(np.diff(distinct_sorted(wall))) / HOUR
    order = np.argsort(wall, kind="stable")
    wall, running = wall[order], np.append(0, np.cumsum(numbers[order]))
    midnight = (at + 60) // DAY * DAY
    matches = []
    for shift in (0, 1, -DAY, 1 - DAY):
        begin, end = (np.searchsorted(wall, midnight + shift + span) for span in (0, DAY))
        for sums in (running[end] - running[begin], (running[end] - running[begin]) * hours):
            matches.append(np.isclose(totals, sums, rtol=0.01) & (end - begin > 3))
    return np.asarray(max(matches, key=np.count_nonzero))
