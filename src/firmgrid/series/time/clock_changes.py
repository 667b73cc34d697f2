"""From stamps on a wall clock to UTC, by the reading that fits the file's clock changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.time.zones import COMMON_ZONES, fixed_zone, instants_of, standard_offset
from firmgrid.series.types import DAY, HOUR, Side
from firmgrid.series.wording import clock_text
from firmgrid.text import counted

_MOST_STRAYS = 50

Way = Literal["start", "end", "end_on_old_clock", "from_midnight"]
"""When the clock goes from 02:00 to 03:00, the interval before may end at either."""


@dataclass(frozen=True)
class Rows:
    """Rows in the order of the file, oldest first."""

    wall: Ints
    length: Ints
    part: Ints
    midnight: Ints | None
    side: Side
    side_known: bool
    hold_data: Callable[[Ints], bool]
    """Whether any of these rows has a value other than 0, in any column."""


@dataclass(frozen=True)
class Reading:
    start: Ints
    skipped: Flags
    """Rows at times that the clock leaves out."""
    zone: str
    way: Way
    clashes: int
    """Rows with data that have no instant to themselves."""
    holes: float
    strays: Flags
    """Rows just after a change that are still stamped on the old clock."""

    @property
    def misfit(self) -> tuple[int, float]:
        return self.clashes, self.holes


def read_clock(rows: Rows, zone: str | None, binding: bool) -> tuple[Reading, list[str]]:
    """Read the rows in `zone`, unless their clock changes are plainly those of another.

    A `binding` zone is the user's: the rows may keep its standard time, but no other clock.
    """
    best = expected = _best(rows, zone or "UTC")
    notes = []
    if _one_odd_row(rows, expected):
        return best, _remarks(rows, best)
    if zone and expected.clashes:
        standard = _best(rows, fixed_zone(standard_offset(zone, rows.wall[0])))
        if standard.clashes < expected.clashes and standard.holes <= expected.holes:
            best = standard
            notes = [
                f"The stamps run straight through a clock change of {zone}, so they are read as "
                f"standard time, {standard.zone}. If that is wrong, set `timezone`."
            ]
    # A whole hour on the old clock is what a zone that changes an hour later would write.
    shifted = bool(expected.strays.any() and rows.length[expected.strays].min() >= HOUR)
    doubted = expected.clashes or shifted or (zone is None and _jumps_an_hour(rows))
    if doubted and best.misfit != (0, 0):
        other = min((_best(rows, name) for name in COMMON_ZONES), key=lambda one: one.misfit)
        better = zone is None or shifted or other.clashes < expected.clashes
        if other.misfit < best.misfit and better:
            if binding:
                raise InputError(
                    f"the clock changes in the file do not fit `timezone` {zone}. They fit "
                    f"{other.zone}, and zones that change with it. Set one of those."
                )
            best = other
            notes = [
                f"The file's clock changes are those of {other.zone}, so that time zone is "
                "assumed. Set `timezone` to be sure."
            ]
    return best, notes + _remarks(rows, best)


def _one_odd_row(rows: Rows, reading: Reading) -> bool:
    """Whether all that clashes is one short row in each skipped hour, which proves no clock."""
    odd = reading.skipped
    if not 0 < reading.clashes == odd.sum() or reading.strays.any():
        return False
    stamps, length = np.unique(rows.wall[odd]), rows.length[odd]
    return bool((np.diff(stamps) > DAY).all() and length.min() > 0 and length.max() < HOUR)


def _remarks(rows: Rows, reading: Reading) -> list[str]:
    notes = []
    if reading.way == "end_on_old_clock" and rows.side == "start":
        notes.append("The clock changes show that stamps mark the end of each interval (`stamps`).")
    if reading.strays.any():
        notes.append(
            f"{clock_text(rows.wall[reading.strays][0])} is stamped on the clock from before the "
            f"change in {reading.zone}, and is read so."
        )
    if reading.skipped.any():
        standard = fixed_zone(standard_offset(reading.zone, rows.wall[0]))
        notes.append(
            f"Left out {counted(int(reading.skipped.sum()), 'row')} at times that {reading.zone} "
            f"skips, from {clock_text(rows.wall[reading.skipped][0])}. If the file ignores "
            f"summer time, set `timezone` to {standard}."
        )
    return notes


def _jumps_an_hour(rows: Rows) -> bool:
    return bool((np.diff(np.sort(rows.wall)) == rows.length[0] + HOUR).any())


def _ways(rows: Rows) -> Iterator[Way]:
    yield rows.side
    if rows.side == "end" or not rows.side_known:
        yield "end_on_old_clock"
    if rows.midnight is not None:
        yield "from_midnight"


def _best(rows: Rows, zone: str) -> Reading:
    readings = []
    for way in _ways(rows):
        readings.append(_read(rows, zone, way))
        if readings[-1].misfit == (0, 0) or zone.startswith("UTC"):
            break
    return min(readings, key=lambda reading: reading.misfit)


def _read(rows: Rows, zone: str, way: Way) -> Reading:
    wall = rows.wall - rows.length if way == "end_on_old_clock" else rows.wall
    if way == "from_midnight" and rows.midnight is not None:
        start = other = instants_of(rows.midnight, zone)[0] + wall - rows.midnight
    else:
        start, other = instants_of(wall, zone)
    skipped, doubtful = start > other, start < other
    if way == "from_midnight" and rows.midnight is not None and rows.side == "start":
        # A day of 23 hours may be padded to the length of the others.
        skipped = (start >= instants_of(rows.midnight + DAY, zone)[0]) & (
            wall - rows.midnight < DAY
        )
    again = _second_passes(wall, rows.part, np.flatnonzero(doubtful))
    start[again] = other[again]
    strays = np.zeros(len(wall), bool)
    if way == "start":
        start, strays = _on_the_old_clock(rows, start, other - start, skipped)
        skipped &= ~strays
    if rows.side == "end" and way != "end_on_old_clock":
        start = start - rows.length
    kept = np.flatnonzero(~skipped)
    keys = np.sort(start[kept] + (rows.part[kept] << 36), kind="stable")
    clashes = int(np.count_nonzero(np.diff(keys) == 0))
    if skipped.any() and rows.hold_data(np.flatnonzero(skipped)):
        clashes += int(skipped.sum())
    order = kept[np.argsort(start[kept], kind="stable")]
    before_holes = order[:-1][np.diff(start[order]) > rows.length[order[:-1]]]
    # Many files list the repeated hour once, so that hole tells less against a zone.
    holes = len(before_holes) - doubtful[before_holes].sum() / 2 + skipped.any()
    return Reading(start, skipped, zone, way, clashes, float(holes + strays.any() / 4), strays)


def _on_the_old_clock(rows: Rows, start: Ints, shift: Ints, skipped: Flags) -> tuple[Ints, Flags]:
    """Some portals stamp the first step after a change by the old clock: 02:00 for 03:00 in
    spring, and for the second 01:00 in autumn. Such a row has a free place to go to."""
    strays = np.zeros(len(start), bool)

    def rows_at(instant: int, row: int) -> int:
        return int(np.count_nonzero((start == instant) & (rows.part == rows.part[row])))

    for row in np.flatnonzero(skipped)[:_MOST_STRAYS]:
        opens_the_hour = rows.wall[row] - rows.length[row] not in rows.wall[skipped]
        strays[row] = opens_the_hour and rows_at(start[row], row) == 1
    # In autumn it follows the first pass of the repeated hour on the clock, but not in UTC.
    follows = (shift[:-1] > 0) & (np.diff(rows.wall) == rows.length[:-1])
    for row in np.flatnonzero(follows & (np.diff(start) > rows.length[:-1]))[:_MOST_STRAYS] + 1:
        place = start[row - 1] + rows.length[row - 1]
        if rows_at(start[row], row) == 2 and not rows_at(place, row):
            start[row], strays[row] = place, True
    return start, strays


def _second_passes(wall: Ints, part: Ints, doubtful: Ints) -> list[int]:
    """Rows of a repeated hour that belong to its second pass, listed after it or interleaved."""
    latest: dict[tuple[int, int], int] = {}
    again = []
    for row in doubtful.tolist():
        night = int(part[row]), (int(wall[row]) + DAY // 2) // DAY
        if wall[row] <= latest.get(night, wall[row] - 1):
            again.append(row)
        else:
            latest[night] = int(wall[row])
    return again
