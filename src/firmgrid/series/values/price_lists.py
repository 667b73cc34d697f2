"""Prices that are listed only when they change, and so hold until the next row."""

from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.time.spacing import commonest, row_lengths, usual_step
from firmgrid.series.time.to_utc import Placed, Values
from firmgrid.series.time.zones import instants_of, offsets_at
from firmgrid.series.types import DAY, HOUR


def lists_changes(values: Values) -> bool:
    """Whether the rows mark changes of price, and are not a regular list with gaps."""
    if values.times.length is not None:
        return False
    stamps, first_rows = np.unique(_on_the_minute(values.times.wall), return_index=True)
    gaps = np.diff(stamps)
    if not len(gaps):
        return False
    # A logger's stamps stray by a few minutes, and a tariff's do not.
    logged = bool((gaps % 300).any())
    step = usual_step(values.times) if logged else commonest(gaps)
    lengths = row_lengths(stamps, step, "start")[:-1]
    holes = gaps > 1.5 * lengths + 120 if logged else gaps != lengths
    if step > DAY or (step > HOUR and (gaps % step).any()):
        return True
    if not holes.any():
        return False
    if values.times.on_change:
        return True
    if step > HOUR:
        return bool(holes.mean() > 0.2) or _every_day(stamps, holes)
    return _short_rows_are_changes(stamps, values.numbers[first_rows], holes)


def _short_rows_are_changes(stamps: Ints, prices: Floats, holes: Flags) -> bool:
    """A regular list shows itself by repeating a price, or by a new one in most rows."""
    repeats = (np.diff(prices) == 0) & (stamps[1:] % DAY != 0)
    if holes.mean() >= 0.5:
        return True
    if repeats.any():
        return False
    few_rates = len(np.unique(prices)) < 12
    return _every_day(stamps, holes) or bool(few_rates and holes.mean() > 0.25)


def _every_day(stamps: Ints, holes: Flags) -> bool:
    """Whether a hole opens at the same time of most days."""
    days = np.ptp(stamps) / DAY
    most = np.unique(stamps[:-1][holes] % DAY, return_counts=True)[1].max()
    return bool(most >= max(2, 0.7 * days, holes.sum() / 4))


def _on_the_minute(seconds: Ints) -> Ints:
    return (seconds + 30) // 60 * 60


def held_until_the_next(placed: Placed, typical: bool) -> Placed:
    """Give each price the time up to the next row, or if stamps are ends, since the last."""
    start = _on_the_minute(placed.start)
    last = np.diff(start, append=start[-1] + 1) > 0
    start, prices = start[last], placed.numbers[last]
    zone = "UTC" if typical else placed.zone or "UTC"
    if placed.side == "end":
        edges = np.append(_beyond(start[::-1], zone, typical), start)
    else:
        edges = np.append(start, _beyond(start, zone, typical))
    length = np.diff(edges)
    note = (
        "The prices are listed as they change, so each holds until the next. The longest holds "
        f"for {length.max() / HOUR:g} hours."
    )
    return replace(
        placed,
        start=edges[:-1],
        length=length,
        numbers=prices,
        part=np.zeros(len(prices), np.int64),
        step=max(int(np.gcd.reduce(length, initial=HOUR)), 300),
        regular=True,
        notes=(*placed.notes, note),
    )


def _beyond(instants: Ints, zone: str, typical: bool) -> int:
    """Where the price of the outermost row stops: as on an earlier day, or else at midnight."""
    wall = instants + offsets_at(instants, zone)
    onward = 1 if wall[-1] > wall[0] else -1
    same_time = np.flatnonzero(wall[:-1] % DAY == wall[-1] % DAY)
    if typical and np.ptp(wall) < DAY:
        stop = wall[0] + onward * DAY
    elif len(same_time):
        stop = wall[-1] + wall[same_time[-1] + 1] - wall[same_time[-1]]
    else:
        stop = onward * (onward * wall[-1] // DAY + 1) * DAY
    return int(instants_of(np.array([stop]), zone)[0][0])
