"""A forecast from past days, with the errors that it made on each of them.

It is the usual day, corrected by how far the last hour and the last day strayed from it.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.operation.forecast.bad_readings import standing_out
from firmgrid.operation.forecast.correction import corrected
from firmgrid.operation.forecast.night import night_slots
from firmgrid.operation.forecast.usual_day import Calendar, calendar, latest_steps, usual_values

ERROR_DAYS = 56
"""How many earlier days give errors."""
HISTORY_DAYS = ERROR_DAYS + 28
"""The oldest error needs a usual day of its own."""
FEW_DAYS = 7
"""With fewer days of errors than this, assumed errors stand in for the rest."""

_ASSUMED_ERRORS = np.array([0.5, -0.5, 0.3, -0.3, 0.15, -0.15, 0.05, -0.05])
_SMALL = 0.1
"""Errors scale with the usual size, plus this share of the mean so that none divides by zero."""
_PLAIN_SUN = 0.6
"""Any array may give this much per kW, so a clear hour after dull weeks is no bad reading."""


class Forecast(NamedTuple):
    """`errors` has a row for each earlier day, latest first, and is NaN where unknown.

    `ignored` holds the steps of bad readings. `unseen` says that some of the times of day that
    are forecast have no row at all.
    """

    nominal: Floats
    errors: Floats
    least: float
    ignored: Ints
    unseen: bool


class _Survey(NamedTuple):
    """What the history up to one step shows, for the steps from `first` of that `day` and after.

    It holds while new readings lie from `low` to `high`, and the night stays dark. `usual` and
    `size` are what the history is measured against, and `ahead` and `scale` what is forecast from.
    `strayed` has a margin before `first`, and is filled in as readings come.
    """

    day: int
    first: int
    usual: Floats
    size: Floats
    ahead: Floats
    scale: Floats
    strayed: Floats
    dark: Flags
    low: float
    high: float
    ignored: Ints
    unseen: Flags | None


class Forecaster:
    """Forecasts one signal along a timeline. `weekly` is for load, and PV follows the sun."""

    def __init__(self, timeline: Timeline, *, weekly: bool) -> None:
        self._weekly, self._step_hours = weekly, timeline.step_hours
        self._days = calendar(timeline, by_clock=weekly)
        per_day = 24 / timeline.step_hours
        self._hour_steps = max(round(per_day / 24), 1)
        self._lags = np.round(per_day * np.arange(ERROR_DAYS + 1)).astype(int)
        self._margin = int(self._lags[-1] + max(self._lags[1], 1))
        self._survey: _Survey | None = None
        self._seen = 0

    def forecast(self, past: Floats, steps: int) -> Forecast | None:
        """The `steps` that follow `past`, which is NaN where unknown. None if all of it is."""
        if not self._takes_in(past, steps):
            self._survey = self._surveyed(past, steps)
        self._seen = len(past)
        if (survey := self._survey) is None:
            return None
        now, least = len(past) - survey.first, -np.inf if survey.low < 0 else 0.0
        part, at = slice(now, now + steps), self._margin + now
        usual, scale = survey.ahead[part], survey.scale[part]
        nominal, errors = corrected(survey.strayed, at, self._lags, self._hour_steps, usual, scale)
        _complete(nominal, errors, least)
        unseen = survey.unseen is not None and bool(survey.unseen[part].any())
        return Forecast(nominal, errors, least, survey.ignored, unseen)

    def _takes_in(self, past: Floats, steps: int) -> bool:
        """Whether the survey still holds, and now has the rows since the last forecast."""
        survey, now = self._survey, len(past)
        if survey is None or survey.unseen is not None or survey.day != self._days.day[now]:
            return False
        if not self._seen <= now <= survey.first + len(survey.usual) - steps:
            return False
        new, rows = past[self._seen :], (survey.usual, survey.size, survey.strayed[self._margin :])
        return _stray(new, self._seen - survey.first, *rows, survey.dark, survey.low, survey.high)

    def _surveyed(self, past: Floats, steps: int) -> _Survey | None:
        day, today = self._days.day, int(self._days.day[len(past)])
        first = int(day.searchsorted(today - HISTORY_DAYS))
        # A later forecast of today reaches up to a day further.
        days = self._days.part(first, int(day.searchsorted(day[len(past) + steps - 1] + 2)))
        past = past[first:].copy()
        if np.isnan(past).all():
            return None
        ignored, dark = self._screen(past, days)
        earlier = past[: days.day.searchsorted(today)]
        usual, size = usual_values(earlier, days, weekly=self._weekly)
        if len(known := earlier[earlier == earlier]):
            size += _SMALL * np.abs(known).mean()
        ahead, scale, unseen, dark = usual, size, None, dark[days.slot]
        if np.isnan(usual[len(past) :]).any():
            latest = latest_steps(past, days)
            unseen = latest[days.slot] < 0
            ahead = np.where(np.isnan(usual), self._stand_in(past, latest)[days.slot], usual)
            scale = np.where(np.isnan(size), np.nanmean(np.abs(past)), size)
        ahead, scale = np.where(dark, 0.0, ahead), np.where(dark, 0.0, scale)
        strayed = np.full(self._margin + len(usual), np.nan)
        _stray(past, 0, usual, size, strayed[self._margin :], dark, -np.inf, np.inf)
        ends = float(np.fmin.reduce(past)), float(np.fmax.reduce(past))
        return _Survey(
            today, first, usual, size, ahead, scale, strayed, dark, *ends, first + ignored, unseen
        )

    def _screen(self, past: Floats, days: Calendar) -> tuple[Ints, Flags]:
        """Make the bad readings in `past` unknown. Their steps, and a day's slots of night."""
        if self._weekly:
            # A meter that drops out reads next to nothing, which is large when turned over.
            views = [np.abs(past), 1 / np.maximum(past, 1e-12)]
        else:
            views = [np.maximum(past, _PLAIN_SUN)]
        bad = np.concatenate([standing_out(view, days.slot, self._step_hours) for view in views])
        past[bad] = np.nan
        if self._weekly:
            return np.unique(bad), np.zeros(days.slots, dtype=bool)
        dark, strays = night_slots(past, days)
        past[strays] = np.nan
        return np.union1d(bad, strays), dark

    def _stand_in(self, past: Floats, latest: Ints) -> Floats:
        """A day of the latest values. Between them PV runs in a line, and load is at its mean."""
        seen = np.flatnonzero(latest >= 0)
        if self._weekly:
            return np.where(latest >= 0, past[latest], np.nanmean(past))
        return np.interp(np.arange(len(latest)), seen, past[latest[seen]], period=len(latest))


@compiled
def _stray(
    values: Floats,
    first: int,
    usual: Floats,
    size: Floats,
    strayed: Floats,
    dark: Flags,
    low: float,
    high: float,
) -> bool:
    """Fill in `strayed` from step `first`, and say whether no value is a surprise."""
    expected = True
    for at in range(len(values)):
        n, value = first + at, values[at]
        strayed[n] = (value - usual[n]) / size[n] if size[n] > 0 else 0 * usual[n]
        expected &= not (value < low or value > high or (dark[n] and value > 0))
    return expected


@compiled
def _complete(nominal: Floats, errors: Floats, least: float) -> None:
    """Keep the forecast physical, and put assumed errors on the oldest rows while few are real."""
    fewest = FEW_DAYS
    for n in range(len(nominal)):
        nominal[n], real = max(nominal[n], least), 0
        for k in range(len(errors)):
            real += errors[k, n] == errors[k, n]
            if real == fewest:
                break
        fewest = real
    lacking = FEW_DAYS - fewest
    for at in range(lacking + lacking % 2):
        row = errors[len(errors) - lacking - lacking % 2 + at]
        for n in range(len(nominal)):
            row[n] = row[n] if row[n] == row[n] else _ASSUMED_ERRORS[at] * nominal[n]
