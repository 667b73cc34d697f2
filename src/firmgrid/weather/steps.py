"""A sheet's rows on equal steps: of a stand-in year if they make one, or else of their dates."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.types import DAY, HOUR
from firmgrid.weather.types import Sheet, Stamps, Weather

MAX_STEPS = 1_000_000
# Codes for a missing value, such as 9999, 99.9 and -9900, lie outside these.
_PLAUSIBLE = {
    "ghi": (-50, 1800),
    "dni": (-50, 1500),
    "dhi": (-50, 1500),
    "air": (-90, 70),
    "wind": (0, 90),
}
_MONTH_DAYS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_STAND_IN_YEAR, _STAND_IN_LEAP_YEAR = 2023, 2024


def on_steps(sheet: Sheet, file: str) -> Weather:
    stamps = sheet.stamps
    _check_dates(stamps)
    step = _step_seconds(stamps)
    seconds, sample = stamps.seconds - step * sheet.ends, sheet.sample_seconds
    # A sample counts for the step of the clock that holds it.
    into = int(seconds[0] % step)
    _refuse(stamps, (seconds - into) % step != 0, f"is off the steps of {step / 60:g} minutes")
    begins, typical = _begins(stamps._replace(seconds=seconds - into), step)
    first, count = int(begins.min()), int(np.ptp(begins)) // step + 1
    if count > min(MAX_STEPS, 20 * len(begins)):
        raise InputError(
            f"its {len(begins):,} rows span {count:,} steps. A file may span {MAX_STEPS:,}, and "
            "must fill them. Check its dates, or download fewer years."
        )
    if count * step < DAY:
        raise InputError("it holds less than a day. Download a whole year.")
    leap_day = _leap_day(first + step * np.arange(count))

    def column(name: str) -> Floats:
        values, (least, most) = np.full(count, np.nan), _PLAUSIBLE[name]
        values[(begins - first) // step] = sheet.columns.get(name, np.nan)
        values[(values < least) | (values > most)] = np.nan
        # Most downloads leave out 29 February.
        absent = np.flatnonzero(leap_day & np.isnan(values))
        values[absent] = values[np.maximum(absent - DAY // step, 0)]
        return values if name == "air" else np.maximum(values, 0) + 0.0

    years = stamps.year[:-1] if sheet.ends else stamps.year
    return Weather(
        file,
        sheet.format,
        sheet.place,
        sheet.elevation_m,
        sheet.utc_offset_seconds,
        first,
        step,
        typical,
        (int(years.min()), int(years.max())),
        None if sample is None else sample + into,
        sheet.wind_height_m,
        *map(column, _PLAUSIBLE),
    )


def _refuse(stamps: Stamps, wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(
            f"line {stamps.lines[wrong.argmax()]}: its time {fault}. Correct it, or download the "
            "file again."
        )


def _check_dates(stamps: Stamps) -> None:
    wrong = (stamps.month < 1) | (stamps.month > 12) | (stamps.day < 1)
    wrong |= stamps.day > _MONTH_DAYS.take(stamps.month - 1, mode="clip")
    wrong |= (stamps.seconds < -HOUR) | (stamps.seconds > DAY) | (stamps.year > 9999)
    _refuse(stamps, wrong, "is not on the calendar")


def _step_seconds(stamps: Stamps) -> int:
    moves = np.abs(np.diff(stamps.seconds))
    lengths, counts = np.unique(moves[moves > 0], return_counts=True)
    step = int(lengths[counts.argmax()]) if len(lengths) else DAY
    if step > 3 * HOUR or DAY % step:
        raise InputError(
            f"its rows are {step / 60:g} minutes apart. Download hourly or finer weather."
        )
    return step


def _instants(year: Ints | int, stamps: Stamps) -> Ints:
    months = ((year - 1970) * 12 + stamps.month - 1).astype("datetime64[M]")
    days: Ints = months.astype("datetime64[D]").astype(np.int64) + stamps.day - 1
    return days * DAY + stamps.seconds


def _begins(stamps: Stamps, step: int) -> tuple[Ints, bool]:
    """When each row begins on the file's clock, and whether that is in a stand-in year."""
    leap = np.count_nonzero((stamps.month == 2) & (stamps.day == 29)) > 1
    year = _STAND_IN_LEAP_YEAR if leap else _STAND_IN_YEAR
    new_year = int(np.datetime64(str(year), "s").astype(np.int64))
    folded = new_year + (_instants(year, stamps) - new_year) % ((365 + leap) * DAY)
    dated = _instants(stamps.year, stamps)
    moves = np.diff(dated)
    # A winter runs on into the next year, where a typical year jumps between years.
    runs_on = ((moves > 0) & (moves <= DAY + step)).all() and (np.diff(folded) < 0).any()
    if not runs_on and not _repeats(folded).any():
        return folded, True
    _refuse(stamps, _repeats(dated), "is that of an earlier row")
    _refuse(stamps, (stamps.year < 1900) | (stamps.year > 2200), "has no usable year")
    return dated, False


def _repeats(instants: Ints) -> Flags:
    repeated = np.ones(len(instants), bool)
    repeated[np.unique(instants, return_index=True)[1]] = False
    return repeated


def _leap_day(instants: Ints) -> Flags:
    days = (instants // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return np.asarray((months.astype(np.int64) % 12 == 1) & ((days - months).astype(int) == 28))
