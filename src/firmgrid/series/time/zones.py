"""Time zones: their names, their offsets, and the way from a wall clock to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Ints
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.wording import quote

# One zone for each common set of clock changes; the first that fits a file is offered.
COMMON_ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "America/Halifax", "America/Anchorage",
    "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "America/Santiago",
    "Asia/Jerusalem", "Atlantic/Azores",
)  # fmt: skip
ABBREVIATION_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "hst": -10, "awst": 8, "acst": 9.5, "acdt": 10.5,
    "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9, "kst": 9, "sast": 2,
}  # fmt: skip
# In a heading, these mean the region's clock, summer time included.
_REGIONS = {
    "cet|cest|mez|mesz": "Europe/Berlin",
    "eet|eest": "Europe/Helsinki",
    "wet|bst": "Europe/London",
    "edt|ept|eastern time": "America/New_York",
    "cdt|cpt|central time": "America/Chicago",
    "mdt|mountain time": "America/Denver",
    "pdt|pacific time": "America/Los_Angeles",
    "aedt": "Australia/Sydney",
    "nzdt": "Pacific/Auckland",
}
_FIXED = r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?([0-5]\d))?"


@cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


@cache
def zone_of(name: str) -> tzinfo:
    """A zone from its IANA name in any letter case, or from an offset such as UTC+10."""
    text = name.strip()
    if text.lower() in ("utc", "z"):
        return UTC
    if (fixed := re.fullmatch(_FIXED, text.lower())) and int(fixed[2]) <= 14:
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        if text.lower() in _names():
            return ZoneInfo(_names()[text.lower()])
    raise InputError(
        f"`timezone` {quote(name)} is not known. Use a name such as Europe/Berlin or "
        "America/New_York, or a fixed offset such as UTC+10."
    )


def zone_name(name: str) -> str:
    """The one spelling of a zone."""
    zone = zone_of(name)
    if isinstance(zone, ZoneInfo):
        return zone.key
    return fixed_zone(round((zone.utcoffset(None) or timedelta()).total_seconds()))


def fixed_zone(offset_seconds: int) -> str:
    hours, minutes = divmod(abs(offset_seconds) // 60, 60)
    sign = "-" if offset_seconds < 0 else "+"
    return f"UTC{sign}{hours:02}:{minutes:02}" if offset_seconds else "UTC"


def zone_named_in(text: str) -> str | None:
    """The zone that a heading or a line of a preamble names."""
    lower = text.lower()
    for name in re.findall(r"[a-z]+/[a-z_]+(?:/[a-z_]+)?", lower):
        if name.startswith(("af", "am", "as", "at", "au", "eu", "pa", "us")) and name in _names():
            return _names()[name]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|_", " ", text).lower()
    for pattern, name in _REGIONS.items():
        if re.search(rf"\b(?:{pattern})\b", spaced):
            return name
    if fixed := re.search(rf"\b(?=utc|gmt){_FIXED}", spaced):
        seconds = int(fixed[2]) * HOUR + int(fixed[3] or 0) * 60
        return fixed_zone(-seconds if fixed[1] == "-" else seconds)
    for word in re.findall(r"\b[a-z]{3,4}\b", spaced):
        if word in ABBREVIATION_HOURS and word != "west":
            return fixed_zone(round(ABBREVIATION_HOURS[word] * HOUR))
    return None


def offsets_at(utc: Ints, zone: str) -> Ints:
    """Seconds by which the zone's clock is ahead of UTC at each instant."""
    index = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC")
    wall = index.tz_convert(zone_of(zone)).tz_localize(None).to_numpy().astype(np.int64)
    return wall - utc


def standard_offset(zone: str, utc: int) -> int:
    """The zone's offset without summer time, in the year of the given instant."""
    year = pd.Timestamp(int(utc), unit="s").year
    seasons = (datetime(year, month, 15, tzinfo=zone_of(zone)).utcoffset() for month in (1, 7))
    return round(min(offset or timedelta() for offset in seasons).total_seconds())


def instants_of(wall: Ints, zone: str) -> tuple[Ints, Ints]:
    """Each wall time in UTC, by the offset of the day before and of the day after a change.

    The two are equal for an ordinary time. The first is earlier for a time that the clock
    shows twice, and later for a time that it skips.
    """
    days, day_of = _days(wall)
    before = offsets_at((days - 1) * DAY, zone)[day_of]
    after = offsets_at((days + 2) * DAY, zone)[day_of]
    first, second = wall - before, wall - after
    near = np.flatnonzero(before != after)
    if not len(near):
        return first, second
    first_holds = offsets_at(first[near], zone) == before[near]
    second_holds = offsets_at(second[near], zone) == after[near]
    only_first, only_second = near[first_holds & ~second_holds], near[second_holds & ~first_holds]
    second[only_first] = first[only_first]
    first[only_second] = second[only_second]
    return first, second


def _days(wall: Ints) -> tuple[Ints, Ints]:
    day = wall // DAY
    return np.arange(day.min(), day.max() + 1), day - day.min()


def zone_with_offsets(utc: Ints, offsets: Ints, preferred: str | None) -> str:
    """A zone whose clock shows these offsets."""
    every = max(1, len(utc) // 500)
    utc, offsets = utc[::every], offsets[::every]
    changing = COMMON_ZONES if np.ptp(offsets) else ()
    for zone in (*filter(None, [preferred]), *changing):
        if np.array_equal(offsets_at(utc, zone), offsets):
            return zone
    return fixed_zone(int(offsets.min()))
