"""Equal steps in UTC, with the site's clock for tariffs and for people."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats, Ints


def zone_named(name: str) -> tzinfo:
    """Given a bare name, pandas 2 takes pytz's zone, which has no summer time after 2037."""
    return UTC if name == "UTC" else ZoneInfo(name)


@dataclass(frozen=True)
class Timeline:
    """`steps` intervals from `start` (in UTC), each stamped at its beginning.

    The first `late_minutes` had passed when the plan was made, and count for nothing.
    """

    start: pd.Timestamp
    step_minutes: float
    steps: int
    timezone: str
    late_minutes: float = 0.0

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        return self.steps * self.step_hours - self.late_minutes / 60

    @cached_property
    def lengths_hours(self) -> Floats:
        """How long each step's powers last."""
        lengths = np.full(self.steps, self.step_hours)
        lengths[:1] -= self.late_minutes / 60
        return lengths

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=round(self.step_minutes * 60))

    @property
    def end(self) -> pd.Timestamp:
        return self.start + self.steps * self.step

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        """The start of each step on the site's clock, with its offset."""
        stamps = pd.date_range(self.start, periods=self.steps, freq=self.step, name="timestamp")
        return stamps.tz_convert(zone_named(self.timezone))

    @cached_property
    def wall_clock(self) -> pd.DatetimeIndex:
        """`local` without offsets, whose calendar fields are far quicker to read."""
        return self.local.tz_localize(None)

    @cached_property
    def day(self) -> Ints:
        """Each step's local calendar day, counted from 0."""
        return self._count("D")

    @cached_property
    def month(self) -> Ints:
        """Each step's local calendar month, counted from 0."""
        return self._count("M")

    def _count(self, unit: str) -> Ints:
        periods = self.wall_clock.to_numpy().astype(f"datetime64[{unit}]").astype(np.int64)
        # A clock that goes back at midnight must not reopen the day before.
        counted: Ints = np.maximum.accumulate(periods - periods[0])
        return counted

    def days(self) -> list[slice]:
        """The steps of each local day."""
        return _runs(self.day)

    def months(self) -> list[slice]:
        """The steps of each local month."""
        return _runs(self.month)

    def instant(self, step: int) -> pd.Timestamp:
        """The local time at which `step` begins; `steps` itself gives the end."""
        return (self.start + int(step) * self.step).tz_convert(zone_named(self.timezone))

    def window(self, first: int, stop: int) -> "Timeline":
        """Steps `first` up to `stop`, which may lie outside this timeline."""
        start, late = self.start + first * self.step, 0.0 if first else self.late_minutes
        return replace(self, start=start, steps=stop - first, late_minutes=late)


def _runs(labels: Ints) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [slice(first, stop) for first, stop in pairwise(edges)]
