"""What is known and what is expected from one step on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Scenario
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.forecaster import ERROR_DAYS, Forecast, Forecaster, calibrated
from firmgrid.operation.forecast.usual_day import calendar, latest_steps
from firmgrid.operation.signal_history import bad_reading_notes
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site

LOOK_AHEAD_HOURS = 24.0
_REPEAT_DAYS = 7
"""A time of day that the last day lacks is looked for this far back."""


class Outlook(NamedTuple):
    """The site over the steps ahead with their ranges, and an ensemble of futures.

    In `futures`, each load and output has a row for each future, the nominal one first. `green`
    names the loads that are forecast from less than a day of rows, and `ignored` holds the
    earlier steps that have a bad reading.
    """

    problem: Problem
    futures: Scenario
    green: list[str]
    ignored: Ints


class Seer:
    """Gives outlooks along a site's timeline, and reads no row before its time."""

    def __init__(self, site: Site, coverage: float) -> None:
        self._site, self._coverage, timeline = site, coverage, site.problem.timeline
        self._forecasters = {
            flow.name: Forecaster(timeline, weekly=flow.kind == "load") for flow in site.flows
        }
        self._day, self._clock = site.steps_in(24), calendar(timeline, by_clock=True)
        self._ignored: dict[str, set[int]] = {flow.name: set() for flow in site.flows}
        self._unseen: set[str] = set()

    def outlook(self, now: int, planned: Timeline) -> Outlook:
        site, records, steps = self._site, self._site.records, self._steps(now, planned)
        made = {
            name: forecast
            for name, forecaster in self._forecasters.items()
            if (forecast := _forecast(records[name], forecaster, now, steps))
        }
        ranges = calibrated(list(made.values()), self._coverage) if made else []
        guessed = dict(zip(made, ranges, strict=True))
        boxes = {
            name: _stated_first(record, now, steps, guessed.get(name))
            if name in self._forecasters
            else self._repeated(record, now, steps)
            for name, record in records.items()
        }
        for name, forecast in made.items():
            self._ignored[name].update(forecast.ignored.tolist())
            self._unseen.update([name] * forecast.unseen)
        green = [
            flow.name
            for flow in site.flows
            if flow.kind == "load"
            and (stated := records[flow.name].stated_steps(now, steps)) < steps
            if not self._has_a_day(records[flow.name], now + stated)
        ]
        ignored = np.concatenate([np.empty(0, np.int64), *(f.ignored for f in made.values())])
        timeline = replace(planned, steps=steps)
        problem = replace(site.problem, timeline=timeline, ranges=Quantities(boxes), tariff=None)
        futures = _futures({name: boxes[name] for name in self._forecasters}, made)
        return Outlook(problem, problem.nominal | futures, green, ignored)

    def _steps(self, now: int, planned: Timeline) -> int:
        """The plan and its last outage, and a day more unless rows with no history end sooner."""
        least = planned.steps + self._site.outage_steps
        steps = least + self._site.steps_in(LOOK_AHEAD_HOURS)
        for record in (self._site.records[name] for name in self._forecasters):
            stated = record.stated_steps(now, steps)
            if planned.steps <= stated < steps and not self._has_a_day(record, now):
                steps = max(stated, least)
        return steps

    def notes(self) -> list[str]:
        """What the forecasts so far have assumed about the rows."""
        site, timeline, notes = self._site, self._site.problem.timeline, []
        for flow in site.flows:
            record, steps = site.records[flow.name], sorted(self._ignored[flow.name])
            values_kw = record.unit_kw * record.box.nominal
            readings = [(values_kw[n], f"{timeline.instant(n):%F %H:%M}") for n in steps]
            notes += bad_reading_notes(flow.key, readings)
        return notes + [
            f"{flow.key}: at times of day for which it has no row yet, it is taken as 0."
            for flow in site.flows
            if flow.kind == "output" and flow.name in self._unseen
        ]

    def _has_a_day(self, record: Record, now: int) -> bool:
        recent = record.box.nominal[max(now - ERROR_DAYS * self._day, 0) : now]
        return bool(np.count_nonzero(~np.isnan(recent)) >= self._day)

    def _repeated(self, record: Record, now: int, steps: int) -> Box:
        """What is not forecast, as far as it is known, then its last day by the clock."""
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


def _futures(boxes: dict[str, Box], made: dict[str, Forecast]) -> dict[str, Floats]:
    """The nominal path, and one more for each day that has errors."""
    days = np.zeros(ERROR_DAYS, dtype=bool)
    for forecast in made.values():
        days |= ~np.isnan(forecast.errors).all(axis=1)
    futures = {name: np.tile(box.nominal, (1 + int(days.sum()), 1)) for name, box in boxes.items()}
    for name, forecast in made.items():
        paths, errors = futures[name], forecast.errors[days]
        paths[1:] += np.where(np.isnan(errors), 0, errors)
        np.maximum(paths, forecast.least, out=paths)
    return futures
