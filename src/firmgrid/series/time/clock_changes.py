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

    @property
    def misfit(self) -> tuple[int, float]:
        return self.clashes, self.holes


def read_clock(rows: Rows, zone: str | None, binding: bool) -> tuple[Reading, list[str]]:
    """Read the rows in `zone`, unless their clock changes are plainly those of another.

    A `binding` zone is the user's: the rows may keep its standard time, but no other clock.
    """
    best = expected = _best(rows, zone or "UTC")
    notes = []
    if zone and expected.clashes:
        standard = _best(rows, fixed_zone(standard_offset(zone, rows.wall[0])))
        if standard.clashes < expected.clashes and standard.holes <= expected.holes:
            best = standard
            notes = [
                f"The stamps run straight through a clock change of {zone}, so they are read as "
                f"standard time, {standard.zone}. If that is wrong, set `timezone`."
            ]
    doubted = expected.clashes or (zone is None and _jumps_an_hour(rows))
    if doubted and best.misfit != (0, 0):
        other = min((_best(rows, name) for name in COMMON_ZONES), key=lambda one: one.misfit)
        if other.misfit < best.misfit and (zone is None or other.clashes < expected.clashes):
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


def _remarks(rows: Rows, reading: Reading) -> list[str]:
    notes = []
    if reading.way == "end_on_old_clock" and rows.side == "start":
        notes.append("The clock changes show that stamps mark the end of each interval (`stamps`).")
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
    return Reading(start, skipped, zone, way, clashes, float(holes))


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
