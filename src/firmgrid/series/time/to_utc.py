"""Give each value of a channel its interval in UTC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.time.clock_changes import Rows, read_clock
from firmgrid.series.time.row_times import Times
from firmgrid.series.time.spacing import (
    Spacing,
    find_spacing,
    look_like_ends,
    refuse_long_rows,
    usual_step,
)
from firmgrid.series.time.zones import zone_name, zone_with_offsets
from firmgrid.series.types import DAY, HOUR, ReadOptions, Side
from firmgrid.series.wording import clock_text
from firmgrid.text import counted

Meaning = Literal["amounts", "prices", "readings", "changes"]
"""Amounts and prices last an interval. Readings of a counter and changes of price are instants."""


@dataclass(frozen=True)
class Values:
    """The numbers of a channel, as the file orders them. `part` counts joined registers."""

    times: Times
    numbers: Floats
    part: Ints
    rows: Ints

    def take(self, rows: Ints | slice) -> "Values":
        return Values(self.times.take(rows), self.numbers[rows], self.part[rows], self.rows[rows])


@dataclass(frozen=True)
class Placed:
    """Values in order of time. `length` is 0 for instants and for irregular stamps."""

    start: Ints
    length: Ints
    numbers: Floats
    part: Ints
    step: int
    regular: bool
    side: Side
    zone: str | None
    guessed: frozenset[str]
    notes: tuple[str, ...]


def place(
    values: Values,
    whole: Times,
    options: ReadOptions,
    site_zone: str | None,
    meaning: Meaning,
    hold_data: Callable[[Ints], bool],
) -> Placed:
    """`whole` has the rows without a value too."""
    moves = np.diff(values.times.wall)
    if np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0):
        values = values.take(slice(None, None, -1))
    times = values.times
    step = usual_step(times)
    if meaning in ("amounts", "readings"):
        refuse_long_rows(step)
    side, known, notes = _side(whole, step, options.stamps, meaning)
    spacing = _spacing(times, step, side, meaning)
    rows = Rows(
        spacing.wall,
        spacing.length,
        values.part,
        times.midnight,
        side,
        known,
        lambda at: hold_data(values.rows[at]),
    )
    placed, kept = _in_utc(rows, values, spacing, options.timezone, site_zone)
    order = kept[
        np.argsort(placed.start[kept] * (values.part.max() + 1) + values.part[kept], kind="stable")
    ]
    order, repeats = _without_repeats(order, placed.start, values)
    return replace(
        placed,
        start=placed.start[order],
        length=_through_changes(spacing, placed.start, order),
        numbers=values.numbers[order],
        part=values.part[order],
        guessed=placed.guessed | (set() if known else {"stamps"}),
        notes=(*notes, *spacing.notes, *placed.notes, *repeats),
    )


def _spacing(times: Times, step: int, side: Side, meaning: Meaning) -> Spacing:
    if meaning == "changes":
        return Spacing(times.wall, np.zeros_like(times.wall), step, regular=False)
    drift = _clock_drift(times, step)
    spacing = find_spacing(replace(times, wall=times.wall - drift), step, side)
    spacing = replace(spacing, wall=spacing.wall + drift)
    if meaning != "readings":
        return spacing
    wall = spacing.wall if spacing.regular else times.wall
    stated = 0 if times.length is None else spacing.length
    finest = int(spacing.length.min()) if spacing.regular else spacing.step
    return replace(spacing, wall=wall + stated, length=np.zeros_like(wall), step=finest)


def _through_changes(spacing: Spacing, start: Ints, order: Ints) -> Ints:
    """A long row that meets the next on the clock also meets it in UTC, as a day of 25 hours."""
    length = spacing.length[order]
    if length.max(initial=0) > HOUR:
        meets = (length[:-1] > HOUR) & (np.diff(spacing.wall[order]) == length[:-1])
        length[:-1][meets] = np.diff(start[order])[meets]
    return length


def _clock_drift(times: Times, step: int) -> Ints | int:
    """How far a clock change moves stamps that are evenly spaced in UTC off the clock's grid."""
    if times.offset is None or np.ptp((times.wall - times.offset) % step):
        return 0
    drift: Ints = times.offset - times.offset[0]
    return drift if (drift % step).any() else 0


def _side(
    times: Times, step: int, given: Side | None, meaning: Meaning
) -> tuple[Side, bool, list[str]]:
    """The side that the stamps mark, whether that is certain, and a note."""
    if meaning == "readings" or times.length is not None:
        unused = "The file settles when each value applies, so `stamps` is not used."
        return "start", True, [unused] * (given == "end")
    if side := given or times.side:
        return side, True, []
    if meaning == "changes":
        return "start", True, []
    # Whole days in UTC, shown on a clock one step ahead, look like ends too.
    utc_days = times.offset is not None and not (times.wall - times.offset).min() % DAY
    if look_like_ends(times.wall, step) and not utc_days:
        note = (
            "By where they begin and stop, the stamps mark the end of each interval. If not, set "
            "`stamps` to start."
        )
        return "end", False, [note]
    if times.wall.min() % DAY == step:
        note = (
            "The first stamp is one step after midnight, but stamps are read as the start of each "
            "interval. If they mark its end, set `stamps` to end."
        )
        return "start", False, [note]
    return "start", times.sampled, []


def _in_utc(
    rows: Rows, values: Values, spacing: Spacing, given: str | None, site: str | None
) -> tuple[Placed, Ints]:
    times = values.times
    stated = zone_name(given) if given else times.zone
    start = rows.wall - (rows.length if rows.side == "end" else 0)
    placed = Placed(
        start, rows.length, values.numbers, rows.part, spacing.step, spacing.regular, rows.side,
        stated, frozenset(), (),
    )  # fmt: skip
    if times.typical:
        return placed, np.arange(len(start))
    if times.offset is not None:
        start = start - times.offset
        own = zone_with_offsets(rows.wall - times.offset, times.offset, stated or site)
        zone = own if times.offset.any() else stated or own
        return replace(placed, start=start, zone=zone), np.arange(len(start))
    reading, notes = read_clock(rows, stated or site, binding=given is not None)
    if times.zone not in (None, stated):
        notes.insert(
            0, f"The file is in {times.zone}, but `timezone` says {stated}, which is used."
        )
    if not (stated or site) and reading.zone == "UTC":
        notes.append("The file names no time zone, so UTC is assumed. Set `timezone` to be sure.")
    placed = replace(
        placed,
        start=reading.start,
        side="end" if reading.way == "end_on_old_clock" else rows.side,
        zone=reading.zone,
        guessed=frozenset(() if reading.zone == stated else ["timezone"]),
        notes=tuple(notes),
    )
    return placed, np.flatnonzero(~reading.skipped)


def _without_repeats(order: Ints, start: Ints, values: Values) -> tuple[Ints, list[str]]:
    """Overlapping downloads repeat rows, which is harmless if the values agree."""
    again = (np.diff(start[order]) == 0) & (np.diff(values.part[order]) == 0)
    if not again.any():
        return order, []
    differ = again & (np.abs(np.diff(values.numbers[order])) > 0)
    if differ.any():
        one, other = order[int(differ.argmax()) :][:2]
        lines = sorted(values.times.lines[[one, other]])
        raise InputError(
            f"lines {lines[0]} and {lines[1]} give different values, {values.numbers[one]:g} and "
            f"{values.numbers[other]:g}, for {clock_text(values.times.wall[one])}. If the clock "
            "goes back there, set `timezone`. If not, remove one row, or export one meter alone."
        )
    # Of two rows for one time, one that has a value is kept.
    order = order[np.lexsort((np.isnan(values.numbers[order]), np.cumsum(np.append(0, ~again))))]
    return order[np.append(True, ~again)], [
        f"Left out {counted(int(again.sum()), 'repeated row')}."
    ]
