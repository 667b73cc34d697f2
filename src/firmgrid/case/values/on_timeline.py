"""A signal's values at each step of a timeline, with what was assumed on the way."""

import numpy as np

from firmgrid.case.clock_rules import period_values
from firmgrid.case.reading.document import CaseFile
from firmgrid.case.values.signals import Signal, Term
from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.series import Series, lay_onto
from firmgrid.series.values.currencies import case_money
from firmgrid.series.values.units import unit_in


def nominal_values(
    case: CaseFile, signal: Signal, timeline: Timeline
) -> tuple[Floats, tuple[str, ...]]:
    """The signal at each step, and what was assumed on the way."""
    if signal.spec.value is not None:
        return by_the_clock(case, signal, timeline), ()
    return _combine(case, signal, signal.terms, timeline)


def by_the_clock(case: CaseFile, signal: Signal, timeline: Timeline) -> Floats:
    """The signal's `value` and `periods`. Beside a file, this is what they add to it."""
    periods = signal.spec.periods or []
    holidays = case.holidays(timeline) if periods else ()
    return period_values(signal.spec.value or 0.0, periods, timeline, holidays)


def stated_bound(
    case: CaseFile, signal: Signal, side: str, timeline: Timeline
) -> tuple[Floats | None, tuple[str, ...]]:
    """The signal's `low` or `high` at each step, if it has one, and what was assumed on the way."""
    if side in signal.columns:
        return _combine(case, signal, signal.columns[side], timeline)
    number = getattr(signal.spec, side)
    return None if number is None else np.full(timeline.steps, float(number)), ()


def _combine(
    case: CaseFile, signal: Signal, terms: tuple[Term, ...], timeline: Timeline
) -> tuple[Floats, tuple[str, ...]]:
    total = np.zeros(timeline.steps)
    notes: list[str] = []
    for term in terms:
        with case.blame(signal.key):
            values, laying_notes = lay_onto(term.series, timeline, term.align)
        total += term.factor * values
        said = (*term.series.notes, *laying_notes, *_money_notes(case, signal, term.series))
        said += _cut_notes(case, term, timeline)
        notes += [f"{signal.key}: {note}" for note in said]
    scale = 1.0 if signal.spec.scale is None else signal.spec.scale
    added = (signal.spec.offset or 0.0) + by_the_clock(case, signal, timeline)
    return scale * total + added, tuple(notes)


def _money_notes(case: CaseFile, signal: Signal, series: Series) -> tuple[str, ...]:
    unit, label = unit_in(series.unit or ""), case.spec.currency
    if unit is None or unit.money is None:
        return ()
    own, wanted = unit.money, case_money(label)
    if not own.may_be(wanted):
        return (
            f"The prices are in {own.code or series.unit} and the case is in {label}. They are "
            "not converted, unless `scale` gives the rate.",
        )
    if signal.spec.offset and own.per_major > 1 and not label:
        return (
            f"The prices in {series.unit} are divided by {own.per_major} before `offset` is added. "
            "To keep the file's unit, name it as the case's `currency`.",
        )
    return ()


def _cut_notes(case: CaseFile, term: Term, timeline: Timeline) -> tuple[str, ...]:
    series, time = term.series, case.spec.time
    hours = series.seconds / 3600
    cut = term.align is None and series.start is not None and timeline.hours < 0.9 * hours
    if cut and time.start is None and time.end is None:
        return (
            f"Only {timeline.hours / 24:.4g} of its {hours / 24:.4g} days are used: those that "
            "all the series share. `align` lays a series onto the dates of the others.",
        )
    return ()
