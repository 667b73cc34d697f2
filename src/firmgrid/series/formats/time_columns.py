"""Which columns of a table give the time, and the time of each row."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Ints
from firmgrid.series import vocabulary
from firmgrid.series.formats import numbered_time
from firmgrid.series.formats.table import Column, Table
from firmgrid.series.time.date_order import read_dates
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.stamps import ABSENT, CLOCK, UNREAD, Stamps, parse_stamps
from firmgrid.series.types import DAY, HOUR, DateOrder, Unsettled
from firmgrid.series.wording import quote


@dataclass(frozen=True)
class Timing:
    """`times` has an entry for every row of the table, which counts only where `known`."""

    times: Times
    known: Flags
    columns: list[Column]
    notes: list[str]


def find_timing(table: Table, order: DateOrder | None) -> Timing:
    date, end_date = _pair([column for column in table.columns if column.content == "date"])
    clock, end_clock = _pair([column for column in table.columns if column.content == "clock"])
    if date is None and clock is not None and parse_stamps(clock.cells).dated.any():
        # Each day's date has a row to itself, above its times.
        return _mend_midnight(_with_clock(table, _dated(table, clock, None, order), clock, None))
    if date is not None:
        timing = _dated(table, date, end_date, order)
    else:
        timing = Timing(*numbered_time.find(table, clock is not None), [])
    of_day = timing.times.wall[timing.known] % DAY
    if not timing.known.any():
        raise InputError("found no row with a valid date. Write dates as 2024-01-31 13:00.")
    if of_day.any() and (of_day != of_day[0]).any():
        return _mend_midnight(timing)
    if end_clock is not None and date is not None and _ends(date):
        # The date is that of the end, so the start's time of day may belong to the day before.
        clock, end_clock = end_clock, None
    if clock is not None:
        return _mend_midnight(_with_clock(table, timing, clock, end_clock))
    if slots := numbered_time.slots(table, timing.columns, timing.times, timing.known):
        times, known, used = slots
        return Timing(times, known, [*timing.columns, *used], timing.notes)
    return timing


def _ends(column: Column) -> bool:
    return column.says(vocabulary.END) and not column.says(vocabulary.START)


def _pair(columns: list[Column]) -> tuple[Column | None, Column | None]:
    """The column to go by, and the one that ends the intervals which it starts."""

    def merit(column: Column) -> tuple[bool, ...]:
        stamps = parse_stamps(np.array(column.sample, object))
        return (
            not column.says(vocabulary.NOT_THE_TIME),
            len(set(column.sample)) > 1,
            bool(((stamps.clock > 0) & (stamps.clock < DAY - 60)).any()),
            not _ends(column),
            bool((stamps.offset != ABSENT).any()) or column.says("utc|gmt"),
        )

    if len(columns) < 2:
        return next(iter(columns), None), None
    best, *others = sorted(columns, key=merit, reverse=True)
    # An end that is the same in every row is that of the whole export.
    ends = (c for c in others if _ends(c) and len(set(c.sample)) > (len(set(best.sample)) > 1))
    return best, None if _ends(best) else next(ends, None)


def _dated(table: Table, date: Column, end: Column | None, order: DateOrder | None) -> Timing:
    stamps = parse_stamps(date.cells)
    midnight, exists, notes = read_dates(stamps, order)
    _refuse(table, date, stamps.dated & ~(exists & (stamps.clock <= DAY + HOUR)))
    clock = np.maximum(stamps.clock, 0)
    times = Times(
        midnight + clock,
        table.lines,
        offset=_offsets(table, date, stamps, stamps.dated),
        length=_with_whole_days(_lengths(clock, stamps, end), midnight + clock, end, order),
        side="end" if _ends(date) else "start" if date.says(vocabulary.START) else None,
        typical=bool((stamps.year[stamps.dated] == ABSENT).all()),
        on_change=date.says("changed"),
    )
    if times.side is None and (stamps.clock == DAY).any():
        times = replace(times, side="end")
    return Timing(times, stamps.dated, [date], notes)


def _with_clock(table: Table, days: Timing, clock: Column, end: Column | None) -> Timing:
    stamps = parse_stamps(clock.cells)
    timed = stamps.form == CLOCK
    _refuse(table, clock, timed & (stamps.clock > DAY + HOUR))
    # Some tables give the date only in the first row of each day.
    blank = days.columns[0].cells == "" if days.columns else np.zeros(len(timed), bool)
    if clock in days.columns:
        blank = ~days.known
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(timed))))
    known = timed & days.known[above]
    midnight = days.times.wall[above] // DAY * DAY
    ends = _ends(clock) or bool((stamps.clock == DAY).any())
    times = replace(
        days.times,
        wall=midnight + stamps.clock,
        midnight=midnight,
        offset=_offsets(table, clock, stamps, known),
        length=_lengths(stamps.clock, stamps, end),
        side="end" if ends else "start" if clock.says(vocabulary.START) else days.times.side,
    )
    return Timing(times, known, list(dict.fromkeys([*days.columns, clock])), days.notes)


def _refuse(table: Table, column: Column, wrong: Flags) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"line {table.lines[row]}: {quote(column.cells[row])} is not a valid date or time. "
            "Correct it, or set `date_order` to day_first or month_first."
        )


def _offsets(table: Table, column: Column, stamps: Stamps, known: Flags) -> Ints | None:
    """A few stamps with offsets, as at a clock change, leave the clock to the zone."""
    given = stamps.offset != ABSENT
    if 2 * np.count_nonzero(given) <= np.count_nonzero(known):
        return None
    wrong = known & (np.abs(stamps.offset) > 14 * HOUR)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"line {table.lines[row]}: {quote(column.cells[row])} lacks the valid UTC offset "
            "that other rows have. Add it."
        )
    return stamps.offset


def _lengths(clock: Ints, stamps: Stamps, end: Column | None) -> Ints | None:
    """From the times of day alone, since portals get the end's date wrong at clock changes."""
    until = stamps.until
    if end is not None:
        ends = parse_stamps(end.cells)
        until = np.where(ends.form == UNREAD, ABSENT, np.maximum(ends.clock, 0))
    if (until == ABSENT).all():
        return None
    length = (until - clock) % DAY
    # An end of 00:59 or 00:59:59 is inclusive.
    length += np.where(length % 60 == 59, 1, np.where(length % 300 == 240, 60, 0))
    length[until == ABSENT] = 0
    if not length.any():
        return None
    return np.where((length == 0) & (clock == 0) & (until != ABSENT), DAY, length)


def _with_whole_days(
    length: Ints | None, wall: Ints, end: Column | None, order: DateOrder | None
) -> Ints | None:
    """Rows that last a day or more, such as totals and tariffs, need the end's date too."""
    if end is None:
        return length
    stamps = parse_stamps(end.cells)
    try:
        midnight, exists, _ = read_dates(stamps, order)
    except Unsettled:
        return length
    span = (midnight + np.maximum(stamps.clock, 0) - wall + 60) // 300 * 300
    if (stamps.clock < 0).all() and not (wall[exists] % DAY).any():
        # A last day may be named, and not the first day after it.
        ends, starts = (wall + span)[exists], wall[exists]
        span += DAY * (
            np.isin(ends + DAY, starts).sum() > np.isin(ends, starts).sum()
            or (ends == starts).any()
        )
    long = stamps.dated & exists & (span >= DAY)
    return np.where(long, span, 0 if length is None else length) if long.any() else length


def _mend_midnight(timing: Timing) -> Timing:
    """A day that runs 00:15 ... 23:45, 00:00 under one date ends at 24:00."""
    wall = timing.times.wall
    distinct = wall[timing.known]
    distinct = distinct[np.diff(distinct, prepend=-1) != 0]
    at = np.flatnonzero(distinct % DAY == 0)
    gaps = [distinct[np.clip(at + move, 0, len(distinct) - 1)] - distinct[at] for move in (-1, 1)]
    late = np.logical_or.reduce([(gap >= 23 * HOUR) & (gap < DAY) for gap in gaps])
    late &= ~np.logical_or.reduce([(gap > 0) & (gap <= HOUR) for gap in gaps])
    if not len(at) or late.mean() < 0.9 or len(pd.unique(distinct[:50] % DAY)) < 3:
        return timing
    mended = np.where(wall % DAY == 0, wall + DAY, wall)
    return replace(timing, times=replace(timing.times, wall=mended, side="end"))
