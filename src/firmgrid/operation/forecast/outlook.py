"""What is known and what is expected from one step on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.quantities import Quantities, Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.forecaster import ERROR_DAYS, Forecast, Forecaster, calibrated
from firmgrid.operation.forecast.usual_day import calendar, latest_steps
from firmgrid.operation.signal_history import FLOW_KEYS, bad_reading_notes
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site

LOOK_AHEAD_HOURS = 24.0
_REPEAT_DAYS = 7
"""A time of day that the last day lacks is looked for this far back."""


class Outlook(NamedTuple):
    """Ranges, and an ensemble with one future in each row, the nominal one first.

    `hours` holds the length of each step. `green` says that the load is forecast from less than a
    day of rows, and `ignored` holds the earlier steps that have a bad reading.
    """

    ranges: Ranges
    hours: Floats
    load_kw: Floats
    pv_per_kw: Floats
    green: bool
    ignored: Ints


class Seer:
    """Gives outlooks along a site's timeline, and reads no row before its time."""

    def __init__(self, site: Site, coverage: float) -> None:
        self._site, self._coverage = site, coverage
        self._flows = (site.records.load_kw, site.records.pv_per_kw)
        timeline = site.problem.timeline
        self._forecasters = [Forecaster(timeline, weekly=weekly) for weekly in (True, False)]
        self._day, self._clock = site.steps_in(24), calendar(timeline, by_clock=True)
        self._ignored: tuple[set[int], set[int]] = set(), set()
        self._pv_unseen = False

    def outlook(self, now: int, planned: Timeline) -> Outlook:
        """The `planned` steps and a day more, unless a forecast with no history ends sooner."""
        steps = planned.steps + self._site.steps_in(LOOK_AHEAD_HOURS)
        for record in self._flows:
            stated = record.stated_steps(now, steps)
            if planned.steps <= stated < steps and not self._has_a_day(record, now):
                steps = stated
        found = [
            _forecast(record, forecaster, now, steps)
            for record, forecaster in zip(self._flows, self._forecasters, strict=True)
        ]
        made = [forecast for forecast in found if forecast]
        boxes = iter(calibrated(made, self._coverage) if made else ())
        load, pv = (
            _stated_first(record, now, steps, next(boxes) if forecast else None)
            for record, forecast in zip(self._flows, found, strict=True)
        )
        others = [self._repeated(r, now, steps) for _, r in list(self._site.records.items())[2:]]
        stated = self._flows[0].stated_steps(now, steps)
        green = stated < steps and not self._has_a_day(self._flows[0], now + stated)
        hours = replace(planned, steps=steps).lengths_hours
        for steps_so_far, forecast in zip(self._ignored, found, strict=True):
            steps_so_far.update(forecast.ignored.tolist() if forecast else ())
        self._pv_unseen |= bool(found[1] and found[1].unseen)
        ignored = np.concatenate([np.empty(0, dtype=np.int64), *(item.ignored for item in made)])
        futures = _futures((load, pv), found)
        return Outlook(Quantities(load, pv, *others), hours, *futures, green, ignored)

    def notes(self) -> list[str]:
        """What the forecasts so far have assumed about the rows."""
        timeline, notes = self._site.problem.timeline, []
        for key, record, steps in zip(FLOW_KEYS, self._flows, self._ignored, strict=True):
            values_kw = record.unit_kw * record.box.nominal
            readings = [(values_kw[n], f"{timeline.instant(n):%F %H:%M}") for n in sorted(steps)]
            notes += bad_reading_notes(key, readings)
        if self._pv_unseen:
            notes.append(
                "pv.output: at times of day for which it has no row yet, it is taken as 0."
            )
        return notes

    def _has_a_day(self, record: Record, now: int) -> bool:
        recent = record.box.nominal[max(now - ERROR_DAYS * self._day, 0) : now]
        return bool(np.count_nonzero(~np.isnan(recent)) >= self._day)

    def _repeated(self, record: Record, now: int, steps: int) -> Box:
        """Prices and efficiencies as far as they are known, then their last day by the clock."""
        if record.stated_steps(now, steps) == steps:
            return cut(record.box, slice(now, now + steps))
        stop, index = int(min(record.stop, now + record.notice)), np.arange(now, now + steps)
        first = max(stop - _REPEAT_DAYS * self._day, 0)
        latest = latest_steps(record.box.nominal[first:stop], self._clock.part(first, stop))
        again = np.where(latest < 0, stop - 1, first + latest)[self._clock.slot[index]]
        return cut(record.box, np.where(index < stop, index, again))


def cut(box: Box, part: slice | Ints) -> Box:
    return Box(box.nominal[part], box.low[part], box.high[part])


def _forecast(record: Record, forecaster: Forecaster, now: int, steps: int) -> Forecast | None:
    """The forecast for the steps that are not stated, with no error at those that are."""
    stated = record.stated_steps(now, steps)
    if stated == steps:
        return None
    forecast = forecaster.forecast(record.box.nominal[: now + stated], steps - stated)
    if forecast is None or not stated:
        return forecast
    nominal = np.concatenate([record.box.nominal[now : now + stated], forecast.nominal])
    errors = np.pad(forecast.errors, ((0, 0), (stated, 0)))
    errors[np.isnan(forecast.errors).all(axis=1)] = np.nan
    return forecast._replace(nominal=nominal, errors=errors)


def _stated_first(record: Record, now: int, steps: int, rest: Box | None) -> Box:
    stated = record.stated_steps(now, steps)
    rest = rest or Box.certain(np.zeros(steps))
    if not stated:
        return rest
    a, b = cut(record.box, slice(now, now + stated)), cut(rest, slice(stated, None))
    return Box(np.r_[a.nominal, b.nominal], np.r_[a.low, b.low], np.r_[a.high, b.high])


def _futures(boxes: tuple[Box, Box], forecasts: list[Forecast | None]) -> tuple[Floats, Floats]:
    """The nominal path, and one more for each day that has errors."""
    days = np.zeros(ERROR_DAYS, dtype=bool)
    for made in filter(None, forecasts):
        days |= ~np.isnan(made.errors).all(axis=1)
    load, pv = (np.tile(box.nominal, (1 + int(days.sum()), 1)) for box in boxes)
    for paths, forecast in zip((load, pv), forecasts, strict=True):
        if forecast:
            errors = forecast.errors[days]
            paths[1:] += np.where(np.isnan(errors), 0, errors)
            np.maximum(paths, forecast.least, out=paths)
    return load, pv
