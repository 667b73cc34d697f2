"""The stretch of time that a case covers."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from firmgrid.case.clock_rules import uncut_minutes
from firmgrid.case.reading.document import CaseFile
from firmgrid.case.values.signals import Signal
from firmgrid.model.problem import Policy
from firmgrid.model.timeline import Timeline, zone_named
from firmgrid.series.time.align_dates import stand_in_dates
from firmgrid.series.types import DAY

MAX_STEPS = 2_000_000
MAX_OPEN_LOOP_STEPS = 12_000
DEFAULT_STEP_MINUTES = 60.0
_WEEK_HOURS = 7 * 24 + 1  # A week may hold a clock change.

_Span = tuple[pd.Timestamp, pd.Timestamp, str]


def policy_of(case: CaseFile, hours: float, bent_bill: bool = False) -> Policy:
    """Open loop is the default where it can guarantee all that a short case asks for."""
    brief = hours <= _WEEK_HOURS and not case.spec.outages and not bent_bill
    return case.spec.policy or ("open_loop" if brief else "feedback")


def local_instant(moment: dt.datetime, timezone: str) -> pd.Timestamp:
    """`moment` in UTC. A clock time that occurs twice means the first."""
    stamp = pd.Timestamp(moment)
    if stamp.tzinfo is None:
        stamp = stamp.tz_localize(zone_named(timezone), ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_convert("UTC")


def step_minutes(
    case: CaseFile, signals: Sequence[Signal], start: pd.Timestamp, hours: float, most_steps: int
) -> tuple[float, list[str]]:
    """The case's own step, or else the longest that no series and no window's edge cuts.

    Steps run from `start` for `hours`. Edges are not met at the price of passing `most_steps`.
    """
    time = case.spec.time
    steps = [term.series.step_minutes for signal in signals for term in signal.terms]
    minutes = time.step_minutes or min(steps, default=DEFAULT_STEP_MINUTES)
    windows = [period for signal in signals for period in signal.spec.periods or []]
    try:
        days = pd.date_range(start, periods=int(hours // 24) + 2, freq="D")
    except pd.errors.OutOfBoundsDatetime:
        raise case.error(
            "time", "this pandas holds only the years 1678 to 2261. Correct the start or the end."
        ) from None
    clocks = days.tz_convert(zone_named(time.timezone))
    fine = uncut_minutes([*windows, *case.spec.demand], minutes, clocks)
    if fine == minutes:
        return minutes, []
    if time.step_minutes is None and 60 * hours / fine < most_steps:
        return fine, [f"Steps of {fine:g} minutes are used, so that no window's edge cuts one."]
    return minutes, [
        f"A window's edge cuts steps of {minutes:g} minutes. Such a step takes the mean value, "
        f"which can hide a peak. Steps of {fine:g} minutes would meet every edge."
    ]


def _spans(signals: Sequence[Signal], timezone: str) -> list[_Span]:
    """The series that set the dates: those left in place, or else the first that has any."""
    terms = [(term, signal.key) for signal in signals for term in signal.terms]
    dated = [
        (term.align, (term.series.start, term.series.end, key))
        for term, key in terms
        if term.series.start is not None and term.series.end is not None
    ]
    if dated:
        return [span for align, span in dated if align is None] or [dated[0][1]]
    years = [(term.series, key) for term, key in terms if term.series.seconds > DAY]
    return [(*stand_in_dates(series, timezone), key) for series, key in years[:1]]


def _ends(case: CaseFile, spans: Sequence[_Span]) -> tuple[pd.Timestamp, pd.Timestamp]:
    """From time.start to time.end, or else over the dates that all the series share."""
    time = case.spec.time
    for key in () if spans else ("start", "end"):
        if getattr(time, key) is None:
            raise case.error(
                f"time.{key}", 'is missing, and no file sets it. Add a date: "2025-01-01".'
            )
    start = local_instant(time.start, time.timezone) if time.start else max(s[0] for s in spans)
    end = local_instant(time.end, time.timezone) if time.end else min(s[1] for s in spans)
    return start, end


def case_timeline(
    case: CaseFile, signals: Sequence[Signal], most_steps: int = MAX_STEPS
) -> tuple[Timeline, list[str]]:
    """The whole steps between the case's start and end, and notes on how they were cut.

    The default step is not made finer than `most_steps` allow.
    """
    time = case.spec.time
    spans = _spans(signals, time.timezone)
    start, end = _ends(case, spans)
    hours = max((end - start).total_seconds() / 3600, 0.0)
    if policy_of(case, hours) == "open_loop":
        most_steps = min(most_steps, MAX_OPEN_LOOP_STEPS)
    minutes, notes = step_minutes(case, signals, start, hours, most_steps)
    steps = int((end - start).total_seconds() // round(minutes * 60))
    if steps < 1:
        covered = "".join(f" {key} covers {a:%Y-%m-%d} to {b:%Y-%m-%d}." for a, b, key in spans)
        raise case.error(
            "time",
            f"there is no whole step between the start and the end.{covered} Correct time.start "
            "and time.end, or set align = true on a series from another year.",
        )
    if steps > MAX_STEPS:
        raise case.error(
            "time",
            f"{steps:,} steps is past the limit of {MAX_STEPS:,}. "
            "Raise time.step_minutes or shorten the window.",
        )
    timeline = Timeline(start, minutes, steps, time.timezone)
    if timeline.end >= end:
        return timeline, notes
    last = timeline.instant(steps)
    note = f"The case ends at {last:%F %H:%M}: the time after that is less than a whole step."
    return timeline, [*notes, note]
