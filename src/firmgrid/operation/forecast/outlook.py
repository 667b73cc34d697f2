"""What is known and what is expected from one step on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Quantity
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.forecaster import ERROR_DAYS, Forecast, Forecaster
from firmgrid.operation.forecast.ranges import calibrated
from firmgrid.operation.forecast.usual_day import calendar, latest_steps
from firmgrid.operation.signal_history import bad_reading_notes
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site

LOOK_AHEAD_HOURS = 24.0
_REPEAT_DAYS = 7
"""A time of day that the last day lacks is looked for this far back."""


class Outlook(NamedTuple):
    """The ranges of the `steps` from `now`, and an ensemble of futures.

    `boxes` leaves out what is stated for all of those steps. `paths[flow, future]` holds each load
    and output, and the first future is the nominal one. `green` marks the loads that are forecast
    from less than a day of rows.
    """

    now: int
    steps: int
    boxes: dict[str, Box]
    paths: Floats
    green: Flags


def steps_of(outlooks: Sequence[Outlook]) -> Ints:
    """The site's step at each step of the `joined` outlooks."""
    return np.concatenate([np.arange(item.now, item.now + item.steps) for item in outlooks])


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
        self._records = dict(site.records.items())

    @property
    def ignored(self) -> Ints:
        """The steps so far that have a bad reading."""
        return np.fromiter(set().union(*self._ignored.values()), np.int64)

    def outlook(self, now: int, planned: int) -> Outlook:
        records, steps = self._records, self._steps(now, planned)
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
            if name in self._forecasters or record.stated_steps(now, steps) < steps
        }
        for name, forecast in made.items():
            self._ignored[name].update(forecast.ignored.tolist())
            self._unseen.update([name] * forecast.unseen)
        green = np.array([self._is_green(flow, now, steps) for flow in self._site.flows])
        paths = _futures({name: boxes[name] for name in self._forecasters}, made)
        return Outlook(now, steps, boxes, paths, green)

    def joined(self, outlooks: Sequence[Outlook], late_minutes: float = 0.0) -> Problem:
        """The steps of the outlooks one after another, so that all are worked on at once.

        Only the first has its true times.
        """
        problem, now = self._site.problem, outlooks[0].now
        index = steps_of(outlooks)

        def ranges(name: str, stated: Box) -> Box:
            if not any(name in item.boxes for item in outlooks):
                return cut(stated, index)
            parts = [
                o.boxes.get(name) or cut(stated, slice(o.now, o.now + o.steps)) for o in outlooks
            ]
            return Box(
                *map(np.concatenate, zip(*((b.nominal, b.low, b.high) for b in parts), strict=True))
            )

        boxes = Quantities({name: ranges(name, item.box) for name, item in self._records.items()})
        timeline = replace(
            problem.timeline.window(now, now + len(index)), late_minutes=late_minutes
        )
        return replace(problem, timeline=timeline, ranges=boxes, tariff=None)

    def _steps(self, now: int, planned: int) -> int:
        """The plan and its last outage, and a day more unless rows with no history end sooner."""
        least = planned + self._site.outage_steps
        steps = least + self._site.steps_in(LOOK_AHEAD_HOURS)
        for record in (self._records[name] for name in self._forecasters):
            stated = record.stated_steps(now, steps)
            if planned <= stated < steps and not self._has_a_day(record, now):
                steps = max(stated, least)
        return steps

    def _is_green(self, flow: Quantity, now: int, steps: int) -> bool:
        record = self._records[flow.name]
        stated = record.stated_steps(now, steps)
        return flow.kind == "load" and stated < steps and not self._has_a_day(record, now + stated)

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
        spans = (
            record.box.nominal[max(now - days * self._day, 0) : now] for days in (1, ERROR_DAYS)
        )
        return any(np.count_nonzero(rows == rows) >= self._day for rows in spans)

    def _repeated(self, record: Record, now: int, steps: int) -> Box:
        """What is not forecast, as far as it is known, then its last day by the clock."""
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


def _futures(boxes: dict[str, Box], made: dict[str, Forecast]) -> Floats:
    """The nominal path, and one more for each day that has errors."""
    days = np.zeros(ERROR_DAYS, dtype=bool)
    for forecast in made.values():
        _mark_known(forecast.errors, days)
    nominals = [box.nominal for box in boxes.values()]
    paths = np.empty((len(boxes), 1 + np.count_nonzero(days), len(nominals[0])))
    for own, name, nominal in zip(paths, boxes, nominals, strict=True):
        if name in made:
            _spread(own, nominal, made[name].errors, days, made[name].least)
        else:
            own[:] = nominal
    return paths


@compiled
def _mark_known(errors: Floats, days: Flags) -> None:
    for k in range(len(errors)):
        for error in errors[k]:
            if error == error:
                days[k] = True
                break


@compiled
def _spread(paths: Floats, nominal: Floats, errors: Floats, days: Flags, least: float) -> None:
    count = 0
    for n in range(len(nominal)):
        paths[0, n] = nominal[n]
    for k in range(len(days)):
        if days[k]:
            count += 1
            path, row = paths[count], errors[k]
            for n in range(len(nominal)):
                value = nominal[n] + (row[n] if row[n] == row[n] else 0.0)
                path[n] = value if value > least else least
