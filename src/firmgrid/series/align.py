"""Which instant of a series from other dates stands for each instant of a case."""

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.types import DAY, HOUR, Align, Series
from firmgrid.series.zones import fixed_zone, instants_of, offsets_at, standard_offset

# A download rarely holds a whole year, so days this near in the season may stand in.
SEASON_SLACK_DAYS = 21
_YEAR_DAYS = 365.2425


def first_second(series: Series) -> int:
    start = series.typical_start if series.start is None else series.start
    assert start is not None
    return round(start.timestamp())


def own_clock(series: Series, site_zone: str) -> str:
    """The clock by which people lived where the series was taken."""
    first = first_second(series)
    site_offset = standard_offset(site_zone, first)
    if series.longitude is not None and series.timezone in (None, "UTC"):
        solar_offset = round(series.longitude / 15) * HOUR
        # Zones stray up to two hours from the sun.
        return (
            site_zone if abs(solar_offset - site_offset) <= 2 * HOUR else fixed_zone(solar_offset)
        )
    if series.timezone in (None, "UTC", fixed_zone(site_offset)):
        return site_zone
    year = first + np.arange(366) * DAY
    same = np.array_equal(offsets_at(year, series.timezone), offsets_at(year, site_zone))
    return site_zone if same else series.timezone


def source_instants(
    series: Series, utc: Ints, length: int, site_zone: str, align: Align
) -> tuple[Ints, Flags, Flags]:
    """For intervals of `length` seconds from `utc`: the series' instants that stand for them.

    Also returns which were found at all, and which were borrowed from nearby days.
    """
    wall, zone = _clocks(series, utc, site_zone, align)
    first = first_second(series)
    if series.start is None and series.seconds == DAY:
        return first + (wall - first) % DAY, np.ones(len(utc), bool), np.zeros(len(utc), bool)
    repeated = np.diff(np.maximum.accumulate(wall), prepend=wall[0] - 1) == 0
    source = np.zeros(len(utc), np.int64)
    found, borrowed = np.zeros(len(utc), bool), np.zeros(len(utc), bool)
    shifted = _by_year(wall, first, series.seconds, align)
    for slack_days in _slacks(align):
        for moved in shifted:
            wanted = np.flatnonzero(~found)
            if not len(wanted):
                return source, found, borrowed
            earlier, later = instants_of(moved[wanted] + slack_days * DAY, zone)
            instant = np.where(repeated[wanted], np.maximum(earlier, later), earlier)
            inside = (instant >= first) & (instant + length <= first + series.seconds)
            source[wanted[inside]] = instant[inside]
            found[wanted[inside]] = True
            borrowed[wanted[inside]] = slack_days != 0
    return source, found, borrowed


def _clocks(series: Series, utc: Ints, site_zone: str, align: Align) -> tuple[Ints, str]:
    """The case's instants on the clock that is kept, and that clock's zone in the series."""
    site_offset = standard_offset(site_zone, utc[0])
    if series.start is None:
        if series.seconds == DAY and series.timezone is None:
            return utc + offsets_at(utc, site_zone), "UTC"
        offset = standard_offset(series.timezone, utc[0]) if series.timezone else site_offset
        return utc + offset, "UTC"
    zone = own_clock(series, site_zone)
    if align == "calendar" and zone == site_zone:
        # The sun ignores summer time, which begins on another date each year.
        return utc + site_offset, fixed_zone(site_offset)
    return utc + offsets_at(utc, site_zone), zone


def _slacks(align: Align) -> list[int]:
    days = list(range(1, SEASON_SLACK_DAYS + 1))
    if align == "weekdays":
        days.sort(key=lambda day: day % 7 != 0)
    return [0, *(sign * day for day in days for sign in (-1, 1))]


def _by_year(wall: Ints, first: int, seconds: int, align: Align) -> list[Ints]:
    """The wall times moved by each useful number of years, those that cover most first."""
    year = _YEAR_DAYS * DAY
    margin = (SEASON_SLACK_DAYS + 5) * DAY
    fewest = int(np.ceil((first - margin - wall.max()) / year))
    most = int(np.floor((first + seconds + margin - wall.min()) / year))
    moved = [_moved(wall, years, align) for years in sorted(range(fewest, most + 1), key=abs)]
    return sorted(moved, key=lambda at: -np.count_nonzero((at >= first) & (at < first + seconds)))


def _moved(wall: Ints, years: int, align: Align) -> Ints:
    if align == "weekdays":
        return wall + round(years * _YEAR_DAYS / 7) * 7 * DAY
    # 29 February becomes the 28th in a year that lacks it.
    moved = pd.DatetimeIndex(wall.astype("datetime64[s]")) + pd.DateOffset(years=years)
    return moved.to_numpy().astype("datetime64[s]").astype(np.int64)
