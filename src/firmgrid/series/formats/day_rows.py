"""Tables with a row for each day and a column for each time of day, or the other way round."""

import re
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Ints
from firmgrid.series.formats.numbered_time import slot_seconds
from firmgrid.series.formats.table import Column, content_of
from firmgrid.series.time.date_order import read_dates
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.stamps import parse_stamps
from firmgrid.series.types import DAY, DateOrder

_CLOCK = re.compile(
    r"\d{1,2}(?:[:.h]\d\d(?::00)?(?:\s?[ap]m)?|\s?[ap]m\b)(?:\s?(?:[-–~～]|to|bis)\s?[\d:.]+(?:\s?[ap]m)?)?",
    re.I,
)
_NUMBERED = re.compile(r"(?:^(\d{1,9}) ?[-–] ?\d+|(\d{1,9})[ab]?)(?!.*\d)", re.I)

Block = tuple[str, list[Column], Times]
"""A name, its columns, and the times of their cells, row after row."""


def day_blocks(columns: list[Column], days: Times) -> list[Block]:
    """Each run of columns that covers a day, such as kWh_1 to kWh_48."""
    groups: dict[tuple[str, bool], list[tuple[Column, re.Match[str]]]] = {}
    for column in columns:
        match = _CLOCK.search(column.name) or _NUMBERED.search(column.name)
        if match and column.content in ("number", "blank"):
            stem = (column.name[: match.start()] + column.name[match.end() :]).strip(" _-:#")
            groups.setdefault((stem, match.re is _CLOCK), []).append((column, match))
    blocks = []
    for (stem, _), members in groups.items():
        while members and not members[-1][0].named and members[-1][0].content == "blank":
            members.pop()
        if len(members) > 24 and not members[0][0].named:
            total = _total([column for column, _ in members])
            members = [member for member in members if member[0] is not total]
        if step := slot_seconds(len(members)):
            starts = _starts([match for _, match in members], step)
            name = stem if stem and members[0][0].named else "value"
            spare = (starts >= DAY) & (len(starts) * step > DAY)
            cells = [
                _unpadded(c) if extra else c for (c, _), extra in zip(members, spare, strict=True)
            ]
            blocks.append((name, cells, _spread(days, starts, step)))
    return blocks


def _unpadded(column: Column) -> Column:
    """A column for the 25th hour may hold 0 on the days that have none."""
    return replace(column, cells=np.where(column.floats == 0, "", column.cells))


def _total(columns: list[Column]) -> Column | None:
    """The first or the last column, if it is the sum of the others."""
    half = np.nansum([column.floats for column in columns], axis=0) / 2
    ends = (columns[0], columns[-1])
    return next((c for c in ends if np.isclose(c.floats, half, rtol=0.01).mean() > 0.9), None)


def _starts(matches: list[re.Match[str]], step: int) -> Ints:
    """Seconds from midnight to the start of each column's interval."""
    if matches[0].re is _NUMBERED:
        numbers = np.array([int(match[1] or match[2]) for match in matches])
        # Headings such as 0030, 0100 are times, and count by their place.
        counted = np.ptp(numbers) <= len(numbers)
        return (numbers - numbers.min() if counted else np.arange(len(numbers))) * step
    texts = np.array([re.sub("[.h]", ":", match[0]) for match in matches], object)
    stamps = parse_stamps(texts)
    clock = stamps.clock
    if clock[0] == step and stamps.until[0] < 0:
        return (clock - step) % DAY
    return clock + DAY * np.cumsum(np.diff(clock, prepend=0) < -DAY // 2)


def _spread(days: Times, starts: Ints, step: int) -> Times:
    cells = days.take(np.repeat(np.arange(len(days.wall)), len(starts)))
    midnight = cells.wall // DAY * DAY
    wall = midnight + np.tile(starts, len(days.wall))
    length = np.full(len(wall), step)
    return replace(cells, wall=wall, midnight=midnight, length=length, offset=None)


def date_block(columns: list[Column], clock: Times, order: DateOrder | None) -> list[Block]:
    """The columns that are headed by dates, in a table whose rows are times of day."""
    dated = [column for column in columns if content_of(column.name) == "date"]
    if not dated or clock.midnight is None:
        return []
    days, exists, _ = read_dates(parse_stamps(np.array([c.name for c in dated], object)), order)
    cells = clock.take(np.repeat(np.arange(len(clock.wall)), len(dated)))
    midnight = np.tile(days, len(clock.wall))
    wall = midnight + np.repeat(clock.wall - clock.midnight, len(dated))
    times = replace(cells, wall=wall, midnight=midnight, typical=False)
    return [("value", dated, times)] if exists.all() else []
