"""One column or register of any file, as a series."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.series import choose_channel, vocabulary
from firmgrid.series.channel_values import (
    channel_values,
    checked_by_a_counter,
    hold_data,
    is_counter,
    said_to_be_unknown,
)
from firmgrid.series.choose_unit import assumed_power_unit, assumed_price_unit, stated_unit
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.formats.open_file import open_record
from firmgrid.series.time.align_dates import first_second
from firmgrid.series.time.to_utc import Meaning, Placed, Values, place
from firmgrid.series.time.weekly_pattern import WEEKDAYS, first_weekday
from firmgrid.series.types import DAY, HOUR, Quantity, ReadOptions, Role, Series
from firmgrid.series.values import counters
from firmgrid.series.values.blank_ends import with_edges
from firmgrid.series.values.equal_steps import Steps, on_steps
from firmgrid.series.values.price_lists import held_until_the_next, lists_changes
from firmgrid.series.values.units import Unit, given_unit
from firmgrid.series.wording import has_word, listing, quote
from firmgrid.text import printable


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
    where, row_name = printable(str(path)), "line"
    try:
        record = open_record(path, options)
        row_name = record.row_name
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
        error.args = (f"{where}: {re.sub('^line', row_name, str(error))}",)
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
    everything, said = channel_values(record, channel, options.decimal)
    values = _known(everything)
    if not len(values.numbers):
        raise InputError("it holds no numbers. Set `column` to another, or export the values.")
    counter, doubts = is_counter(values, channel, unit, quantity, options.cumulative)
    notes += [*said, *doubts]
    if quantity == "power" and not counter:
        everything, said = checked_by_a_counter(record, channel, everything, options.decimal)
        notes += said
    guessed = {"unit"} if unit is None else set()
    if unit is None and quantity == "fraction":
        unit = Unit("", "fraction")
    elif unit is None:
        unit, note = (
            assumed_price_unit(record, channel, values.numbers)
            if quantity == "price"
            else assumed_power_unit(channel, file_name, counter)
        )
        notes.append(note)
    meaning: Meaning = "readings" if counter else "amounts"
    if quantity == "price":
        meaning = "changes" if lists_changes(everything) else "prices"
    placed = _placed(record, channel, everything, options, site_zone, meaning)
    steps, wait_hours = _steps(placed, channel, everything, unit, meaning)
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
        place=record.place,
        rows=len(everything.numbers),
        longest_wait_hours=float(wait_hours),
    )


def _known(values: Values) -> Values:
    unknown = np.isnan(values.numbers)
    return values.take(np.flatnonzero(~unknown)) if unknown.any() else values


def _placed(
    record: Record,
    channel: Channel,
    everything: Values,
    options: ReadOptions,
    site_zone: str | None,
    meaning: Meaning,
) -> Placed:
    """Rows without a value are placed too where they end the value before, or spoil a sum."""

    def in_utc(values: Values) -> Placed:
        beside = partial(hold_data, record, channel)
        return place(values, everything.times, options, site_zone, meaning, beside)

    if meaning == "changes":
        return held_until_the_next(in_utc(everything), everything.times.typical)
    if channel.concurrent and meaning == "amounts":
        return in_utc(everything)
    placed = in_utc(_known(everything))
    if placed.regular or meaning == "readings":
        return placed
    unknown = said_to_be_unknown(channel, everything)
    wanted = np.flatnonzero(unknown | ~np.isnan(everything.numbers))
    return in_utc(everything.take(wanted)) if unknown.any() else placed


def _steps(
    placed: Placed, channel: Channel, everything: Values, unit: Unit, meaning: Meaning
) -> tuple[Steps, float]:
    """Equal steps, and for a counter the longest wait for a reading in hours."""
    if meaning == "readings":
        return counters.from_readings(placed)
    steps = on_steps(placed, unit.kind == "energy")
    if meaning == "changes":
        return replace(steps, notes=()), 0.0
    # An inverter sleeps at night, but a load with no values is unknown.
    load = has_word(channel.name, f"{vocabulary.LOAD}|{vocabulary.IMPORT}")
    may_sleep = unit.suits("power") and (has_word(channel.name, vocabulary.PV) or not load)
    return with_edges(steps, everything.times, _known(everything).times, may_sleep), 0.0
