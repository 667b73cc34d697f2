"""A case's signals along a timeline that reaches back into history. NaN is unknown."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.output import OutputSpec
from firmgrid.case.values.load_growth import growth_of
from firmgrid.case.values.ranges import signal_range
from firmgrid.case.values.signals import Signal
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Quantities
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.signal_history import held_rows, history, span, window_range, without_range
from firmgrid.series import Series
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.gaps import SHORT_GAP_HOURS, runs


@dataclass(frozen=True, eq=False)
class Record:
    """One signal's rows, which end before step `stop`.

    They may be read `notice` steps ahead of the present: 0 for what is measured. `notes` say what
    was assumed from the present on, and `past_notes` in the history. A value of 1 stands for
    `unit_kw` in the file.
    """

    box: Box
    stop: int
    notice: float = math.inf
    notes: tuple[str, ...] = ()
    past_notes: tuple[str, ...] = ()
    from_file: bool = True
    unit_kw: float = 1.0

    def stated_steps(self, now: int, steps: int) -> int:
        """How many of the `steps` from `now` may be read."""
        return max(int(min(steps, self.notice, self.stop - now)), 0)


def stated_record(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int
) -> Record:
    """History before step `first`, then the case's own values and ranges as far as they go.

    Faults in the steps up to `stop` are errors. Later ones only end the record.
    """
    past, past_notes = history(case, signal, timeline, first)
    end = max(span([*sum(signal.columns.values(), signal.terms)], timeline)[1], first)
    box, notes = Box.certain(np.empty(0)), list[str]()
    if end > first:
        box, notes = window_range(case, signal, timeline.window(first, min(end, stop)))
    if end > stop:
        try:
            box, notes = window_range(case, signal, timeline.window(first, end))
        except InputError:
            end = stop
            notes.append(
                f"{signal.key}: its rows after the plan have a long gap or another fault, so none "
                "of them is used to look ahead."
            )
    rest = np.full((3, timeline.steps - end), np.nan)
    whole = Box(*np.hstack([past, [box.nominal, box.low, box.high], rest]))
    known = np.flatnonzero(~np.isnan(whole.nominal))
    if not len(known):
        raise case.error(
            signal.key,
            f"has no whole step before or at {timeline.instant(first):%F %H:%M} to plan from. "
            "Give a later --start, or add rows to its file.",
        )
    return Record(
        whole,
        int(known[-1]) + 1,
        notes=(*notes, *_weather_notes(signal), *_growth_notes(signal)),
        past_notes=tuple(past_notes),
        from_file=bool(signal.terms),
        unit_kw=signal.rated_kw,
    )


def measured_record(
    case: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int
) -> Record:
    """Rows up to `stop` that can be read only once they are past. Gaps stay unknown."""
    past, notes = history(case, signal, timeline, first)
    values = np.full(timeline.steps, np.nan)
    values[:stop] = np.r_[past[0], held_rows(case, signal, timeline.window(first, stop))[0][0]]
    return Record(
        Box.certain(values), stop, 0, _growth_notes(signal), tuple(notes), unit_kw=signal.rated_kw
    )


def _weather_notes(signal: Signal) -> tuple[str, ...]:
    from_weather = isinstance(signal.spec, OutputSpec) and signal.spec.modelled
    note = (
        f"{signal.key}: a weather file is no forecast, and only stands in for these days. To run "
        "the site, give its measured or forecast output as `file`."
    )
    return (note,) * (from_weather and signal.terms[0].series.place is not None)


def _growth_notes(signal: Signal) -> tuple[str, ...]:
    note = f"{signal.key}: growth_per_year is for sizing. This is the load as it is today."
    return (note,) * bool(growth_of(signal))


def with_past_notes(notes: Sequence[str], records: Quantities[Record]) -> list[str]:
    """`notes`, and then what else was assumed about the history."""
    past = [note for record in records.values() for note in record.past_notes]
    # A count of steps must not seem to contradict another count of the same kind.
    kinds = {_without_numbers(note) for note in notes}
    return [
        *notes,
        *(
            note + " That is in the history." * (_without_numbers(note) in kinds)
            for note in dict.fromkeys(past)
            if note not in notes
        ),
    ]


def _without_numbers(note: str) -> str:
    return re.sub(r"[\d,.]+", "", note)


def as_measured(case: CaseFile, signal: Signal, timeline: Timeline) -> Floats:
    """The signal with each gap filled from before it, so that no step hints at a later one."""
    sun = signal.quantity.kind == "output"
    terms = tuple(replace(t, series=_filled_from_before(t.series, sun)) for t in signal.terms)
    return signal_range(case, without_range(replace(signal, terms=terms)), timeline)[0].nominal


def _filled_from_before(series: Series, sun: bool) -> Series:
    """Hold the last value over a short gap, and repeat the last week or day over a long one.

    With no day to repeat, a long gap in the `sun` may well be a night.
    """
    values, day = series.values.copy(), max(DAY // series.step_seconds, 1)
    for first, stop in zip(*runs(np.isnan(values)), strict=True):
        long = (stop - first) * series.step_seconds > SHORT_GAP_HOURS * HOUR
        cycle = next((steps for steps in (7 * day, day) if long and steps <= first), 1)
        known = first and not (sun and long and day > first)
        values[first:stop] = np.resize(values[first - cycle : first], stop - first) if known else 0
    return replace(series, values=values)
