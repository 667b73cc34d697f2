"""Time that is written as numbers, or not at all: serial dates, calendar columns, slots."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series import vocabulary
from firmgrid.series.formats.table import Column, Table
from firmgrid.series.time.date_order import COMMON_YEAR, LEAP_YEAR, midnights
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.stamps import ABSENT
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.units import unit_in
from firmgrid.series.wording import quote, words

Found = tuple[Times, Flags, list[Column]]
"""The times, the rows that have one, and the columns that gave them."""

_SLOT_LABEL = re.compile(
    r"(?:[a-z]{0,2} ?\d{1,4}\b[-–:. ]{0,3}|[hq]\d{1,2}|\d{1,2}h){1,4}", re.IGNORECASE
)
_SERIAL_1970 = 25_569
_STEP_MINUTES = (60, 30, 20, 15, 10, 5, 1)


def find(table: Table, has_clock: bool) -> Found:
    if found := _calendar(table) or _counted(table):
        return found
    for column in table.columns:
        stamped = sum(bool(re.search(r"\d\D+\d", cell)) for cell in set(column.sample))
        if column.content == "text" and 2 * stamped > len(column.sample):
            raise InputError(
                f"{quote(column.sample[0])} in {quote(column.name)} is not a date that can be "
                "read. Write dates as 2024-01-31 13:00, with a comma, a semicolon or a tab "
                "between the columns."
            )
    if has_clock:
        day = np.full(len(table.lines), _new_year(COMMON_YEAR))
        return Times(day, table.lines, typical=True), np.ones(len(day), bool), []
    return _bare(table)


def slot_seconds(count: int) -> int | None:
    """The step of a day that has this many slots, give or take a clock change."""
    steps = (60 * minutes for minutes in _STEP_MINUTES)
    return next((step for step in steps if abs(count * step - DAY) <= HOUR), None)


def slots(table: Table, used: list[Column], days: Times, dated: Flags) -> Found | None:
    """The time of day from columns that number the hours or the periods of each day."""
    free = [c for c in table.columns if c not in used and c.content == "number" and _unitless(c)]
    counting = [c for c in free if c.says(f"{vocabulary.HOUR}|{vocabulary.SLOT}")]
    if not (np.diff(np.sort(days.wall[dated])) == 0).any():
        return None
    # Many such columns hold values, as in a row for each day.
    if not 0 < len(counting) < 4:
        found = (_labelled_slots(c, days, dated) for c in table.columns[:12] if c not in used)
        return next(filter(None, found), None)
    hour, *others = sorted(counting, key=lambda column: not column.says(vocabulary.HOUR))
    for column in others:
        # Periods that are numbered through the whole day need no hour.
        if _integers(column).max() > 25 and (whole_day := _labelled_slots(column, days, dated)):
            return whole_day
    number = hour.floats
    known = dated & (number >= 0) & (number <= 2500)
    if not known.any() or not np.ptp(number[known]):
        return None
    number = np.where(known, number, number[known][0])
    minute = next((c for c in free if c is not hour and c.says(vocabulary.MINUTE)), None)
    if minute is not None:
        seconds, step = number * HOUR + np.nan_to_num(minute.floats) * 60, 0
        seconds -= HOUR * (number.min() == 1 and seconds.max() > DAY)
    else:
        seconds, step = _slot_starts(number, hour.says(vocabulary.HOUR))
    part = next((c for c in others if step == HOUR and _numbers_parts(c)), None)
    if part is not None:
        step = HOUR // int(np.nanmax(part.floats))
        seconds += (np.nan_to_num(part.floats, nan=1) - 1) * step
    sampled = minute is not None and len(set(minute.sample)) == 1
    times = replace(_in_slots(days, seconds, step), sampled=sampled)
    return times, known, [hour, *filter(None, [minute, part])]


def _labelled_slots(column: Column, days: Times, dated: Flags) -> Found | None:
    """A column that runs through each day's periods, whatever its heading: 7, `6-7` or `H7Q1`."""
    if not _unitless(column) or not all(_SLOT_LABEL.fullmatch(cell) for cell in column.sample[:-1]):
        return None
    codes, labels = pd.factorize(np.where(dated, column.cells, ""))
    numbers = [tuple(map(int, re.findall(r"\d{1,4}", label))) for label in labels]
    ranks = {number: rank for rank, number in enumerate(sorted(set(numbers) - {()}))}
    step = slot_seconds(len(ranks))
    if step is None or min(ranks)[0] not in (0, 1, step // 60):
        return None
    rank = np.array([ranks.get(number, -1) for number in numbers])[codes]
    known = rank >= 0
    if np.count_nonzero(np.abs(np.diff(rank[known])) <= 1) < 0.9 * known.sum():
        return None
    return _in_slots(days, rank * step, step), known, [column]


def _in_slots(days: Times, seconds: Floats | Ints, step: int) -> Times:
    length = np.full(len(seconds), step) if step else None
    wall = days.wall + seconds.astype(np.int64)
    return replace(days, wall=wall, midnight=days.wall, length=length, side=None)


def _slot_starts(number: Floats, hours: bool) -> tuple[Floats, int]:
    """Seconds from midnight, and the slot's length, which is 0 for times such as 1330 or 13.5."""
    low, high = number.min(), number.max()
    if high >= 2300 and (number % 100 < 60).all():
        return number // 100 * HOUR + number % 100 * 60, 0
    if (number % 1).any():
        minutes = np.round(number % 1 * 100, 6)
        # 13.30 and 13.45 are on the clock; 13.5 and 13.75 are decimal hours.
        if high > 1 and minutes.max() < 60 and not (minutes % 5).any() and (minutes % 25).any():
            return number // 1 * HOUR + minutes * 60, 0
        return np.round(number * (DAY if high <= 1 else HOUR) / 60) * 60, 0
    step = slot_seconds(int(high - min(low, 1) + 1))
    if step is None and not (hours and high < 24):
        raise InputError(
            f"periods numbered {low:g} to {high:g} do not make up a day. Export whole days, or "
            "add a column of times such as 13:30."
        )
    from_one = low == 1 or (low > 1 and high >= 24)
    return (number - from_one) * (step or HOUR), step or HOUR


def _numbers_parts(column: Column) -> bool:
    """Whether it numbers the halves, quarters or twelfths of each hour."""
    return set(_integers(column).tolist()) - {-1} in [set(range(1, n + 1)) for n in (2, 4, 12)]


def _unitless(column: Column) -> bool:
    return unit_in(column.name) is None


def _integers(column: Column) -> Ints:
    return np.nan_to_num(column.floats, nan=-1).astype(np.int64)


def _new_year(year: int) -> int:
    return round(pd.Timestamp(year, 1, 1, tz="UTC").timestamp())


def _calendar(table: Table) -> Found | None:
    def part(pattern: str) -> Column | None:
        named = (c for c in table.columns if re.fullmatch(pattern, words(c.name)))
        return next((column for column in named if column.content == "number"), None)

    year, month, day = part(vocabulary.YEAR), part(vocabulary.MONTH), part(vocabulary.DAY)
    if (month is None or day is None) and _open_with_a_date(table.columns):
        year, month, day = table.columns[:3]
    if month is None or day is None:
        return None
    years = _integers(year) if year else np.full(len(table.lines), ABSENT)
    wall, exists = midnights(years, _integers(month), _integers(day))
    return Times(wall, table.lines, typical=not year), exists, [*filter(None, [day, month, year])]


def _open_with_a_date(columns: list[Column]) -> bool:
    """Whether the first three hold a year, a month and a day, whatever their headings."""
    ranges = ((1990, 2100), (1, 12), (1, 31))
    return len(columns) > 3 and all(
        column.content == "number"
        and all(cell.isdecimal() and low <= int(cell) <= high for cell in column.sample[:-1])
        for column, (low, high) in zip(columns, ranges, strict=False)
    )


def _counted(table: Table) -> Found | None:
    """Days since 1900, as spreadsheets count, or seconds since 1970, or thousandths of them."""
    numeric = [column for column in table.columns if column.content == "number"]
    named = [column for column in numeric if column.says(vocabulary.TIME)]
    for column in filter(_unitless, named or numeric[:1]) if len(numeric) > 1 else ():
        values = column.floats
        middle = np.nanmedian(values) if np.isfinite(values).any() else 0
        moves = np.diff(values)
        if not named and max((moves >= 0).sum(), (moves <= 0).sum()) <= 0.9 * len(moves):
            continue
        serial = 30_000 < middle < 80_000
        ticks = 1000 ** int(np.searchsorted([1e11, 1e14, 1e17], middle))
        seconds = (values - _SERIAL_1970) * DAY if serial else values / ticks
        known = (seconds > 3e8) & (seconds < 5e9)
        if 2 * known.sum() > len(known):
            grain = 60 if serial else 1
            wall = np.round(np.where(known, seconds, 0) / grain).astype(np.int64) * grain
            side = "end" if column.says(vocabulary.END) else None
            offset = None if serial else np.zeros(len(wall), np.int64)
            return Times(wall, table.lines, offset, side=side), known, [column]  # type: ignore[arg-type]
    return None


def _bare(table: Table) -> Found:
    """Without times, the number of rows must be that of a whole year or day."""
    filled = np.logical_or.reduce([column.cells != "" for column in table.columns])
    numeric = [column for column in table.columns if column.content == "number"]
    numbered = np.flatnonzero(np.isfinite((numeric or table.columns)[0].floats))
    inside = np.arange(len(filled)) <= numbered.max(initial=-1)
    for rows in (inside & filled, filled, inside):
        count = int(rows.sum())
        for days, year in ((365, COMMON_YEAR), (366, LEAP_YEAR), (1, COMMON_YEAR)):
            if count and days * 1440 / count in _STEP_MINUTES:
                step = days * DAY // count
                wall = _new_year(year) + (np.cumsum(rows) - 1) * step
                times = Times(wall, table.lines, length=np.full(len(wall), step), typical=True)
                return times, rows, [column for column in numeric[:-1] if _counts(column, rows)]
    raise InputError(
        f"found no column of dates, and {int(filled.sum()):,} rows are not a whole year or day "
        "(such as 8,760, 35,040 or 24). Add a column of times such as 2024-01-31 13:00."
    )


def _counts(column: Column, rows: Flags) -> bool:
    moves = np.diff(column.floats[rows])
    return _unitless(column) and bool(moves[0] > 0 and np.allclose(moves, moves[0], atol=1e-3))
