"""The weekday on which an undated series begins, from its weekly pattern."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.series.types import DAY

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_FEWEST_WEEKS = 4
_ABOVE_NOISE = 4
"""Weather alone makes the seven days differ this much in fewer than one year of a thousand."""
_ODD_SHARE = 0.4
"""A day that is this far from the usual day, as a share of the farthest, is weekend too."""


def first_weekday(values: Floats, first: int, step: int) -> int | None:
    """0 if the day of the first value is a Monday; None if no days stand out as a weekend.

    The weekend is the run of days whose shape differs from the rest, be they busier or
    quieter. Its last day is Sunday.
    """
    if DAY % step or len(values) * step < _FEWEST_WEEKS * 7 * DAY:
        return None
    weeks = _by_week(values, first, step)
    departures = weeks - weeks.mean(axis=1, keepdims=True)
    pattern = departures.mean(axis=0)
    noise = departures.var(axis=0).mean() / len(weeks)
    if (pattern**2).mean() <= _ABOVE_NOISE * noise + 1e-5 * (weeks**2).mean():
        return None
    # The four days that are most alike are ordinary ones.
    apart = np.sqrt(((pattern[:, None] - pattern[None]) ** 2).mean(axis=2))
    usual = pattern[np.argsort(np.sort(apart)[:, 3])[:4]].mean(axis=0)
    distance = np.sqrt(((pattern - usual) ** 2).mean(axis=1))
    distance -= np.median(distance)
    odd = distance > _ODD_SHARE * distance.max()
    sundays = np.flatnonzero(odd & ~np.roll(odd, -1))
    return (6 - int(sundays[0])) % 7 if len(sundays) == 1 else None


def _by_week(values: Floats, first: int, step: int) -> Floats:
    """Whole weeks of hourly or longer means, by week, day and time of day."""
    per_day = DAY // step
    days = np.pad(values, (first % DAY // step, 0), constant_values=np.nan)
    days = days[: len(days) - len(days) % (7 * per_day)]
    days = np.where(np.isnan(days), np.nanmean(values), days)
    slots = np.gcd(per_day, 24)
    weeks: Floats = days.reshape(-1, 7, slots, per_day // slots).mean(axis=3)
    return weeks
