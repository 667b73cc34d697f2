"""The range that a load's `risk` stands for, and the load's own earlier years."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.signal import LoadSignalSpec
from firmgrid.case.values.signals import Signal, Term
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import Battery
from firmgrid.model.timeline import Timeline
from firmgrid.risk import YEAR_DAYS, evidence_of, own_changes
from firmgrid.risk.evidence import LEAST_OWN_CHANGES
from firmgrid.risk.words import source_words
from firmgrid.series import lay_onto

_YEAR = pd.Timedelta(days=365)
_LONGEST_GAP_HOURS = 7 * 24


def stated_error(
    case: CaseFile, signal: Signal, nominal: Floats, timeline: Timeline
) -> tuple[float, tuple[str, ...]]:
    """The signal's `error`, or the one that its `risk` asks for, with a note on that."""
    spec = signal.spec
    if not isinstance(spec, LoadSignalSpec) or spec.risk is None:
        return spec.error or 0.0, ()
    battery = case.spec.battery.battery(False) if case.spec.battery else Battery()
    evidence = evidence_of(nominal, timeline.hours, battery, load_changes([signal], timeline))
    error = min(math.ceil(1e4 * evidence.error(spec.risk)) / 1e4, 1.0)
    dates = " for the same dates a year on" * (evidence.days < YEAR_DAYS)
    note = (
        f"{signal.key}: risk = {spec.risk:g} sets a range of ±{100 * error:.3g}%{dates}, going by "
        f"{source_words(evidence)}."
    )
    return error, (note,)


def load_changes(loads: Sequence[Signal], timeline: Timeline) -> tuple[float, ...]:
    """How the loads' sum changed from year to year, in whole years up to the case's end."""
    terms = [
        replace(term, factor=term.factor * (1.0 if load.spec.scale is None else load.spec.scale))
        for load in loads
        for term in load.terms
    ]
    level_kw = sum((load.spec.value or 0.0) + (load.spec.offset or 0.0) for load in loads)
    return summed_changes(terms, level_kw, timeline)


def summed_changes(terms: Sequence[Term], level_kw: float, timeline: Timeline) -> tuple[float, ...]:
    """A series that is laid onto other dates only repeats itself, so it shows none."""
    starts = [term.series.start for term in terms if term.series.start and not term.align]
    if not terms or len(starts) < len(terms) or timeline.hours < 24 * YEAR_DAYS:
        return ()
    if (count := (timeline.end - max(starts)) // _YEAR) <= LEAST_OWN_CHANGES:
        return ()
    years = (
        Timeline(timeline.end - back * _YEAR, 60, 365 * 24, timeline.timezone)
        for back in range(count, 0, -1)
    )
    return own_changes([_hourly_kw(terms, level_kw, year) for year in years])


def _hourly_kw(terms: Sequence[Term], level_kw: float, year: Timeline) -> Floats | None:
    """None for a year with a gap that could hide its busiest hours."""
    total_kw = np.full(year.steps, level_kw)
    for term in terms:
        try:
            lenient = replace(term.series, fill_gaps_hours=_LONGEST_GAP_HOURS)
            total_kw += term.factor * lay_onto(lenient, year)[0]
        except InputError:
            return None
    return total_kw
