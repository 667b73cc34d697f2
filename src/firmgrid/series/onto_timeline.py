"""A series onto the steps of a case."""

from dataclasses import replace
from math import ceil, gcd

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.series.time.align_dates import first_second, source_instants
from firmgrid.series.time.zones import zone_of
from firmgrid.series.types import DAY, HOUR, Align, Series
from firmgrid.series.values.gaps import SHORT_GAP_HOURS, filled, longest_gap, when
from firmgrid.series.wording import quote
from firmgrid.text import counted

# A download rarely holds a whole year, so days this near in the season may stand in.
SEASON_SLACK_HOURS = 21 * 24


class GapError(InputError):
    """Data are missing, and a `fill_gaps_hours` of `hours` would make up for them."""

    def __init__(self, message: str, remedy: str = "", hours: float = 0) -> None:
        self.hours = ceil(hours)
        advice = f" Or set `fill_gaps_hours` = {self.hours} to {remedy}." if remedy else ""
        super().__init__(message + advice)


def lay_onto(
    series: Series, timeline: Timeline, align: Align | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """The mean of the series over each step of the timeline, and notes on what that took."""
    step = round(timeline.step_minutes * 60)
    moving = align is not None or series.start is None
    # A clock change may fall inside a long step, so move it an hour at a time.
    length = gcd(step, HOUR) if moving and step > HOUR else step
    utc = round(timeline.start.timestamp()) + np.arange(timeline.steps * step // length) * length
    notes: list[str] = []
    if moving:
        source, notes = _aligned(series, utc, length, timeline.timezone, align)
    else:
        _check_cover(series, timeline)
        source = utc
    begins = source - first_second(series)
    values = series.values
    if np.isnan(values).any():
        notes += _gap_notes(series, _used(series, begins, length), timeline.timezone)
        values = filled(values, series.step_seconds)
    if step != series.step_seconds:
        verb = "Averaged" if step > series.step_seconds else "Held level"
        notes.append(f"{verb} from {series.step_minutes:g} to {step / 60:g} minute steps.")
    means = _means(values, series.step_seconds, begins, length)
    return means.reshape(timeline.steps, -1).mean(axis=1), tuple(notes)


def _name(series: Series) -> str:
    return f"{series.file}, column {quote(series.column)}"


def _span(series: Series, zone: str) -> str:
    return f"{when(series, 0, zone)} to {when(series, len(series.values), zone)}"


def _check_cover(series: Series, timeline: Timeline) -> None:
    assert series.start is not None
    assert series.end is not None
    if series.start > timeline.start or series.end < timeline.end:
        raise InputError(
            f"{_name(series)} runs from {_span(series, timeline.timezone)}, but the case runs from "
            f"{timeline.instant(0):%Y-%m-%d %H:%M} to "
            f"{timeline.instant(timeline.steps):%Y-%m-%d %H:%M} ({timeline.timezone}). Change "
            "time.start and time.end, or set `align` = true to lay it onto the case's dates."
        )


def _aligned(
    series: Series, utc: Ints, length: int, zone: str, align: Align | None
) -> tuple[Ints, list[str]]:
    how: Align = "calendar" if align is None or series.start is None else align
    if series.seconds < DAY:
        raise InputError(f"{_name(series)} is too short for `align`. Export a day or more.")
    source, outside = source_instants(series, utc, length, zone, how)
    if outside.max() > max(SEASON_SLACK_HOURS, series.fill_gaps_hours or 0) * HOUR:
        day = pd.Timestamp(utc[outside.argmax()], unit="s", tz="UTC").tz_convert(zone_of(zone))
        raise GapError(
            f"{_name(series)} runs from {_span(series, zone)}, so `align` finds nothing near "
            f"{day.day} {day:%B} in any year. Use a longer file, or set time.start and time.end "
            "to a season that it covers.",
            "repeat its nearest days",
            outside.max() / HOUR,
        )
    notes = []
    if series.start is None and series.seconds == DAY:
        notes.append("The one day in the file is repeated on every day of the case.")
    elif series.start is None:
        clock = series.timezone or "local standard time"
        notes.append(f"The typical year is laid onto the case's dates, in {clock}.")
        notes += _shift_notes(series, source, utc, length, zone)
    elif not np.array_equal(source, utc):
        kept = "weekdays" if how == "weekdays" else "the calendar"
        notes.append(
            f"Data from {_span(series, zone)} are laid onto the case's dates, keeping {kept} "
            "and the local time of day."
        )
    if outside.any():
        hours = np.count_nonzero(outside) * length / HOUR
        far = outside.max() > SEASON_SLACK_HOURS * HOUR
        where = "its days in another season" if far else "nearby days"
        notes.append(f"{hours:g} hours that the file lacks are taken from {where}.")
    return source, notes


def _shift_notes(series: Series, source: Ints, utc: Ints, length: int, zone: str) -> list[str]:
    if series.first_weekday is None:
        return []
    by_date = source_instants(replace(series, first_weekday=None), utc, length, zone, "calendar")[0]
    days = np.abs(source - by_date) // DAY
    most = int(days[days <= 3].max(initial=3 * days.all()))
    note = (
        f"It is shifted by {counted(most, 'day')} to keep its weekdays. To lay it by date, set "
        "`align` = false."
    )
    return [note] * bool(most)


def _used(series: Series, begins: Ints, length: int) -> Flags:
    """Which steps of the series the intervals touch."""
    size, step = len(series.values), series.step_seconds
    opened = np.bincount(begins // step, minlength=size + 1)
    closed = np.bincount(np.minimum(-(-(begins + length) // step), size), minlength=size + 1)
    return np.cumsum(opened - closed)[:size] > 0


def _gap_notes(series: Series, used: Flags, zone: str) -> list[str]:
    """Describe the gaps that the case touches, and refuse any that is too long to fill."""
    gap = longest_gap(series, used, zone)
    if gap is None:
        return []
    allowed = SHORT_GAP_HOURS if series.fill_gaps_hours is None else series.fill_gaps_hours
    if gap.hours > allowed:
        raise GapError(
            f"{_name(series)} has a gap of {gap.hours:g} hours, {gap.place}, and only gaps of up "
            f"to {allowed:g} hours are filled. Leave it out with time.start and time.end.",
            "fill it from nearby days",
            gap.hours,
        )
    return [f"Filled {gap.summary}."]


def _means(values: Floats, step: int, begins: Ints, length: int) -> Floats:
    """The mean of a staircase over `length` seconds from each of `begins`."""
    cell, into = np.divmod(begins, step)
    if (into + length <= step).all():
        return values[cell]
    if length % step == 0 and not into.any():
        means: Floats = values.take(cell[:, None] + np.arange(length // step), mode="wrap").mean(1)
        return means
    # One more step than the series has lets a typical day wrap round midnight.
    area = np.concatenate([[0], np.cumsum(np.append(values, values[0]))]) * step
    edges = np.arange(len(area)) * step
    after, before = np.interp(begins + length, edges, area), np.interp(begins, edges, area)
    return np.asarray((after - before) / length)
