"""The numbers of a channel, with what the rest of its file says about them."""

import re

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.time.to_utc import Values
from firmgrid.series.types import DecimalMark, Quantity
from firmgrid.series.values import counters
from firmgrid.series.values.beside_counter import with_counter
from firmgrid.series.values.numbers import decimal_mark, parse_numbers, sample
from firmgrid.series.values.total_rows import without_totals
from firmgrid.series.values.units import Unit
from firmgrid.text import counted

_NO_DATA = (-9999, -99999, -999999, -9999.9, -9999.99)


def channel_values(
    record: Record, channel: Channel, mark: DecimalMark | None
) -> tuple[Values, list[str]]:
    """A number for every row, NaN where it is unknown."""
    parts = channel.parts or (channel,)
    numbers, notes = [], []
    for part in parts:
        own, doubts = _numbers(record, part, mark)
        if part.unit and channel.unit and part.unit != channel.unit:
            own *= part.unit.factor / channel.unit.factor
        numbers.append(own)
        notes += doubts
    if len(parts) > 1 and all(np.array_equal(part.rows, parts[0].rows) for part in parts):
        numbers = list(_without_idle_zeros(np.array(numbers)))
    rows, joined = np.concatenate([part.rows for part in parts]), np.concatenate(numbers)
    labels = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    values, totals = without_totals(Values(channel.times.take(rows), joined, labels, rows))
    return values, [*notes, *_status_notes(parts), *totals]


def _numbers(record: Record, part: Channel, mark: DecimalMark | None) -> tuple[Floats, list[str]]:
    doubts: list[str] = []
    if mark is None:
        mark, doubts = decimal_mark(part.own_cells, record.mark, record.separator)
    numbers = parse_numbers(part.own_cells, part.times.lines[part.rows], mark, part.unit)
    numbers[np.isin(numbers, _NO_DATA)] = np.nan
    if part.status:
        numbers[part.status.invalid[part.rows]] = np.nan
    return numbers, doubts


def _without_idle_zeros(registers: Floats) -> Floats:
    """Where the register that runs lacks its value, the 0 of the others is not the sum."""
    unknown = np.isnan(registers)
    # Some files leave a register blank for as long as it rests.
    seldom = unknown.mean(axis=1, keepdims=True) < 0.2
    return np.where(
        (unknown & seldom).any(axis=0) & ~np.nan_to_num(registers).any(axis=0), np.nan, registers
    )


def _status_notes(parts: tuple[Channel, ...]) -> list[str]:
    marked = [(part.status, part.rows) for part in parts if part.status]
    invalid = sum(np.count_nonzero(status.invalid[rows]) for status, rows in marked)
    estimated = sum(np.count_nonzero(status.estimated[rows]) for status, rows in marked)
    total = sum(len(part.rows) for part in parts)
    notes = [
        f"The file marks {counted(int(invalid), 'value')} as invalid or missing: not read as 0."
    ]
    notes *= bool(invalid)
    if estimated:
        share = f"{100 * estimated / total:.3g}%"
        notes.append(f"The file marks {estimated:,} of {total:,} values ({share}) as estimated.")
    return notes


def said_to_be_unknown(channel: Channel, values: Values) -> Flags:
    """Rows that say so in words, such as `unavailable`. A blank may only mean no news."""
    unknown = np.isnan(values.numbers)
    return np.asarray(unknown & (channel.cells[values.rows] != "") & (not channel.parts))


def is_counter(
    values: Values, channel: Channel, unit: Unit | None, quantity: Quantity, given: bool | None
) -> tuple[bool, list[str]]:
    possible = quantity == "power" and (unit is None or unit.kind == "energy")
    if given and not possible:
        raise InputError("`cumulative` needs readings of energy. Set `unit` to Wh, kWh or MWh.")
    if given is not None or not possible or channel.counter is False:
        return bool(given), []
    if channel.counter:
        rising = counters.mostly_rises(values)
        note = (
            "The file calls the values a counter, but they often fall, so they are read as they "
            "stand (`cumulative`)."
        )
        return rising, [note] * (not rising)
    counter = counters.counts_up(values, channel.name)
    note = (
        "The values rise all day and then fall back, like a daily counter, but are read as "
        "they stand. If they are a counter, set `cumulative`."
    )
    return counter, [note] * (not counter and counters.resets_daily(values))


def checked_by_a_counter(
    record: Record, channel: Channel, values: Values, mark: DecimalMark | None
) -> tuple[Values, list[str]]:
    """The values as the counter in another column of their rows settles them, if there is one."""
    for other in () if channel.parts else record.channels[:50]:
        beside = other is not channel and other.times is channel.times and not other.parts
        if not beside or (other.unit and other.unit.kind != "energy") or not _climbs(other):
            continue
        if other.cells is channel.cells or not np.array_equal(other.rows, channel.rows):
            continue
        try:
            readings = _numbers(record, other, mark)[0][np.searchsorted(other.rows, values.rows)]
        except InputError:
            continue
        if found := with_counter(values, readings, other.name):
            return found
    return values, []


def _climbs(channel: Channel) -> bool:
    """A quick look at whether the whole parts of a few cells only rise, or only fall."""
    wholes = [re.split(r"[.,]\d*$", cell)[0] for cell in sample(channel.own_cells, 20)]
    moves = np.diff([float(re.sub(r"\D", "", whole)[:18] or 0) for whole in wholes])
    return channel.varies and min((moves > 0).sum(), (moves < 0).sum()) <= 1


def hold_data(record: Record, channel: Channel, rows: Ints) -> bool:
    """Whether the rows hold more than zeros, in any column that could be a series."""
    beside = [one for one in record.channels if one.times is channel.times]
    columns = {id(one.cells): one.cells for one in beside if not one.unit or one.unit.suits(None)}
    return any(re.search("[1-9]", "".join(cells[rows])) for cells in columns.values())
