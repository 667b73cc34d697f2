"""One column or register of any file, as a series."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Ints
from firmgrid.series import choose_channel
from firmgrid.series.choose_unit import assumed_power_unit, assumed_price_unit, stated_unit
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.formats.open_file import open_record
from firmgrid.series.time.align_dates import first_second
from firmgrid.series.time.to_utc import Values, place
from firmgrid.series.time.weekly_pattern import WEEKDAYS, first_weekday
from firmgrid.series.types import DAY, HOUR, Quantity, ReadOptions, Role, Series
from firmgrid.series.values import counters
from firmgrid.series.values.blank_ends import with_edges
from firmgrid.series.values.equal_steps import on_steps
from firmgrid.series.values.numbers import decimal_mark, parse_numbers
from firmgrid.series.values.units import Unit, given_unit
from firmgrid.series.wording import listing, quote
from firmgrid.text import printable

_NO_DATA = (-9999, -99999, -999999, -9999.9, -9999.99)


def read_series(
    path: Path,
    options: ReadOptions,
    quantity: Quantity | None = None,
    site_timezone: str | None = None,
    *,
    role: Role | None = None,
    strict: bool = False,
) -> Series:
    """Read a file. What it leaves open is assumed and noted.

    `role` guides the choice of column if none is named. With `strict`, a toss-up between
    columns, or between kW and kWh, is an error.
    """
    where = printable(str(path))
    try:
        record = open_record(path, options)
        if quantity is None and options.unit is not None:
            quantity = "price" if given_unit(options.unit, None).kind == "price" else "power"
        channel, notes = _channel(record, options.column, quantity, role, strict)
        where += f", column {quote(channel.name)}"
        series = _series(record, channel, options, quantity, site_timezone, path.stem)
        if series.start is None and series.seconds > DAY and role != "pv":
            series = _with_weekdays(series, role)
        if strict and series.quantity == "power" and _kw_or_kwh(series):
            raise InputError(
                "the file does not say whether the values are kW, or kWh in each "
                f"{series.step_minutes:g} minutes. Set `unit` to W, kW, MW, Wh, kWh or MWh."
            )
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise
    return replace(
        series,
        file=printable(path.name),
        notes=(*record.notes, *notes, *series.notes),
        guessed=series.guessed | ({"column"} if notes else set()),
    )


def _with_weekdays(series: Series, role: Role | None) -> Series:
    weekday = first_weekday(series.values, first_second(series), series.step_seconds)
    if weekday is None:
        note = "The typical year shows no weekend, so its weekdays cannot be kept."
        return replace(series, notes=(*series.notes, *[note] * (role == "load")))
    note = f"By its weekly pattern, the typical year begins on a {WEEKDAYS[weekday]}."
    return replace(series, first_weekday=weekday, notes=(*series.notes, note))


def _kw_or_kwh(series: Series) -> bool:
    return "unit" in series.guessed and series.step_minutes != 60 and not series.cumulative


def _channel(
    record: Record, column: str | None, quantity: Quantity | None, role: Role | None, strict: bool
) -> tuple[Channel, list[str]]:
    if column is not None:
        return choose_channel.named(record.channels, column, quantity), []
    best, usable = choose_channel.likeliest(record.channels, quantity, role)
    if strict and len(best) > 1:
        raise InputError(f"set `column` to one of {listing([one.name for one in usable])}.")
    others = [one.name for one in usable if one is not best[0]]
    note = f"Read {quote(best[0].name)}. For another, set `column`: {listing(others, 6)}."
    return best[0], [note] if others else []


def _series(
    record: Record,
    channel: Channel,
    options: ReadOptions,
    quantity: Quantity | None,
    site_zone: str | None,
    file_name: str,
) -> Series:
    unit, notes = stated_unit(record, channel, options.unit, quantity)
    priced = unit.kind == "price" if unit else choose_channel.is_priced(channel)
    quantity = quantity or ("price" if priced else "power")
    everything = _values(record, channel, options, notes)
    values = everything.take(np.flatnonzero(~np.isnan(everything.numbers)))
    if not len(values.numbers):
        raise InputError("it holds no numbers. Set `column` to another, or export the values.")
    counter = _is_counter(values, channel, unit, quantity, options.cumulative, notes)
    guessed = {"unit"} if unit is None else set()
    if unit is None and quantity == "fraction":
        unit = Unit("", "fraction")
    elif unit is None:
        unit, note = (
            assumed_price_unit(channel, values.numbers)
            if quantity == "price"
            else assumed_power_unit(channel, file_name, counter)
        )
        notes.append(note)
    placed = place(
        values, everything.times, options, site_zone, counter, lambda at: _any(record, channel, at)
    )
    if counter:
        steps, wait_hours = counters.from_readings(placed)
    else:
        steps, wait_hours = on_steps(placed, unit.kind == "energy"), 0.0
        steps = with_edges(steps, everything.times, values.times, quantity == "power")
    if channel.parts:
        notes.append(f"Joined {listing([part.name for part in channel.parts])}.")
    if quantity == "power" and placed.step > HOUR:
        notes.append(f"Rows of {placed.step / HOUR:g} hours hide the peaks that sizing turns on.")
    first = pd.Timestamp(steps.first, unit="s", tz="UTC")
    return Series(
        steps.values * unit.factor,
        None if channel.times.typical else first,
        steps.step / 60,
        currency=unit.money.code if unit.money else None,
        notes=(*notes, *placed.notes, *steps.notes),
        column=channel.name,
        columns=tuple(one.name for one in record.channels),
        quantity=quantity,
        unit=unit.label or None,
        stamps=placed.side,
        cumulative=counter,
        timezone=placed.zone,
        guessed=placed.guessed | guessed,
        fill_gaps_hours=options.fill_gaps_hours,
        typical_start=first if channel.times.typical else None,
        rated_kw=record.rated_kw,
        longitude=record.longitude,
        rows=len(everything.numbers),
        longest_wait_hours=float(wait_hours),
    )


def _values(record: Record, channel: Channel, options: ReadOptions, notes: list[str]) -> Values:
    parts = channel.parts or (channel,)
    numbers = []
    for part in parts:
        mark = options.decimal
        if mark is None:
            mark, doubts = decimal_mark(part.own_cells, record.mark, record.separator)
            notes += doubts
        lines = part.times.lines[part.rows]
        numbers.append(parse_numbers(part.own_cells, lines, mark, part.unit))
    rows, joined = np.concatenate([part.rows for part in parts]), np.concatenate(numbers)
    joined[np.isin(joined, _NO_DATA)] = np.nan
    labels = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    return Values(channel.times.take(rows), joined, labels, rows)


def _is_counter(
    values: Values,
    channel: Channel,
    unit: Unit | None,
    quantity: Quantity,
    given: bool | None,
    notes: list[str],
) -> bool:
    possible = quantity == "power" and (unit is None or unit.kind == "energy")
    if given and not possible:
        raise InputError("`cumulative` needs readings of energy. Set `unit` to Wh, kWh or MWh.")
    if given is not None or not possible:
        return bool(given)
    counter = counters.counts_up(values, channel.name)
    if not counter and counters.resets_daily(values):
        notes.append(
            "The values rise all day and then fall back, like a daily counter, but are read as "
            "they stand. If they are a counter, set `cumulative`."
        )
    return counter


def _any(record: Record, channel: Channel, rows: Ints) -> bool:
    """Whether the rows hold more than zeros, in any column that could be a series."""
    beside = [one for one in record.channels if one.times is channel.times]
    columns = {id(one.cells): one.cells for one in beside if not one.unit or one.unit.suits(None)}
    return any(re.search("[1-9]", "".join(cells[rows])) for cells in columns.values())
