"""The rows that a signal's files really hold, and those before a plan. NaN is unknown."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.values.ranges import MOST_OUTPUT_PER_KW, signal_range
from firmgrid.case.values.signals import Signal, Term
from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.series import lay_onto
from firmgrid.series.time.align_dates import source_instants
from firmgrid.series.values.gaps import filled, when
from firmgrid.text import counted, number

FLOW_KINDS = ("load", "output")

_NO_RANGE = dict.fromkeys(("error", "risk", "low", "high", "budget_hours"))
_WEEK = pd.Timedelta(days=7)
_MOST_NAMED = 3


def history(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int
) -> tuple[Floats, list[str]]:
    """The `held_rows` before step `first`. Data that ended long ago is moved up by whole weeks."""
    before = timeline.window(0, first)
    dated = [term.series for term in signal.terms if not _moves(term)]
    ended = min((series.end for series in dated if series.end), default=before.end)
    if before.end - ended < _WEEK:
        rows, notes = held_rows(case, signal, before)
        for term in filter(_moves, signal.terms):
            rows[:, ~_comes_before(term, before, timeline.window(first, timeline.steps))] = np.nan
        # A series that is laid onto any dates has its notes from the plan's own steps.
        return rows, notes if dated else []
    weeks = (before.end - ended) // _WEEK
    same_season = round(math.ceil(weeks / 52.1775) * 52.1775)
    began = max(series.start for series in dated if series.start)
    if weeks > 4 and before.end - (same_season + 4) * _WEEK >= began:
        weeks = same_season
    then = replace(before, start=before.start - weeks * _WEEK)
    rows, notes = held_rows(case, signal, then)
    if signal.quantity.kind != "output":  # People and tariffs keep to the clock, unlike the sun.
        drift = (before.wall_clock - then.wall_clock - weeks * _WEEK) / timeline.step
        rows = rows.take(np.arange(first) + np.round(drift.to_numpy()).astype(int), 1, mode="clip")
    if signal.quantity.kind in FLOW_KINDS:
        rows[:, -math.ceil(24 / timeline.step_hours) :] = np.nan  # It says nothing of yesterday.
    end = ended.tz_convert(timeline.timezone)
    moved = f"{signal.key}: the data ends on {end:%F}, so it is moved up {weeks} weeks."
    return rows, [moved, *notes]


def held_rows(case: CaseFile, signal: Signal, timeline: Timeline) -> tuple[Floats, list[str]]:
    """Rows of nominal, low and high values in the model's units, and what reading them assumed."""
    rows = np.full((3, timeline.steps), np.nan)
    first, stop = span(list(signal.terms), timeline)
    if first >= stop:
        return rows, []
    held, notes = timeline.window(first, stop), []
    unknown, terms = np.zeros(held.steps, dtype=bool), []
    for term in signal.terms:
        series = replace(term.series, fill_gaps_hours=math.inf)
        if (missing := _touched(replace(term, series=series), np.isnan(series.values), held)).any():
            notes.append(
                f"{signal.key}: its history lacks {counted(int(missing.sum()), 'step')}, the first "
                f"at {held.instant(int(missing.argmax())):%F %H:%M}. Such steps are left out."
            )
        wild = _impossible(signal, term)
        if (struck := _touched(replace(term, series=series), wild, held)).any():
            found = [
                (series.values[n], when(series, n, held.timezone))
                for n in np.flatnonzero(wild).tolist()
            ]
            notes += bad_reading_notes(signal.key, found)
        unknown |= missing | struck
        if _moves(term):
            unknown |= _sources(term, held)[1] > 0
        whole = filled(np.where(wild, np.nan, series.values), series.step_seconds)
        terms.append(replace(term, series=replace(series, values=whole)))
    box, said = _known_range(case, replace(signal, terms=tuple(terms)), held)
    rows[:, first:stop] = np.where(unknown, np.nan, [box.nominal, box.low, box.high])
    return rows, said + notes


def bad_reading_notes(key: str, readings: Sequence[tuple[float, str]]) -> list[str]:
    """Name the latest of the readings, each a power in kW and its time."""
    named = ", ".join(f"{number(kw)} kW at {time}" for kw, time in readings[-_MOST_NAMED:])
    more = f", and {len(readings) - _MOST_NAMED} before" * (len(readings) > _MOST_NAMED)
    note = (
        f"{key}: the forecast leaves out {counted(len(readings), 'reading')} far from the rest of "
        f"its history: {named}{more}."
    )
    return [note] if readings else []


def without_range(signal: Signal) -> Signal:
    return replace(signal, spec=signal.spec.model_copy(update=_NO_RANGE), columns={})


def window_range(case: CaseFile, signal: Signal, timeline: Timeline) -> tuple[Box, list[str]]:
    """`signal_range` on dates that are not the case's own, so no note says how those were found."""
    time = case.spec.time.model_copy(update={"start": timeline.start})
    dated = replace(case, spec=case.spec.model_copy(update={"time": time}))
    return signal_range(dated, signal, timeline)


def _known_range(case: CaseFile, signal: Signal, timeline: Timeline) -> tuple[Box, list[str]]:
    """What is repeated keeps its range, if it has one here. What is forecast gets a new one."""
    if signal.quantity.kind not in FLOW_KINDS:
        with suppress(InputError):
            return window_range(case, signal, timeline)
    return window_range(case, without_range(signal), timeline)


def _touched(term: Term, flags: Flags, timeline: Timeline) -> Flags:
    """The steps that hold any of the series' own steps in `flags`."""
    if not flags.any():
        return np.zeros(timeline.steps, dtype=bool)
    marks = replace(term.series, values=flags.astype(float))
    return lay_onto(marks, timeline, term.align)[0] > 1e-9


def _impossible(signal: Signal, term: Term) -> Flags:
    """A few readings that no source can give. Many mean a wrong unit, which is still refused."""
    values = term.series.values
    if signal.quantity.kind != "output":
        return np.zeros(len(values), dtype=bool)
    scale = term.factor * (1.0 if signal.spec.scale is None else signal.spec.scale)
    wild = np.abs(scale * values) > MOST_OUTPUT_PER_KW * signal.rated_kw
    few = wild.sum() <= 0.1 * np.count_nonzero(np.abs(values) > 0)
    return np.asarray(wild & few)


def _moves(term: Term) -> bool:
    return term.align is not None or term.series.start is None


def span(terms: list[Term], timeline: Timeline) -> tuple[int, int]:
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
