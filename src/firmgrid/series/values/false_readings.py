"""A counter's false zeros, spikes and stale readings, told apart from its real restarts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.gaps import runs

_LOOK_AROUND = 48
"""A false reading is one that the counter takes back within this many other values."""
_BRIEF_SECONDS = 3 * HOUR
_FEWEST_RISES = 10


@dataclass(frozen=True)
class Pace:
    """How fast the counter goes when it is busy."""

    rise: float
    rate: float

    @classmethod
    def of(cls, times: Ints, readings: Floats) -> "Pace":
        rises = np.diff(readings)
        rising = rises > 0
        # The rise that ends a false zero, or begins a spike, is not one of load.
        rising[1:] &= rises[:-1] >= 0
        rising[:-1] &= rises[1:] >= 0
        if rising.sum() < _FEWEST_RISES:
            return cls(np.inf, np.inf)
        rates = rises / np.maximum(np.diff(times), 1)
        rise, rate = (np.quantile(x[rising], 0.9, method="lower") for x in (rises, rates))
        return cls(float(rise), float(rate))

    def exceeded(self, rises: Floats | float, seconds: Ints | int, times: float) -> Flags:
        return np.asarray(
            (rises > times * self.rise) & (rises > times * self.rate * np.maximum(seconds, 1))
        )


def false_readings(times: Ints, readings: Floats, pace: Pace) -> Flags:
    false = np.zeros(len(readings), bool)
    # Short faults go first, lest a spike pass for the end of a long dip.
    searches = [partial(_taken_back, longest=rows) for rows in (1, 4, len(readings))]
    finders: list[Callable[[Ints, Floats, Pace], Flags]] = [*searches, _last_spikes, _stale]
    for finder in finders:
        kept = np.flatnonzero(~false)
        false[kept[finder(times[kept], readings[kept], pace)]] = True
    return false


def _taken_back(times: Ints, readings: Floats, pace: Pace, longest: int) -> Flags:
    """The fewest readings round each fall without which the counter rises."""
    false = np.zeros(len(readings), bool)
    firsts = np.flatnonzero(np.diff(readings, prepend=np.nan) != 0)
    levels, stops = readings[firsts], np.append(firsts[1:], len(readings))
    falls = np.flatnonzero(np.diff(levels) < 0)
    restart = _usual_restart(times, readings)
    for fall in falls:
        at = int(firsts[fall + 1])
        if false[at - 1] or false[at]:
            continue
        after = np.flatnonzero(levels[fall + 1 : fall + 1 + _LOOK_AROUND] >= levels[fall])
        before = np.flatnonzero(
            levels[max(fall - _LOOK_AROUND, 0) : fall][::-1] <= levels[fall + 1]
        )
        dips = [(at, int(firsts[fall + 1 + count])) for count in after[:1]]
        spikes = [(int(stops[fall - 1 - count]), at) for count in before[:1]]
        if 0 <= levels[fall + 1] <= levels[fall] / 4:
            due = restart is not None and _spans(times[at - 1], times[at], restart)
            dips = [one for one in dips if _abrupt(times, readings, one, one[1], pace, due)]
            spikes = [one for one in spikes if _abrupt(times, readings, one, one[0], pace, due)]
        if found := [(begin, stop) for begin, stop in dips + spikes if stop - begin <= longest]:
            begin, stop = min(found, key=lambda one: _doubt(readings, *one))
            false[begin:stop] = True
    return false


def _doubt(readings: Floats, begin: int, stop: int) -> tuple[int, float]:
    """Fewer readings are likelier to be false, and then those farther from their neighbours."""
    middle = (readings[begin - 1] + readings[stop]) / 2
    return stop - begin, -abs(float(readings[begin] - middle))


def _abrupt(
    times: Ints, readings: Floats, run: tuple[int, int], jump: int, pace: Pace, due: bool
) -> bool:
    """Whether the rise to reading `jump` is not the climb that a real restart has beside it."""
    begin, stop = run
    rise = readings[jump] - readings[jump - 1]
    if 2 * rise < np.ptp(readings[begin - 1 : stop + 1]):
        return False
    brief = stop - begin == 1 or times[stop - 1] - times[begin] <= _BRIEF_SECONDS
    too_fast = pace.exceeded(rise, int(times[jump] - times[jump - 1]), 3)
    return bool(too_fast or (brief and not due))


def _usual_restart(times: Ints, readings: Floats) -> int | None:
    """The time of day at which the counter starts again on most days, to the hour."""
    falls = np.flatnonzero(readings[1:] < readings[:-1] / 4) + 1
    counts = np.bincount(times[falls] % DAY // HOUR, minlength=24)
    often = counts.max() >= max(np.ptp(times) / DAY / 3, 2)
    return int(counts.argmax()) * HOUR if often else None


def _spans(earlier: int, later: int, time_of_day: int) -> bool:
    """Summer time moves the restart by an hour, either way."""
    return bool((later + HOUR - time_of_day) % DAY <= later - earlier + 2 * HOUR)


def _last_spikes(times: Ints, readings: Floats, pace: Pace) -> Flags:
    """A leap just before a restart or the end, where nothing follows to take it back."""
    rises = np.diff(readings)
    last = np.append(rises[1:] < 0, True)[: len(rises)]
    unheard_of = rises > 3 * rises[~last].max(initial=0)
    return np.append(False, last & unheard_of & pace.exceeded(rises, np.diff(times), 20))


def _stale(times: Ints, readings: Floats, pace: Pace) -> Flags:
    """A logger that is cut off repeats a value or writes 0, and then catches up all at once."""
    false = np.zeros(len(readings), bool)
    rises, waits = np.diff(readings), np.diff(times)
    sudden = pace.exceeded(rises, waits, 5)
    sudden[:-1] &= rises[1:] < rises[:-1] / 5
    firsts, stops = runs(rises == 0)
    usual = np.median(stops - firsts) if len(firsts) > _FEWEST_RISES else 0
    for at in np.flatnonzero(sudden):
        run = np.searchsorted(stops, at)
        first = int(firsts[run]) if run < len(stops) and stops[run] == at else int(at)
        seconds = int(times[at + 1] - times[first])
        fits = not pace.exceeded(rises[at], seconds, 1.5)
        if readings[at] == 0 and (rises[first - 1] < 0 if first else not fits):
            false[first : at + 1] = True
        # A real peak after a rest holds far less than the rest would have used.
        elif fits and at - first > 4 * usual and pace.exceeded(rises[at], seconds, 0.2):
            false[first + 1 : at + 1] = True
    return false
