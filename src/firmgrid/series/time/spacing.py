"""How long each row lasts, and whether its stamp marks the start or the end."""

from dataclasses import dataclass

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.time.row_times import Times
from firmgrid.series.types import DAY, HOUR, Side
from firmgrid.text import counted

_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 20, 30]) * np.array([[1], [60]])
_STEPS = np.array([*_USUAL_STEPS.ravel(), HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, DAY])
_LONG_STEPS = (2 * HOUR, 3 * HOUR, 6 * HOUR)
_FEW_RUNS = 8
_ROWS_OF_A_STEP = 20
"""So many equal intervals in a row are a step of their own, and not a string of gaps."""


@dataclass(frozen=True)
class Spacing:
    wall: Ints
    """The stamps, moved onto the grid where they stray from it."""
    length: Ints
    step: int
    regular: bool
    notes: tuple[str, ...] = ()


def commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def distinct_sorted(values: Ints) -> Ints:
    ordered = np.sort(values, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[0] - 1) > 0]


def look_like_ends(wall: Ints, step: int) -> bool:
    """Whether stamps are ends: all just short of the step, or whole days that stop at midnight."""
    if step >= DAY:
        return False
    if step > 60 and wall[0] % step in (step - 1, step - 60):
        return not np.ptp(wall % step)
    return bool(wall.min() % DAY == step and wall.max() % DAY == 0)


def usual_step(times: Times) -> int:
    if times.length is not None and times.length.any():
        return commonest(times.length[times.length > 0])
    gaps = np.diff(distinct_sorted(times.wall))
    if not len(gaps):
        raise InputError("there is only one time, so the step is unknown. Export more rows.")
    step = commonest(gaps)
    if step % 60 or 3 * np.count_nonzero(gaps == step) < len(gaps):
        middle = max(float(np.median(gaps)), 1.0)
        nearest = int(_STEPS[np.abs(np.log(_STEPS / middle)).argmin()])
        step = step if (gaps == step).all() or middle > 2 * DAY else nearest
    return step


def refuse_long_rows(step: int) -> None:
    if step > DAY:
        raise InputError(
            f"the rows are {step / DAY:.3g} days apart. Export hourly or finer data: sizing "
            "depends on the hours of the day."
        )


def find_spacing(times: Times, step: int, side: Side) -> Spacing:
    wall = times.wall
    if times.length is not None:
        # An end that a clock change put before the start comes out as nearly a day.
        nearly_a_day = (times.length >= DAY - HOUR) & (times.length < DAY) & (step <= HOUR)
        sound = (times.length > 0) & ~nearly_a_day
        across_a_change = times.length == step + HOUR
        sound &= ~across_a_change | (100 * across_a_change.sum() > len(wall)) | (step > HOUR)
        # Some meters start each interval a second after the last one ended.
        wall = wall - (wall % 60 == 1) if step % 60 == 0 else wall
        return Spacing(wall, np.where(sound, times.length, step), step, regular=True)
    stamps = distinct_sorted(wall)
    lengths = row_lengths(stamps, step, side)
    grain, length = int(lengths[0]), np.full(len(wall), lengths[0])
    if np.ptp(lengths):
        grain, length = int(np.gcd.reduce(lengths)), lengths[np.searchsorted(stamps, wall)]
    phase = commonest(stamps % grain)
    # Zones lie whole quarter-hours apart, and loggers run a little late.
    round_to = min(grain, 900)
    near = round(phase / round_to) * round_to
    phase = near % grain if abs(phase - near) <= min(60, grain // 10) else phase
    snapped = (wall - phase + grain // 2) // grain * grain + phase
    stray = np.abs(snapped - wall).max()
    if stray and (stray > grain / 5 or len(distinct_sorted(snapped)) < len(stamps)):
        return Spacing(wall, np.zeros_like(wall), max(step, 300), regular=False)
    notes = []
    if stray:
        notes.append(f"Stamps up to {counted(int(stray), 'second')} off the step are rounded.")
    if phase and HOUR % grain == 0 and (times.sampled or phase % 300 or phase == 600):
        snapped -= phase - (grain if side == "end" else 0)
        notes.append(f"Each stamp, {phase / 60:g} minutes into a step, stands for that step.")
    return Spacing(snapped, length, step, True, tuple(notes))


def row_lengths(stamps: Ints, step: int, side: Side) -> Ints:
    """The step in force at each stamp: meters, markets and forecasts change theirs."""
    gaps = np.diff(stamps)
    firsts = np.flatnonzero(np.diff(gaps, prepend=0))
    sizes, seconds = np.diff(firsts, append=len(gaps)), gaps[firsts]
    round_step = (seconds % 60 == 0) & ((HOUR % seconds == 0) | np.isin(seconds, _LONG_STEPS))
    lasting = round_step & (sizes >= _ROWS_OF_A_STEP)
    lengths = np.full(len(stamps), step)
    if (seconds[lasting] != step).any():
        begun = np.searchsorted(firsts[lasting] + (side == "end"), np.arange(len(stamps)), "right")
        lengths = seconds[lasting][np.maximum(begun - 1, 0)]
    brief = (
        round_step & ~lasting & _are_steps(stamps, firsts, sizes, lengths[firsts + (side == "end")])
    )
    if not brief.any():
        return lengths
    mixed = lengths.copy()
    for first, size, own in zip(firsts[brief], sizes[brief], seconds[brief], strict=True):
        stop = first + size
        # The outermost stamp has no gap of its own, and takes that of its neighbour.
        rows = (
            (first + (first > 0), stop + 1)
            if side == "end"
            else (first, stop + (stop == len(gaps)))
        )
        mixed[slice(*rows)] = own
    # Irregular stamps have such runs by chance, among intervals that fit no step.
    misfits = gaps % (mixed[1:] if side == "end" else mixed[:-1]) != 0
    return lengths if 20 * misfits.sum() > max(len(gaps), 20) else mixed


def _are_steps(stamps: Ints, firsts: Ints, sizes: Ints, around: Ints) -> Flags:
    """Which short runs of equal intervals have a step other than that `around` them."""
    seconds = stamps[firsts + 1] - stamps[firsts]
    outermost = (firsts == 0) | (firsts + sizes == len(stamps) - 1)
    on_grid = np.gcd.reduce(seconds) >= 300 or len(firsts) <= _FEW_RUNS
    # A missing row only ever lengthens an interval.
    finer = (around % seconds == 0) & (outermost | (sizes > 1)) & on_grid
    enough = sizes >= np.where(outermost, 2 + (seconds == 2 * around), 6)
    clean = len(firsts) <= _FEW_RUNS + len(stamps) / 100
    coarser = (
        (seconds % around == 0) & (stamps[firsts] % np.gcd(seconds, 1800) == 0) & enough & clean
    )
    return np.asarray((seconds != around) & (finer | coarser))
