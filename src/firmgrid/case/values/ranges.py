"""From a signal's values and stated range to an uncertainty set."""

import numpy as np

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.values.load_risk import stated_error
from firmgrid.case.values.on_timeline import nominal_values, stated_bound
from firmgrid.case.values.signals import Signal
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.quantities import BUY, Quantities, Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.weather.site_fit import site_notes

# Far above any real array, and far below the factor of 1,000 that a wrong unit gives.
MOST_OUTPUT_PER_KW = 20


def build_ranges(
    case: CaseFile, signals: Quantities[Signal], timeline: Timeline
) -> tuple[Ranges, list[str]]:
    """Every uncertainty set, and what was assumed on the way."""
    built = signals.map(lambda signal: signal_range(case, signal, timeline))
    notes = [note for _, signal_notes in built.values() for note in signal_notes]
    return built.map(lambda item: item[0]), list(dict.fromkeys(notes))


def signal_range(case: CaseFile, signal: Signal, timeline: Timeline) -> tuple[Box, list[str]]:
    """One uncertainty set in the model's units: output per kW, and 1/η for discharge."""
    nominal, notes = nominal_values(case, signal, timeline)
    error, risk_notes = stated_error(case, signal, nominal, timeline)
    spread = error * np.abs(nominal)
    (low, said), (high, more) = (stated_bound(case, signal, s, timeline) for s in ("low", "high"))
    notes += tuple(note for note in dict.fromkeys(said + more) if note not in notes)
    box = Box(
        nominal,
        nominal - spread if low is None else low,
        nominal + spread if high is None else high,
    )
    box = _capped(_billed(box, signal, timeline), signal)
    notes += (*signal.notes, *_sun_notes(signal, nominal, timeline))
    check = _Checker(case, signal, timeline)
    if signal.quantity.kind in ("charge", "draw"):
        box = _efficiency(box, check)
    check.refuse(box.low > box.nominal, box.low, ".low", "is above the nominal value. Lower it.")
    check.refuse(box.high < box.nominal, box.high, ".high", "is below the nominal value. Raise it.")
    box, unit_notes = _in_model_units(box, check)
    if signal.spec.budget_hours is not None and not box.is_certain:
        box = Budget(box.nominal, box.low, box.high, signal.spec.budget_hours, timeline)
    return box, [*notes, *unit_notes, *risk_notes]


def _billed(box: Box, signal: Signal, timeline: Timeline) -> Box:
    """A bound that is a number is in kW already."""
    if signal.month_factors is None:
        return box
    factors = signal.month_factors[timeline.wall_clock.month.to_numpy() - 1]
    low, high = (
        values if isinstance(stated, float) else factors * values
        for values, stated in ((box.low, signal.spec.low), (box.high, signal.spec.high))
    )
    return Box(factors * box.nominal, low, high)


def _capped(box: Box, signal: Signal) -> Box:
    if signal.most is None:
        return box
    return Box(box.nominal, box.low, np.minimum(box.high, np.maximum(box.nominal, signal.most)))


def _sun_notes(signal: Signal, nominal: Floats, timeline: Timeline) -> list[str]:
    """Any source but `pv` may well peak in the evening, unless its file names a place."""
    if signal.quantity.kind != "output":
        return []
    judged = [term.series for term in signal.terms if term.series.place]
    if signal.key == "pv.output":
        judged = judged or [term.series for term in signal.terms[:1]]
    notes = (note for series in judged for note in site_notes(series, nominal, timeline))
    return [f"{signal.key}: {note}" for note in notes]


class _Checker:
    def __init__(self, case: CaseFile, signal: Signal, timeline: Timeline) -> None:
        self.case, self.signal, self.timeline = case, signal, timeline

    def refuse(self, wrong: Flags, values: Floats, suffix: str, message: str) -> None:
        if wrong.any():
            step = int(wrong.argmax())
            when = "" if wrong.all() else f" at {self.timeline.instant(step):%Y-%m-%d %H:%M}"
            raise self.case.error(self.signal.key + suffix, f"{values[step]:g}{when} {message}")


def _efficiency(box: Box, check: _Checker) -> Box:
    high = np.minimum(box.high, 1.0) if check.signal.spec.error else box.high
    for suffix, values in (("", box.nominal), (".low", box.low), (".high", high)):
        wrong = (values < 0.01) | (values > 1)
        check.refuse(wrong, values, suffix, "must be from 0.01 to 1. Write 95% as 0.95.")
    return Box(box.nominal, box.low, high)


def _in_model_units(box: Box, check: _Checker) -> tuple[Box, list[str]]:
    key, kind = check.signal.key, check.signal.quantity.kind
    negative = int((box.nominal < 0).sum())
    if kind == "draw":
        return Box(1 / box.nominal, 1 / box.high, 1 / box.low), []
    if kind == "uptime":  # A step that maintenance only touches is lost whole.
        return Box.certain(np.floor(box.nominal)), []
    if kind == "output":
        note = f"{key}: {negative:,} negative steps count as 0."
        return _per_kw(box, check), [note] * bool(negative)
    if kind == "limit" or (kind == "price" and check.signal.quantity != BUY):
        check.refuse(box.nominal < 0, box.nominal, "", "must be at least 0.")
        return Box(box.nominal, np.maximum(box.low, 0), box.high), []
    if kind == "load" and negative:
        note = f"{key}: {negative:,} steps are negative: generation that cannot be curtailed."
        return box, [note]
    return box, []


def _per_kw(box: Box, check: _Checker) -> Box:
    key, rated_kw = check.signal.key, check.signal.rated_kw
    table = key.removesuffix(".output")
    what = "PV" if table == "pv" else "this source"
    message = f"kW cannot come from {rated_kw:g} kW of {what}. Correct unit or {table}.rated_kw."
    check.refuse(box.nominal > MOST_OUTPUT_PER_KW * rated_kw, box.nominal, "", message)
    if box.nominal.sum() < 0:
        raise check.case.error(key, "is mostly negative. Set scale = -1 to turn its sign.")
    return Box(*(np.maximum(v, 0) / rated_kw for v in (box.nominal, box.low, box.high)))
