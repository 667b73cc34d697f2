"""Rules in local time, laid onto the steps of a timeline."""

import datetime as dt
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmgrid.case.schema.fields import HOLIDAY
from firmgrid.case.schema.signal import PeriodSpec, WindowSpec
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.series.types import DAY

Holidays = Collection[dt.date]


class _Clock(NamedTuple):
    month: Ints
    weekday: Ints
    minute: Ints
    day: Ints
    holiday: Flags


def period_values(
    base: float, periods: Sequence[PeriodSpec], timeline: Timeline, holidays: Holidays = ()
) -> Floats:
    """Later periods win. A step that spans a change takes the mean over its length."""
    if not periods:
        return np.full(timeline.steps, base)
    return step_means(period_parts(base, periods, timeline, holidays))


def period_parts(
    base: float, periods: Sequence[PeriodSpec], timeline: Timeline, holidays: Holidays
) -> Floats:
    """The value in each of some equal parts (rows) of each step (columns)."""
    parts = []
    for clock in _clocks(periods, timeline, holidays):
        values = np.full(timeline.steps, base)
        for period in periods:
            values[_inside(period, clock)] = period.value
        parts.append(values)
    return np.array(parts)


def schedule_parts(table: Ints, timeline: Timeline, holidays: Holidays) -> Ints:
    """Like `period_parts`, from a table by weekday or not (0 or 1), month and hour."""
    return np.array(
        [
            table[((c.weekday >= 5) | c.holiday).astype(int), c.month - 1, c.minute // 60]
            for c in _clocks([], timeline, holidays)
        ]
    )


def step_means(parts: Floats) -> Floats:
    means: Floats = np.where(np.ptp(parts, axis=0) == 0, parts[0], np.mean(parts, axis=0))
    return means


def window_steps(window: WindowSpec, timeline: Timeline, holidays: Holidays = ()) -> Flags:
    """A step counts towards the peak if at least half of it is inside the window."""
    parts = [_inside(window, clock) for clock in _clocks([window], timeline, holidays)]
    inside: Flags = np.mean(parts, axis=0) >= 0.5
    return inside


def uncut_minutes(windows: Sequence[WindowSpec], minutes: float, starts: pd.DatetimeIndex) -> float:
    """The longest part of a step that no window cuts, for steps that begin at local `starts`."""
    edges = [60 * m for window in windows for m in window.edges_minutes]
    if not edges:
        return minutes
    clocks = np.unique(
        starts.tz_localize(None).to_numpy().astype("datetime64[s]").astype(int) % DAY
    )
    step = round(60 * minutes)
    part = math.gcd(step, DAY, *np.subtract.outer(edges, clocks).ravel().tolist())
    return minutes if part == step or part < 60 else part / 60


def _clocks(windows: Sequence[WindowSpec], timeline: Timeline, holidays: Holidays) -> list[_Clock]:
    """The local clock at equal parts of each step, fine enough that no window cuts a part."""
    first = timeline.wall_clock[0]
    edges = [60 * minute for w in windows for minute in (w.from_minute, w.to_minute)]
    step_seconds = round(timeline.step_minutes * 60)
    part_seconds = math.gcd(step_seconds, 3600, 60 * first.minute + first.second, *edges)
    if part_seconds == step_seconds:
        return [_read(timeline.wall_clock, holidays)]
    offsets = range(0, step_seconds, max(part_seconds, 60))
    times = ((timeline.local + pd.Timedelta(seconds=s)).tz_localize(None) for s in offsets)
    return [_read(part, holidays) for part in times]


def _read(times: pd.DatetimeIndex, holidays: Holidays) -> _Clock:
    minutes = times.to_numpy().astype("datetime64[m]").astype(np.int64)
    days = minutes // 1440
    holiday = np.isin(days, np.array(list(holidays), "datetime64[D]").astype(np.int64))
    # Day 0 of the epoch was a Thursday.
    return _Clock(times.month.to_numpy(np.int64), (days + 3) % 7, minutes % 1440, days, holiday)


def _inside(window: WindowSpec, clock: _Clock) -> Flags:
    after, before = clock.minute >= window.from_minute, clock.minute < window.to_minute
    inside = after & before if window.from_minute < window.to_minute else after | before
    if window.dates is not None:
        first, last = np.array(window.dates, "datetime64[D]").astype(np.int64)
        inside &= (first <= clock.day) & (clock.day <= last)
    if window.months is not None:
        inside &= np.isin(clock.month, window.months)
    if window.days is not None:
        # A holiday takes the place of a working day, but a weekend stays one.
        own_day = np.isin(clock.weekday, window.days) & ~(clock.holiday & (clock.weekday < 5))
        inside &= own_day | (clock.holiday & (HOLIDAY in window.days))
    return inside
