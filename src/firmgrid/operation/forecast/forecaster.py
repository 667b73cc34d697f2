"""A forecast from past days, with the errors that it made on each of them.

The forecast is the usual day, corrected by how far the last hour and the last day strayed from
it. The correction is a regression over earlier days at the same time of day. Its leave-one-out
errors give both an ensemble of futures and the width of the ranges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.forecast.bad_readings import standing_out
from firmgrid.operation.forecast.night import night_slots
from firmgrid.operation.forecast.usual_day import Calendar, calendar, latest_steps, usual_values

ERROR_DAYS = 56
"""How many earlier days give errors."""
HISTORY_DAYS = ERROR_DAYS + 28
"""The oldest error needs a usual day of its own."""
FEW_DAYS = 7
"""With fewer days of errors than this, assumed errors stand in for the rest."""

_ASSUMED_ERRORS = np.array([0.5, -0.5, 0.3, -0.3, 0.15, -0.15, 0.05, -0.05])
_RIDGE_DAYS = 10.0
_BORROWED = 0.1
_WIDEST = 10.0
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


class Forecaster:
    """Forecasts one signal along a timeline. `weekly` is for load, and PV follows the sun."""

    def __init__(self, timeline: Timeline, *, weekly: bool) -> None:
        self._weekly, self._step_hours = weekly, timeline.step_hours
        self._days = calendar(timeline, by_clock=weekly)
        per_day = 24 / timeline.step_hours
        self._day_steps = max(round(per_day), 1)
        self._hour_steps = max(round(per_day / 24), 1)
        self._lags = np.round(per_day * np.arange(ERROR_DAYS + 1)).astype(int)
        self._usual_for: tuple[int, int, bytes] | None = None

    def forecast(self, past: Floats, steps: int) -> Forecast | None:
        """The `steps` that follow `past`, which is NaN where unknown. None if all of it is."""
        first = int(self._days.day.searchsorted(self._days.day[len(past)] - HISTORY_DAYS))
        past, now = past[first:].copy(), len(past) - first
        if np.isnan(past).all():
            return None
        last = self._days.day[first + now + steps - 1]
        days = self._days.part(first, int(self._days.day.searchsorted(last + 1)))
        ignored, dark = self._screen(past, days)
        usual, size = self._usual(past, days, ignored)
        ahead, scale = usual[now : now + steps], size[now : now + steps]
        slot, unseen = days.slot[now : now + steps], False
        if np.isnan(ahead).any():
            latest = latest_steps(past, days)
            unseen = bool((latest[slot] < 0).any())
            ahead = np.where(np.isnan(ahead), self._stand_in(past, latest)[slot], ahead)
            scale = np.where(np.isnan(scale), np.nanmean(np.abs(past)), scale)
        ahead, scale = (np.where(dark[slot], 0.0, item) for item in (ahead, scale))
        with np.errstate(invalid="ignore", divide="ignore"):
            strayed = np.where(size[:now] > 0, (past - usual[:now]) / size[:now], 0 * usual[:now])
        correction, errors = self._regress(strayed, steps)
        least = -np.inf if np.nanmin(past) < 0 else 0.0
        nominal = np.maximum(ahead + scale * correction, least)
        errors *= scale
        return Forecast(nominal, _with_assumed(errors, nominal), least, first + ignored, unseen)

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

    def _usual(self, past: Floats, days: Calendar, ignored: Ints) -> tuple[Floats, Floats]:
        """The usual value and scale at each step of `days`. Kept for a day."""
        today = days.day[len(past)]
        key = int(today), int(days.day[-1]), ignored.tobytes()
        if self._usual_for != key:
            earlier = past[: days.day.searchsorted(today)]
            usual, size = usual_values(earlier, days, weekly=self._weekly)
            if not np.isnan(earlier).all():
                size += _SMALL * np.nanmean(np.abs(earlier))
            self._usual_for, self._kept = key, (usual, size)
        return self._kept

    def _regress(self, strayed: Floats, steps: int) -> tuple[Floats, Floats]:
        """Today's correction and each earlier day's error, as shares of the usual size."""
        lead_in = self._lags[-1] + self._day_steps
        padded = np.concatenate([np.full(lead_in, np.nan), strayed, np.full(steps, np.nan)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, self._day_steps + steps)
        rows = windows[lead_in + len(strayed) - self._day_steps - self._lags]
        unknown = np.isnan(rows)
        rows[unknown] = 0
        before, after = rows[:, : self._day_steps], rows[1:, self._day_steps :]
        signs = np.column_stack([before[:, -self._hour_steps :].mean(axis=1), before.mean(axis=1)])
        # What is not measured today must not help on earlier days either.
        signs *= ~unknown[0, [self._day_steps - 1, self._day_steps // 2]]
        today, earlier = signs[0], signs[1:]
        gram = earlier.T @ earlier
        days = max(np.count_nonzero(~unknown[1:, self._day_steps]), 1)
        inverse = np.linalg.inv(gram + np.diag(_RIDGE_DAYS * np.diag(gram) / days + 1e-4))
        slopes = inverse @ (earlier.T @ after)
        leverage = np.sum(earlier @ inverse * earlier, axis=1, keepdims=True)
        errors = (after - earlier @ slopes) / (1 - leverage)
        errors[unknown[1:, self._day_steps :]] = np.nan
        reach = 2 * np.abs(earlier).max(axis=0)
        return np.clip(today, -reach, reach) @ slopes, errors


def _with_assumed(errors: Floats, nominal: Floats) -> Floats:
    """Put assumed errors on the oldest rows while real ones are few."""
    lacking = FEW_DAYS - int(np.count_nonzero(~np.isnan(errors), axis=0).min())
    if lacking > 0:
        shares = _ASSUMED_ERRORS[: lacking + lacking % 2]
        rows = errors[-len(shares) :]
        np.copyto(rows, np.outer(shares, nominal), where=np.isnan(rows))
    return errors


def calibrated(forecasts: Sequence[Forecast], coverage: float) -> list[Box]:
    """Ranges that would have held all the signals at once in `coverage` of the past steps."""
    spreads = [_spreads(forecast.errors) for forecast in forecasts]
    scores = np.max([scores for _, _, scores in spreads], axis=0)
    scores = scores[~np.isnan(scores)]
    rank = int(coverage * len(scores))
    width = np.partition(scores, rank)[rank] if len(scores) else _WIDEST
    return [
        Box(f.nominal, np.maximum(f.nominal - width * down, f.least), f.nominal + width * up)
        for f, (down, up, _) in zip(forecasts, spreads, strict=True)
    ]


def _spreads(errors: Floats) -> tuple[Floats, Floats, Floats]:
    """The size of each step's errors below zero and above it, and each error in those units.

    An error is measured against the others alone, as a new one will be.
    """
    days = np.count_nonzero(~np.isnan(errors), axis=0)
    below, above = (np.sum(side(errors, 0) ** 2, axis=0) for side in (np.fmin, np.fmax))
    # A side that has seen few errors borrows from the other.
    below, above = below + _BORROWED * above, above + _BORROWED * below
    squares = errors**2
    others = (np.where(errors > 0, above, below) - squares) / (days - 1)
    scores = np.sqrt(squares / np.maximum(others, squares / _WIDEST**2 + 1e-300))
    return np.sqrt(below / days), np.sqrt(above / days), scores
