"""Meter readings that count up, as mean power between them."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series import vocabulary
from firmgrid.series.time.to_utc import Placed, Values
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.equal_steps import Steps, count_steps
from firmgrid.series.values.gaps import SHORT_GAP_HOURS
from firmgrid.series.wording import clock_text, has_word
from firmgrid.text import counted

_LOOK_AROUND = 48
"""A false reading is one that the counter takes back within this many readings."""
_LEAP = 500


def _first_part(values: Values) -> tuple[Floats, int]:
    own = values.part == values.part[0]
    wall = values.times.wall[own]
    return values.numbers[own][np.argsort(wall, kind="stable")], int(np.ptp(wall))


def counts_up(values: Values, name: str) -> bool:
    """Whether the numbers look like readings of a counter, not like amounts for each interval."""
    readings, seconds = _first_part(values)
    moves = np.diff(readings)
    rises, falls = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    if rises < 2 or readings.min() < 0 or has_word(name, r"\w*demand|power"):
        return False
    if has_word(name, vocabulary.COUNTER) and 10 * falls < rises:
        return True
    if resets_daily(values):
        return has_word(name, vocabulary.DAILY_COUNTER)
    far_above_its_moves = np.median(readings) > 200 * np.median(moves[moves > 0])
    return bool(10 * falls < rises and (far_above_its_moves or (seconds > DAY and rises > 24)))


def resets_daily(values: Values) -> bool:
    readings, seconds = _first_part(values)
    return _daily(readings, seconds)


def _daily(readings: Floats, seconds: int) -> bool:
    moves = np.diff(readings)
    falls = np.flatnonzero(moves < 0)
    to_nothing = np.count_nonzero(readings[falls + 1] <= readings[falls] / 4)
    return bool(
        max(seconds // DAY / 2, 1) <= len(falls) <= seconds / DAY + 1
        and to_nothing >= 0.9 * len(falls)
        and np.count_nonzero(moves > 0) > 4 * len(falls)
    )


def from_readings(placed: Placed) -> tuple[Steps, float]:
    """The rise in each step, as an hourly rate, and the longest wait for a reading in hours."""
    if placed.start[0] == placed.start[-1]:
        raise InputError("a counter needs two readings or more. Export a longer period.")
    step = min(placed.step, HOUR)
    on_grid = placed.regular and not ((placed.start - placed.start[0]) % step).any()
    first = int(placed.start[0]) if on_grid else int(placed.start[0]) // step * step
    edges = first + np.arange(count_steps(first, int(placed.start[-1]), step) + 1) * step
    total = np.zeros(len(edges))
    notes = ["The values are readings of a counter, so their rises are used (`cumulative`)."]
    for part in np.unique(placed.part):
        own = placed.part == part
        times, rising, mended = _mended(placed.start[own], placed.numbers[own])
        total += np.interp(edges, times, rising)
        notes += mended
    waits = np.diff(placed.start)
    longest = int(waits.argmax())
    if waits[longest] > SHORT_GAP_HOURS * HOUR:
        notes.append(
            "Energy is spread evenly between readings, which hides peaks. The longest gap is "
            f"{waits[longest] / HOUR:.0f} hours, from {clock_text(placed.start[longest])} to "
            f"{clock_text(placed.start[longest + 1])} UTC."
        )
    return Steps(first, step, np.diff(total) * HOUR / step, tuple(notes)), waits[longest] / HOUR


def _mended(times: Ints, readings: Floats) -> tuple[Ints, Floats, list[str]]:
    """A count that never falls: false readings go, and after a reset it carries on."""
    if _daily(readings, int(np.ptp(times))):
        rises = np.where(np.diff(readings) < 0, readings[1:], np.diff(readings))
        return times, np.append(0, np.cumsum(rises)), ["The counter starts again each day."]
    falls = np.flatnonzero(np.diff(readings) < 0)
    keep = np.ones(len(readings), bool)
    for fall in falls:
        if keep[fall] and keep[fall + 1]:
            keep[_false_readings(readings, int(fall))] = False
    rises = np.diff(readings[keep])
    leaps = _leaps(rises, np.diff(times[keep]))
    rises[leaps] = 0
    resets, fresh = rises < 0, readings[keep][1:]
    rises[resets] = np.where(fresh <= rises.max(initial=0), fresh, 0)[resets]
    faults = np.append(times[falls + 1], times[keep][1:][leaps])
    if not len(faults):
        return times, readings, []
    false, restarts = int((~keep).sum()), int((resets | leaps).sum())
    note = (
        f"The counter falls or leaps {counted(len(faults), 'time')}, first at "
        f"{clock_text(faults.min())} UTC."
        + f" Left out {counted(false, 'false reading')}." * bool(false)
        + f" Bridged {counted(restarts, 'restart')}." * bool(restarts)
    )
    return times[keep], np.append(0, np.cumsum(rises)), [note]


def _leaps(rises: Floats, seconds: Ints) -> Flags:
    """Rises that no load explains, as when a logger writes 0 before its first reading."""
    rising = rises > 0
    if rising.sum() < 10:
        return np.zeros(len(rises), bool)
    rates = rises / seconds
    high_rise, high_rate = (np.quantile(x[rising], 0.9, method="lower") for x in (rises, rates))
    return np.asarray((rises > _LEAP * high_rise) & (rates > _LEAP * high_rate))


def _false_readings(readings: Floats, fall: int) -> slice:
    """The fewest readings round a fall without which the counter rises; none for a reset."""
    high, low = readings[fall], readings[fall + 1]
    after = readings[fall + 1 : fall + 1 + _LOOK_AROUND] >= high
    before = readings[max(fall - _LOOK_AROUND, 0) : fall + 1][::-1] <= low
    too_low = int(after.argmax()) if after.any() else _LOOK_AROUND + 1
    too_high = int(before.argmax()) if before.any() and low > 0 else _LOOK_AROUND + 1
    if too_high < too_low or (too_high == too_low == 1 and _stands_out(readings, fall)):
        return slice(fall + 1 - too_high, fall + 1)
    return slice(fall + 1, fall + 1 + (too_low if after.any() else 0))


def _stands_out(readings: Floats, at: int) -> bool:
    middle = (readings[at - 1] + readings[at + 2]) / 2
    return bool(readings[at] - middle > middle - readings[at + 1])
