"""What is known and what is expected from one step on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.quantities import Quantities, Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.forecaster import ERROR_DAYS, Forecast, Forecaster, calibrated
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site

LOOK_AHEAD_HOURS = 24.0


class Outlook(NamedTuple):
    """Ranges, and an ensemble with one future in each row, the nominal one first.

    `hours` holds the length of each step. `green` says that the load is forecast from less than a
    day of rows.
    """

    ranges: Ranges
    hours: Floats
    load_kw: Floats
    pv_per_kw: Floats
    green: bool


class Seer:
    """Gives outlooks along a site's timeline, and reads no row before its time."""

    def __init__(self, site: Site, coverage: float) -> None:
        self._site, self._coverage = site, coverage
        self._flows = (site.records.load_kw, site.records.pv_per_kw)
        timeline = site.problem.timeline
        self._forecasters = [Forecaster(timeline, weekly=weekly) for weekly in (True, False)]
        self._day = site.steps_in(24)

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
        return Outlook(Quantities(load, pv, *others), hours, *_futures((load, pv), found), green)

    def _has_a_day(self, record: Record, now: int) -> bool:
        recent = record.box.nominal[max(now - ERROR_DAYS * self._day, 0) : now]
        return bool(np.count_nonzero(~np.isnan(recent)) >= self._day)

    def _repeated(self, record: Record, now: int, steps: int) -> Box:
        """Prices and efficiencies as far as they are known, then their last day again."""
        if record.stated_steps(now, steps) == steps:
            return cut(record.box, slice(now, now + steps))
        stop, index = int(min(record.stop, now + record.notice)), np.arange(now, now + steps)
        again = np.maximum(stop - self._day + (index - stop) % self._day, 0)
        again = np.where(np.isnan(record.box.nominal[again]), stop - 1, again)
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
    return Forecast(nominal, errors, forecast.least)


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
