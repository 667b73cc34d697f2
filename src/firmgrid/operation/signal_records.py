"""A case's signals along a timeline that reaches back into history. NaN is unknown."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmgrid.case.document import CaseFile
from firmgrid.case.ranges import signal_range
from firmgrid.case.signals import Signal, Term
from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.series import Series, lay_onto
from firmgrid.series.time.align_dates import source_instants
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.gaps import SHORT_GAP_HOURS, runs

_NO_RANGE = dict.fromkeys(("error", "low", "high", "budget_hours"))
_WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True, eq=False)
class Record:
    """One signal's rows, which end before step `stop`.

    They may be read `notice` steps ahead of the present: 0 for what is measured.
    """

    box: Box
    stop: int
    notice: float = math.inf
    notes: tuple[str, ...] = ()
    from_file: bool = True

    def stated_steps(self, now: int, steps: int) -> int:
        """How many of the `steps` from `now` may be read."""
        return max(int(min(steps, self.notice, self.stop - now)), 0)


def stated_record(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int
) -> Record:
    """History before step `first`, then the case's own values and ranges as far as they go.

    Faults in the steps up to `stop` are errors. Later ones only end the record.
    """
    past, notes = _history(case, signal, timeline, first)
    end = max(_span([*sum(signal.columns.values(), signal.terms)], timeline)[1], first)
    box = Box.certain(np.empty(0))
    if end > first:
        box, said = signal_range(case, signal, timeline.window(first, min(end, stop)))
        notes += said
    if end > stop:
        try:
            box = signal_range(case, signal, timeline.window(first, end))[0]
        except InputError:
            end = stop
    rest = np.full(timeline.steps - end, np.nan)
    whole = Box(*(np.concatenate([past, side, rest]) for side in (box.nominal, box.low, box.high)))
    known = np.flatnonzero(~np.isnan(whole.nominal))
    if not len(known):
        raise case.error(
            signal.key,
            f"has no whole step before or at {timeline.instant(first):%F %H:%M} to plan from. "
            "Give a later --start, or add rows to its file.",
        )
    return Record(whole, int(known[-1]) + 1, notes=tuple(notes), from_file=bool(signal.terms))


def measured_record(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int
) -> Record:
    """Rows up to `stop` that can be read only once they are past. Gaps stay unknown."""
    values = np.full(timeline.steps, np.nan)
    values[:first] = _history(case, signal, timeline, first)[0]
    values[first:stop] = _rows(case, signal, timeline.window(first, stop))
    return Record(Box.certain(values), stop, notice=0)


def as_measured(case: CaseFile, signal: Signal, timeline: Timeline) -> Floats:
    """The signal with each gap filled from before it, so that no step hints at a later one."""
    return _nominal(case, _changed(signal, _filled_from_before), timeline)


def _history(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int
) -> tuple[Floats, list[str]]:
    """The steps before `first`. Data that ended long ago is moved up by whole weeks."""
    before = timeline.window(0, first)
    dated = [term.series for term in signal.terms if not _moves(term)]
    ended = min((series.end for series in dated if series.end), default=before.end)
    if before.end - ended < _WEEK:
        values = _rows(case, signal, before)
        for term in filter(_moves, signal.terms):
            values[~_comes_before(term, before, timeline.window(first, timeline.steps))] = np.nan
        return values, []
    weeks = (before.end - ended) // _WEEK
    same_season = round(math.ceil(weeks / 52.1775) * 52.1775)
    began = max(series.start for series in dated if series.start)
    if weeks > 4 and before.end - (same_season + 4) * _WEEK >= began:
        weeks = same_season
    then = replace(before, start=before.start - weeks * _WEEK)
    values = _rows(case, signal, then)
    if signal.key != "pv.output":  # People and tariffs keep to the clock, and the sun does not.
        drift = (before.wall_clock - then.wall_clock - weeks * _WEEK) / timeline.step
        values = values.take(np.arange(first) + np.round(drift.to_numpy()).astype(int), mode="clip")
    if signal.key in ("load", "pv.output"):
        values[-math.ceil(24 / timeline.step_hours) :] = np.nan  # It says nothing of yesterday.
    end = ended.tz_convert(timeline.timezone)
    return values, [f"{signal.key}: the data ends on {end:%F}, so it is moved up {weeks} weeks."]


def _rows(case: CaseFile, signal: Signal, timeline: Timeline) -> Floats:
    """The nominal values in the model's units, at the steps that the files really hold."""
    values = np.full(timeline.steps, np.nan)
    first, stop = _span(list(signal.terms), timeline)
    if first >= stop:
        return values
    held = timeline.window(first, stop)
    signal = _changed(signal, lambda series: replace(series, fill_gaps_hours=math.inf))
    unknown = np.zeros(held.steps, dtype=bool)
    for term in signal.terms:
        gaps = replace(term.series, values=np.isnan(term.series.values).astype(float))
        unknown |= lay_onto(gaps, held, term.align)[0] > 1e-9
        if _moves(term):
            unknown |= _sources(term, held)[1] > 0
    values[first:stop] = np.where(unknown, np.nan, _nominal(case, signal, held))
    return values


def _nominal(case: CaseFile, signal: Signal, timeline: Timeline) -> Floats:
    plain = replace(signal, spec=signal.spec.model_copy(update=_NO_RANGE), columns={})
    return signal_range(case, plain, timeline)[0].nominal


def _changed(signal: Signal, change: Callable[[Series], Series]) -> Signal:
    terms = tuple(replace(term, series=change(term.series)) for term in signal.terms)
    return replace(signal, terms=terms)


def _moves(term: Term) -> bool:
    return term.align is not None or term.series.start is None


def _span(terms: list[Term], timeline: Timeline) -> tuple[int, int]:
    """The steps that lie wholly between the first value and the last of every dated series."""
    first, stop = 0, timeline.steps
    for series in (term.series for term in terms if not _moves(term)):
        assert series.start is not None
        known = np.flatnonzero(~np.isnan(series.values))
        opens, closes = (
            series.start + pd.Timedelta(seconds=int(at) * series.step_seconds) - timeline.start
            for at in (known[0], known[-1] + 1)
        )
        first, stop = max(first, -(-opens // timeline.step)), min(stop, closes // timeline.step)
    return first, stop


def _sources(term: Term, timeline: Timeline) -> tuple[Ints, Ints]:
    step = round(timeline.step_minutes * 60)
    utc = round(timeline.start.timestamp()) + step * np.arange(timeline.steps)
    align = term.align if term.align and term.series.start else "calendar"
    return source_instants(term.series, utc, step, timeline.timezone, align)


def _comes_before(term: Term, history: Timeline, present: Timeline) -> Flags:
    """`align` wraps round the year, and must not offer a file's later rows as history."""
    return _sources(term, history)[0] < int(_sources(term, present)[0][0])


def _filled_from_before(series: Series) -> Series:
    """Hold the last value over a short gap, and repeat the last week or day over a long one."""
    values, day = series.values.copy(), max(DAY // series.step_seconds, 1)
    for first, stop in zip(*runs(np.isnan(values)), strict=True):
        long = (stop - first) * series.step_seconds > SHORT_GAP_HOURS * HOUR
        cycle = next((steps for steps in (7 * day, day) if long and steps <= first), 1)
        values[first:stop] = np.resize(values[first - cycle : first], stop - first) if first else 0
    return replace(series, values=values)
