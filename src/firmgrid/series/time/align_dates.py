"""Which instant of a series from other dates stands for each instant of a case."""

from calendar import isleap

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Ints
from firmgrid.series.time.zones import fixed_zone, instants_of, offsets_at, standard_offset
from firmgrid.series.types import DAY, HOUR, Align, Series

_BORROWED_DAYS = 14
_YEAR_DAYS = 365.2425
_WEEKS_OF_A_YEAR = 52 * 7 * DAY
_WEEKDAY_OF_1970 = 3


def first_second(series: Series) -> int:
    start = series.typical_start if series.start is None else series.start
    assert start is not None
    return round(start.timestamp())


def stand_in_dates(series: Series, site_zone: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Dates for a typical year where nothing else gives any: a year that suits its weekdays, or
    else 2023, which begins on a Sunday as the years of building simulations do."""
    assert series.typical_start is not None
    typical = series.typical_start
    years = (year for year in range(2024, 1995, -1) if isleap(year) == typical.is_leap_year)
    firsts = (typical.replace(year=year) for year in years)
    first = next(day for day in firsts if series.first_weekday in (None, day.day_of_week))
    start = first - pd.Timedelta(seconds=standard_offset(site_zone, round(first.timestamp())))
    return start, start + pd.Timedelta(seconds=series.seconds)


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
) -> tuple[Ints, Ints]:
    """For intervals of `length` seconds from `utc`: the series' instants that stand for them.

    Also returns how many seconds each lies outside the series' season, which is mostly 0.
    """
    wall, zone = _clocks(series, utc, site_zone, align)
    first = first_second(series)
    last = first + series.seconds - length
    if series.start is None and series.seconds == DAY:
        return first + (wall - first) % DAY, np.zeros(len(utc), np.int64)
    low, high = (ends := np.array([first, last])) + offsets_at(ends, zone)
    best, outside = wall.copy(), np.full(len(wall), np.iinfo(np.int64).max)
    for moved in _by_year(wall, first, series.seconds, align):
        distance = np.maximum(np.maximum(low - moved, moved - high), 0)
        nearer = distance < outside
        best[nearer], outside[nearer] = moved[nearer], distance[nearer]
    if series.first_weekday is not None:
        best = _on_the_same_weekday(best, wall, series)
    # Days beyond an end of the series repeat its nearest whole weeks, or days.
    days = max(min(series.seconds // DAY, _BORROWED_DAYS), 1)
    cycle = (days // 7 * 7 or days) * DAY
    best = np.where(best < low, low + (best - low) % cycle, best)
    best = np.where(best > high, high - (high - best) % cycle, best)
    earlier, later = instants_of(best, zone)
    repeated = np.diff(np.maximum.accumulate(wall), prepend=wall[0] - 1) == 0
    source = np.where(repeated, np.maximum(earlier, later), earlier)
    return np.clip(source, first, last), outside


def _on_the_same_weekday(dated: Ints, wall: Ints, series: Series) -> Ints:
    """Instants of a typical year, each moved to the nearest day with the case's weekday."""
    assert series.first_weekday is not None
    first = first_second(series)
    own_weekday = series.first_weekday + dated // DAY - first // DAY
    moved: Ints = dated + ((wall // DAY + _WEEKDAY_OF_1970 - own_weekday + 3) % 7 - 3) * DAY
    if series.seconds < _WEEKS_OF_A_YEAR:
        return moved
    # A whole year wraps round, so that no day but the odd one is lost.
    beyond = (moved >= first + series.seconds).astype(np.int64) - (moved < first)
    return np.asarray(moved - beyond * _WEEKS_OF_A_YEAR)


def _clocks(series: Series, utc: Ints, site_zone: str, align: Align) -> tuple[Ints, str]:
    """The case's instants on the clock that is kept, and that clock's zone in the series."""
    site_offset = standard_offset(site_zone, utc[0])
    if series.start is None:
        if series.seconds == DAY and series.timezone is None:
            return utc + offsets_at(utc, site_zone), "UTC"
        offset = standard_offset(series.timezone, utc[0]) if series.timezone else site_offset
        return utc + offset, "UTC"
    zone = own_clock(series, site_zone)
    if align == "weekdays" and "timezone" in series.guessed:
        # Whatever zone the stamps were read in, they show the hours that people kept.
        zone = series.timezone or zone
    if align == "calendar" and zone == site_zone:
        # The sun ignores summer time, which begins on another date each year.
        return utc + site_offset, fixed_zone(site_offset)
    return utc + offsets_at(utc, site_zone), zone


def _by_year(wall: Ints, first: int, seconds: int, align: Align) -> list[Ints]:
    """The wall times moved by each useful number of years, those that cover most first."""
    year = _YEAR_DAYS * DAY
    margin = year / 2 + 7 * DAY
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
