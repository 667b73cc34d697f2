"""A timeline as a meter sees it: its months, and the intervals over which demand is averaged."""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.timeline import Timeline


def step_hours(timeline: Timeline) -> Floats:
    """Each step's length. Billing takes it from here alone, and lets the lengths differ."""
    return timeline.lengths_hours


@dataclass(frozen=True, eq=False)
class Months:
    """The months that a timeline touches. A step belongs to the month in which it starts.

    `number` runs from 1 to 12. `share` is the part of the month's hours that is covered.
    """

    names: tuple[str, ...]
    first_step: Ints
    number: Ints
    share: Floats
    days: Floats

    def __len__(self) -> int:
        return len(self.names)

    def among(self, numbers: tuple[int, ...]) -> Flags:
        return np.array([number in numbers for number in self.number.tolist()])

    @property
    def whole_years(self) -> bool:
        """Whether the end meets the start on the calendar, give or take three days."""
        covered = float(self.share.sum())
        return covered > 6 and abs(covered - 12 * round(covered / 12)) < 0.1

    @property
    def year(self) -> Ints:
        """Each month's year, counted from the timeline's start."""
        middles = np.cumsum(self.share) - self.share / 2
        return (middles // 12).astype(np.int64)


def months_of(timeline: Timeline) -> Months:
    first_step = np.array([month.start for month in timeline.months()], dtype=np.int64)
    starts = timeline.wall_clock.to_numpy()[first_step]
    calendar = starts[0].astype("datetime64[M]") + np.arange(len(starts) + 1)
    zone, midnights = ZoneInfo(timeline.timezone), calendar.astype("datetime64[s]").tolist()
    whole_hours = np.diff([day.replace(tzinfo=zone).timestamp() for day in midnights]) / 3600
    # Days go by the clock, so that one of 23 hours is still a day.
    end = timeline.instant(timeline.steps).tz_localize(None).to_datetime64()
    days = np.diff(np.append(starts, end)) / np.timedelta64(1, "D")
    days[0] -= timeline.late_minutes / 1440
    return Months(
        names=tuple(str(month) for month in calendar[:-1]),
        first_step=first_step,
        number=calendar[:-1].astype(np.int64) % 12 + 1,
        share=np.add.reduceat(step_hours(timeline), first_step) / whole_hours,
        days=np.maximum(days, 0.0),
    )


@dataclass(frozen=True, eq=False)
class Intervals:
    """Averaging intervals, each a run of pieces. A piece is a step, or its part in one interval.

    `step` and `weight` are by piece, and the weights of an interval sum to 1.
    """

    first_piece: Ints
    step: Ints
    weight: Floats

    @property
    def first_step(self) -> Ints:
        return self.step[self.first_piece]

    @cached_property
    def owner(self) -> Ints:
        """Each piece's interval."""
        counts = np.diff(self.first_piece, append=len(self.step))
        return np.repeat(np.arange(len(counts)), counts)

    def table(self) -> tuple[Floats, Ints]:
        """A row of weights and a row of steps for each interval, padded with weights of 0."""
        place = np.arange(len(self.step)) - self.first_piece[self.owner]
        shape = len(self.first_piece), place.max() + 1
        weights, steps = np.zeros(shape), np.zeros(shape, dtype=np.int64)
        weights[self.owner, place], steps[self.owner, place] = self.weight, self.step
        return weights, steps

    def means(self, values: Floats | Flags) -> Floats:
        weighted = values[..., self.step] * self.weight
        means: Floats = np.add.reduceat(weighted, self.first_piece, axis=-1)
        return means


def intervals_of(timeline: Timeline, minutes: float | None) -> Intervals | None:
    """Intervals counted from local midnight, or None if they are no longer than the steps."""
    lengths = np.rint(3600 * step_hours(timeline)).astype(np.int64)
    if minutes is None or (span := round(60 * minutes)) <= round(60 * timeline.step_minutes):
        return None
    clock = timeline.wall_clock.to_numpy().astype("datetime64[s]").astype(np.int64)
    clock[0] += round(60 * timeline.step_minutes) - lengths[0]
    head = np.minimum(lengths, span - clock % span)
    seconds = np.column_stack([head, lengths - head]).ravel()
    pieces = np.flatnonzero(seconds)
    seconds, begins = seconds[pieces], np.column_stack([clock, clock + head]).ravel()[pieces]
    # A clock that goes back repeats a label, and one that goes forward may skip an edge.
    opens = (begins % span == 0) | (np.diff(begins // span, prepend=begins[0] // span - 1) != 0)
    first_piece = np.flatnonzero(opens)
    totals = np.add.reduceat(seconds, first_piece)
    return Intervals(first_piece, pieces // 2, seconds / totals[np.cumsum(opens) - 1])
