"""From a table to its channels, whichever way they are laid out."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Ints
from firmgrid.series import vocabulary
from firmgrid.series.formats import preamble
from firmgrid.series.formats.channels import Channel, Record, Status
from firmgrid.series.formats.day_rows import Block, date_block, day_blocks
from firmgrid.series.formats.registers import split_rows
from firmgrid.series.formats.repeated_blocks import split_blocks
from firmgrid.series.formats.status import is_status, statuses
from firmgrid.series.formats.table import Column, Row, Table
from firmgrid.series.formats.time_columns import Timing, find_timing
from firmgrid.series.formats.time_of_use import with_joined
from firmgrid.series.time.date_order import midnights
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.stamps import ABSENT
from firmgrid.series.types import DAY, Cells, DateOrder
from firmgrid.series.values.numbers import is_number
from firmgrid.series.values.units import is_unit, unit_in
from firmgrid.series.wording import has_word, quote, words
from firmgrid.text import counted

_CALENDAR = (
    "|".join(
        (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY, vocabulary.HOUR, vocabulary.MINUTE)
    )
    + r"|\w+ (?:hr|interval)|day of year"
)


def table_record(table: Table, order: DateOrder | None, notes: list[str]) -> Record:
    timing = find_timing(table, order)
    if not timing.known.any():
        raise InputError(
            "found no row with both a date and a time. Write them as 2024-01-31 13:00."
        )
    asides, skipped = _asides(table, timing)
    lines = preamble.as_lines([*table.preamble, *asides.values()][:200])
    rows = np.flatnonzero(timing.known)
    times = replace(
        _typical_if_spliced(timing.times.take(rows)),
        zone=preamble.stated_zone(_about_time(table, timing), lines),
        sampled=timing.times.sampled or preamble.is_pvgis(lines),
    )
    whole = len(rows) == len(table.lines)
    rest = [
        column if whole else replace(column, cells=column.cells[rows])
        for column in table.columns
        if column not in timing.columns and column.content not in ("date", "clock")
    ]
    channels = _channels(rest, _sections(table, asides, rows), times, lines, order)
    if not channels:
        raise InputError("found times, but no column of numbers. Export the values too.")
    return Record(
        with_joined([block for channel in channels for block in split_blocks(channel)]),
        (*notes, *timing.notes, *skipped),
        table.separator,
        preamble.general_unit(table.preamble),
        preamble.rated_kw(lines),
        preamble.longitude(lines),
        place=preamble.place(lines),
    )


def _about_time(table: Table, timing: Timing) -> str:
    """The texts of the table that may name its zone."""
    texts = [text for column in timing.columns for text in (column.name, *column.remarks)]
    stamps = " ".join(cell for column in timing.columns for cell in column.sample[:1])
    zoned = (c for c in table.columns if c.content == "text" and c.says(vocabulary.ZONE))
    texts += [text for column in zoned for text in sorted(set(column.sample))]
    return " ".join(texts + re.findall(r"[A-Za-z]+/[A-Za-z_/]+", stamps))


def _asides(table: Table, timing: Timing) -> tuple[dict[int, Row], list[str]]:
    """The rows without a time: footers, totals, repeated headings. A faulty stamp is refused."""
    rows = np.flatnonzero(~timing.known)
    filled = np.logical_or.reduce([column.cells[rows] != "" for column in table.columns])
    asides: dict[int, Row] = {int(row): table.row(row) for row in rows[filled]}
    numeric = [c for c in table.columns if c.content == "number" and c not in timing.columns]
    last = np.flatnonzero(timing.known)[-1]
    valued = [row for row in asides if any(is_number(column.cells[row]) for column in numeric)]
    for row in valued:
        stamp = " ".join(column.cells[row] for column in timing.columns)
        faulty = all(re.search(r"\d", column.cells[row]) for column in timing.columns[-1:])
        if row < last and faulty and not has_word(" ".join(asides[row]), vocabulary.TOTAL):
            raise InputError(
                f"line {table.lines[row]}: {quote(stamp)} is not a date and time that can be "
                "read. Write it like the other rows."
            )
    unexplained = [r for r in valued if not has_word(" ".join(asides[r]), vocabulary.TOTAL)]
    if not unexplained:
        return asides, []
    first = table.lines[unexplained[0]]
    return asides, [f"Left out {counted(len(unexplained), 'row')} with no time, from line {first}."]


def _sections(table: Table, asides: dict[int, Row], rows: Ints) -> list[Column]:
    """Where the heading comes again, in other words or under a title: each row's section."""
    names = [column.name for column in table.columns if column.named]
    texts = {
        row: [" ".join(c.split()) for c in cells[: len(names)]] for row, cells in asides.items()
    }
    starts = [
        row for row, cells in texts.items() if len(names) > 1 and _alike(cells[1:], names[1:])
    ]
    if not starts:
        return []
    headings = [names, *(texts[row] for row in starts)]
    telling = [at for at in range(len(names)) if len({cells[at] for cells in headings}) > 1]
    # The heading of the values says most, and may name another unit.
    labels = [cells[telling[-1]] if telling else "" for cells in headings]
    if len(set(labels)) == 1:
        titles = [*(table.preamble[-1:] or [[""]]), *(asides.get(row - 1, [""]) for row in starts)]
        labels = [title[0] for title in titles]
    return [Column("section", np.array(labels, object)[np.searchsorted(starts, rows)])]


def _alike(cells: list[str], names: list[str]) -> bool:
    """Whether each cell shares a word with the heading above it."""
    pairs = zip(cells, names, strict=True)
    return all(a == b or set(words(a).split()) & set(words(b).split()) for a, b in pairs)


def _typical_if_spliced(times: Times) -> Times:
    """A typical meteorological year takes each month from another year."""
    if np.ptp(times.wall) < 2 * 365 * DAY or len(times.wall) not in (8760, 8784):
        return times
    dates = pd.DatetimeIndex(times.wall.astype("datetime64[s]"))
    month, day = dates.month.to_numpy(np.int64), dates.day.to_numpy(np.int64)
    wall = midnights(np.full(len(day), ABSENT), month, day)[0] + times.wall % DAY
    if np.count_nonzero(np.diff(wall) <= 0) > 1:
        return times
    return replace(times, wall=wall[0] + np.arange(len(wall)) * 3600, midnight=None, typical=True)


def _channels(
    columns: list[Column],
    sections: list[Column],
    times: Times,
    lines: list[str],
    order: DateOrder | None,
) -> list[Channel]:
    daily = not np.ptp(times.wall % DAY)
    blocks: list[Block] = (
        day_blocks([c for c in columns if not _is_serial(c)], times) if daily else []
    )
    blocks = blocks or (date_block(columns, times, order) if times.typical else [])
    inside = {column for _, members, _ in blocks for column in members}
    labels = [c for c in columns if c not in inside and (c.content == "text" or _identifies(c))]
    if sum(column.content == "number" for column in columns) == 1:
        labels = [column for column in labels if column.named or column.content == "text"]
    if not blocks:
        values = [c for c in columns if c.content in ("number", "blank") and c not in labels]
        blocks = [(c.name, [c], times) for c in values if c.named or c.content == "number"]
    registers = split_rows(
        [*labels, *sections], times.wall - (0 if times.offset is None else times.offset)
    )
    blocks_filled = sum(any(c.content == "number" for c in members) for _, members, _ in blocks)
    firsts = {members[0] for _, members, _ in blocks}
    marked = statuses([column for column in columns if column not in inside or column in firsts])
    channels = []
    for name, members, cell_times in blocks:
        cells = _cells(members, labels)
        remarks = (*members[0].remarks, *preamble.legend(name, lines))
        status = _spread_status(marked.get(members[0]), len(members))
        alone = blocks_filled == 1 and any(c.content == "number" for c in members)
        for register, rows in registers.items():
            spread = (rows[:, None] * len(members) + np.arange(len(members))).ravel()
            title = register if register and alone else f"{register} {name}".strip()
            said = (name, *remarks, *_row_units(labels, rows))
            channels.append(Channel(title, cell_times, cells, spread, said, status=status))
    return channels


def _spread_status(status: Status | None, slots: int) -> Status | None:
    """In a row for each day, one status holds for the whole day."""
    return status and Status(np.repeat(status.invalid, slots), np.repeat(status.estimated, slots))


def _is_serial(column: Column) -> bool:
    """Whether its numbers are too long to be amounts, as those of meters and of instants are."""
    return column.whole and min(map(len, column.sample)) >= (
        9 if column.says(vocabulary.TIME) else 12
    )


def _identifies(column: Column) -> bool:
    """Whether a column of whole numbers is a meter's number, a counter or part of a date."""
    if _is_serial(column) or (column.content == "number" and is_status(column)):
        return True
    if unit_in(column.name) or column.says(vocabulary.PRICE):
        return False
    if not column.whole:
        # A table that passed through floats writes 7.0.
        named = column.content == "number" and column.says(vocabulary.IDENTIFIER)
        return named and len(set(column.sample)) == 1 and column.sample[0].endswith(".0")
    constant = len(set(column.sample)) == 1 and len(column.sample[0]) > 5
    counter = not column.named and list(column.cells[:4]) in (list("0123"), list("1234"))
    calendar = re.fullmatch(_CALENDAR, words(column.name)) is not None
    return constant or counter or calendar or column.says(vocabulary.IDENTIFIER)


def _cells(members: list[Column], labels: list[Column]) -> Cells:
    """The values row after row. A blank that its row calls "no consumption" is 0."""
    if len(members) > 1:
        return np.column_stack([column.cells for column in members]).ravel()
    cells = members[0].cells
    for label in labels if members[0].content == "number" else ():
        blank = cells == ""
        texts = [t for t in pd.unique(label.cells[blank]) if has_word(t, vocabulary.NOTHING_USED)]
        if texts:
            cells = np.where(blank & np.isin(label.cells, texts), "0", cells)
    return cells


def _row_units(labels: list[Column], rows: Ints) -> list[str]:
    """Texts that most rows of a register carry and that may name a unit, bare units first."""
    some = rows[:: len(rows) // 20 | 1]
    usual = (Counter(filter(None, label.cells[some])).most_common(1) for label in labels)
    texts = [text for found in usual for text, _ in found]
    return sorted((t for t in texts if is_unit(t) or "(" in t), key=is_unit, reverse=True)
