"""Meter readings that count up, as mean power between them."""

from dataclasses import dataclass

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series import vocabulary
from firmgrid.series.time.to_utc import Placed, Values
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.equal_steps import Steps, count_steps
from firmgrid.series.values.false_readings import Pace, false_readings
from firmgrid.series.values.gaps import SHORT_GAP_HOURS
from firmgrid.series.wording import clock_text, has_word
from firmgrid.text import counted

_LEAP = 500
"""So many times its usual pace is another meter, and no load."""
_DIALS = np.sort(
    [10.0**digits for digits in range(2, 13)]
    + [2.0**bits / 10**decimals for bits in (16, 24, 31, 32) for decimals in range(4)]
)
"""The counts at which meters and loggers roll over."""


def _first_part(values: Values) -> tuple[Ints, Floats]:
    own = np.flatnonzero(values.part == values.part[0])
    own = own[np.argsort(values.times.wall[own], kind="stable")]
    return values.times.wall[own], values.numbers[own]


def _cleaned(values: Values) -> tuple[Floats, int]:
    """The readings without false ones, if they might be a counter's, and the time they span."""
    times, readings = _first_part(values)
    moves = np.diff(readings)
    if 3 * np.count_nonzero(moves < 0) < np.count_nonzero(moves > 0):
        readings = readings[~false_readings(times, readings, Pace.of(times, readings))]
    return readings, int(np.ptp(times))


def counts_up(values: Values, name: str) -> bool:
    """Whether the numbers look like readings of a counter, not like amounts for each interval."""
    if has_word(name, r"\w*demand|power"):
        return False
    readings, seconds = _cleaned(values)
    moves = np.diff(readings)
    rises, falls = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    if rises < 2 or readings.min() < 0:
        return False
    named = has_word(name, f"{vocabulary.COUNTER}|{vocabulary.DAILY_COUNTER}")
    # A sensor that is logged whenever it changes has no intervals to give amounts for.
    named |= values.times.on_change
    if named and 10 * falls < rises:
        return True
    if _daily(readings, seconds):
        return named
    far_above_its_moves = np.median(readings) > 200 * np.median(moves[moves > 0])
    # Rows that state an interval are amounts, unless not one of them falls.
    amounts = values.times.length is not None and (np.diff(_first_part(values)[1]) < 0).any()
    long_climb = seconds > DAY and rises > 24 and not amounts
    return bool(10 * falls < rises and (far_above_its_moves or long_climb))


def mostly_rises(values: Values) -> bool:
    moves = np.diff(_first_part(values)[1])
    return bool(3 * np.count_nonzero(moves < 0) <= np.count_nonzero(moves > 0))


def resets_daily(values: Values) -> bool:
    return _daily(*_cleaned(values))


def _daily(readings: Floats, seconds: int) -> bool:
    moves = np.diff(readings)
    falls = np.flatnonzero(moves < 0)
    to_nothing = np.count_nonzero(readings[falls + 1] <= readings[falls] / 4)
    return bool(
        max(seconds // DAY / 2, 1) <= len(falls) <= 1.1 * seconds / DAY + 2
        and to_nothing >= 0.9 * len(falls)
        and np.count_nonzero(moves > 0) > 4 * len(falls)
    )


@dataclass(frozen=True)
class _Count:
    """The rise from each true reading to the next; NaN where it is unknown."""

    times: Ints
    rises: Floats
    notes: list[str]


def from_readings(placed: Placed) -> tuple[Steps, float]:
    """The rise in each step, as an hourly rate, and the longest wait for a reading in hours."""
    parts = (placed.part == part for part in np.unique(placed.part))
    counts = [_count(placed.start[own], placed.numbers[own], placed.step) for own in parts]
    times = np.unique(np.concatenate([count.times for count in counts]))
    if len(times) < 2:
        raise InputError("a counter needs two readings or more. Export a longer period.")
    step = min(placed.step, HOUR)
    on_grid = placed.regular and not ((times - times[0]) % step).any()
    first = int(times[0]) if on_grid else int(times[0]) // step * step
    edges = first + np.arange(count_steps(first, int(times[-1]), step) + 1) * step
    total = np.sum([_between(edges, count) for count in counts], axis=0)
    if np.isnan(total).all():
        raise InputError("the counter only falls. If it is no counter, set `cumulative` = false.")
    notes = ["The values are readings of a counter, so their rises are used (`cumulative`)."]
    notes += dict.fromkeys(note for count in counts for note in count.notes)
    waits = np.diff(times)
    longest = int(waits.argmax())
    if waits[longest] > SHORT_GAP_HOURS * HOUR:
        notes.append(
            "Energy is spread evenly between readings, which hides peaks. The longest gap is "
            f"{waits[longest] / HOUR:.0f} hours, from {clock_text(times[longest])} to "
            f"{clock_text(times[longest + 1])} UTC."
        )
    return Steps(first, step, total * HOUR / step, tuple(notes)), waits[longest] / HOUR


def _between(edges: Ints, count: _Count) -> Floats:
    def shared_out(amounts: Floats | Flags) -> Floats:
        running = np.append(0, np.cumsum(amounts))
        return np.asarray(np.diff(np.interp(edges, count.times, running)))

    unknown = shared_out(np.isnan(count.rises)) > 0
    return np.where(unknown, np.nan, shared_out(np.nan_to_num(count.rises)))


def _count(times: Ints, readings: Floats, step: int) -> _Count:
    pace = Pace.of(times, readings)
    false = false_readings(times, readings, pace)
    false |= _closing_zeros(readings, pace)
    notes = _named(false, "Left out {}", "false reading", times, readings)
    skipped = np.diff(np.flatnonzero(~false)) > 1
    times, readings = times[~false], readings[~false]
    rises, waits, fresh = np.diff(readings), np.diff(times), readings[1:]
    daily = _daily(readings, int(np.ptp(times)))
    falls, leaps = rises < 0, pace.exceeded(rises, waits, _LEAP)
    dial = _DIALS[np.minimum(np.searchsorted(_DIALS, readings[:-1], "right"), len(_DIALS) - 1)]
    most = np.maximum(rises[~leaps].max(initial=0), np.nan_to_num(pace.rate, posinf=0) * waits)
    rolled = falls & (dial + rises <= 1.5 * most) & (dial + rises > 0) & (not daily)
    restarted = falls & ~rolled & ((fresh <= most) | (daily & (fresh <= readings[:-1] / 4)))
    jitter = falls & ~rolled & ~restarted & (-rises <= most)
    # What ran between the last reading and a restart was never counted.
    busy = np.append(False, rises[:-1] > 0) & np.append(rises[1:] > 0, True)
    lost = restarted & busy & (skipped | ((fresh == 0) & (waits <= min(1.5 * step, HOUR))))
    rises = np.select(
        [rolled, lost, restarted, jitter, falls | leaps],
        [dial + rises, np.nan, fresh, 0, np.nan],
        rises,
    )
    if daily:
        notes.append("The counter starts again each day.")
    at = times[1:], fresh
    notes += _named(rolled, "Carried the count over {}", "roll-over", *at)
    notes += _named(
        (falls & ~rolled & ~jitter & ~(restarted & daily)) | leaps,
        "The counter has {}",
        "restart",
        *at,
    )
    return _Count(times, rises, notes)


def _closing_zeros(readings: Floats, pace: Pace) -> Flags:
    """Zeros that end the file of a counter which had never started again."""
    live = np.flatnonzero(readings)
    if not len(live) or readings[live].min() < readings[live[-1]] / 2:
        return np.zeros(len(readings), bool)
    return np.asarray((np.arange(len(readings)) > live[-1]) & (readings[live[0]] > 20 * pace.rise))


def _named(which: Flags, sentence: str, noun: str, times: Ints, readings: Floats) -> list[str]:
    rows = np.flatnonzero(which)
    shown = ", ".join(f"{readings[row]:.10g} at {clock_text(times[row])} UTC" for row in rows[:3])
    more = ", and others" * (len(rows) > 3)
    return [f"{sentence.format(counted(len(rows), noun))}: {shown}{more}."] * bool(len(rows))
