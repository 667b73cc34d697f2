"""Whether the sun of a PV or weather file fits the clock of the site that uses it."""

import re
from functools import cache
from importlib.resources import files

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.series.time.zones import COMMON_ZONES, offsets_at, standard_offset
from firmgrid.series.types import DAY, HOUR, Place, Series

# Standard time seldom runs further behind or ahead of the sun. China keeps a single clock.
_MOST_BEHIND_HOURS, _MOST_AHEAD_HOURS = 1.25, 2.0
_WIDE_ZONES = {"Asia/Shanghai": 3.25, "PRC": 3.25}
_MOST_DEGREES_APART = 30
# A wall that faces east or west peaks this far from noon.
_MOST_PEAK_HOURS = 4.0
_LEAST_DAILY_RHYTHM = 0.6
_NEIGHBOURS = 20
_RECENT_DAYS = np.arange("2025-01", "2026-01", dtype="datetime64[D]").astype(np.int64) * DAY
_FIX = "Use a file for the site, or correct time.timezone."


def site_notes(series: Series, laid: Floats, timeline: Timeline) -> list[str]:
    """Where the file is from, unless its own notes say, and any warning. `laid` is its output."""
    untold = series.place and not any(str(series.place) in note for note in series.notes)
    return [f"{series.file} is for {series.place}."] * bool(untold) + _warning(
        series, laid, timeline
    )


def _warning(series: Series, laid: Floats, timeline: Timeline) -> list[str]:
    """If the file's place is far from the site's zone, or its output peaks off noon."""
    zone, first = timeline.timezone, round(timeline.start.timestamp())
    offset = standard_offset(zone, first)
    peak = _peak_hour(laid, timeline, first + offset)
    if series.place and (fault := _misplaced(series.place, zone, offset / HOUR)):
        peaks = "" if peak is None else f" Here its output peaks at {_clock(peak)}."
        return [
            f"Warning: the sun of {series.file} does not fit the site's clock, {zone}: "
            f"{series.place} {fault}.{peaks} {_FIX}"
        ]
    if peak is None or abs(peak - 12) <= _MOST_PEAK_HOURS:
        return []
    return [
        f"Warning: the sun of {series.file} does not fit the site's clock, {zone}: its output "
        f"peaks at {_clock(peak)}, standard time. Set `timezone` to that of the file's stamps, or "
        "correct time.timezone."
    ]


def _clock(hour: float) -> str:
    hours, minutes = divmod(round(hour * 6) * 10 % 1440, 60)
    return f"{hours:02}:{minutes:02}"


def _ahead_hours(offset_hours: float, longitude: float) -> float:
    return (offset_hours - longitude / 15 + 12) % 24 - 12


def _misplaced(place: Place, zone: str, offset_hours: float) -> str | None:
    ahead, city = _ahead_hours(offset_hours, place.longitude), _cities().get(zone)
    own = _ahead_hours(offset_hours, city.longitude) if city else 0.0
    most = max(_WIDE_ZONES.get(zone, _MOST_AHEAD_HOURS), own + 0.75)
    if not min(-_MOST_BEHIND_HOURS, own - 0.75) <= ahead <= most:
        return f"has its noon at {_clock(12 + ahead)} on that clock"
    if city and abs(place.latitude - city.latitude) > _MOST_DEGREES_APART:
        side = "north" if place.latitude > city.latitude else "south"
        return f"lies {abs(place.latitude - city.latitude):.0f}° {side} of it, with other seasons"
    return None


def _peak_hour(laid: Floats, timeline: Timeline, first_wall_second: int) -> float | None:
    """The centre of the daily rhythm, if whole days show one as strong as the sun's."""
    step = timeline.step_minutes * 60
    steps = int(timeline.steps * step // DAY * DAY // step)
    output = np.maximum(laid[:steps], 0)
    if step > 3 * HOUR or not output.any():
        return None
    angle = (first_wall_second % DAY + (np.arange(steps) + 0.5) * step) * (2 * np.pi / DAY)
    centre = np.sum(output * np.exp(1j * angle)) / output.sum()
    return float(np.angle(centre) * 12 / np.pi % 24) if abs(centre) > _LEAST_DAILY_RHYTHM else None


def likely_zone(place: Place, offset_seconds: int | None) -> str | None:
    """The clock of the nearest place that names a zone, among those with this standard time."""

    def apart(zone: str) -> float:
        city = _cities()[zone]
        east = (city.longitude - place.longitude + 180) % 360 - 180
        return float(
            np.hypot(east * np.cos(np.radians(place.latitude)), city.latitude - place.latitude)
        )

    nearest = sorted(_cities(), key=apart)[:_NEIGHBOURS]
    fitting = (z for z in nearest if offset_seconds in (None, standard_offset(z, _RECENT_DAYS[0])))
    if (zone := next(fitting, None)) is None:
        return None
    clock = offsets_at(_RECENT_DAYS, zone)
    better_known = (z for z in COMMON_ZONES if np.array_equal(offsets_at(_RECENT_DAYS, z), clock))
    return next((z for z in better_known if z.split("/")[0] == zone.split("/")[0]), zone)


@cache
def _cities() -> dict[str, Place]:
    """The place that gives each zone its name, from the time zone database."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\w\w\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", table)

    def degrees(whole: str, minutes: str) -> float:
        return int(whole) + int(whole[0] + minutes) / 60

    return {zone: Place(degrees(a, b), degrees(c, d)) for a, b, c, d, zone in rows}
