"""Where the sun is in each step, and the three parts of its light."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.series.types import HOUR
from firmgrid.weather.types import Weather

_DARK_ZENITH = 96.0
_MOST_LIGHT_IN_THE_DARK = 0.05
_NOTABLE_SECONDS = 0.75 * HOUR
_LOW_SUN_COSINE = 0.05


class Sky(NamedTuple):
    """Angles in degrees and light in W/m², which is NaN where the file has none by day."""

    zenith: Floats
    azimuth: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats
    day_of_year: Floats
    notes: tuple[str, ...]


@lru_cache(maxsize=4)
def sky_of(weather: Weather) -> Sky:
    if np.isnan(weather.ghi).all() and np.isnan(weather.dni + weather.dhi).all():
        raise InputError(
            f"{weather.file} has no light on the horizontal. Download it with GHI, DNI and DHI; "
            "from PVGIS, take the typical year (TMY). A file of PV output is no weather file."
        )
    into, notes = weather.sample_seconds, []
    if into is None:
        instants = _middle_of_the_light(weather)
    elif np.isnan(into):
        into = _best_fit(weather, np.arange(0, weather.step_seconds + 1, 300.0)) or 0.0
        instants = weather.utc_seconds.astype(float) + into
        notes.append(f"By its values, its light was sampled {into / 60:g} minutes into each hour.")
    else:
        instants = weather.utc_seconds.astype(float) + into
    zenith, azimuth = _position(weather, instants)
    days = _index(instants).day_of_year.to_numpy(float)
    ghi, dni, dhi, said = _completed(weather, zenith, days)
    notes += [*_clock_notes(weather, zenith, ghi, into), *said]
    return Sky(zenith, azimuth, ghi, dni, dhi, days, tuple(notes))


def _index(instants: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(instants.astype("datetime64[s]").astype("datetime64[ns]"), tz="UTC")


def _position(weather: Weather, instants: Floats) -> tuple[Floats, Floats]:
    from pvlib.solarposition import ephemeris

    sun = ephemeris(_index(instants), weather.place.latitude, weather.place.longitude)
    return sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()


def _middle_of_the_light(weather: Weather) -> Floats:
    """The light of a step in which the sun rises or sets comes from only a part of it."""
    begins, step = weather.utc_seconds.astype(float), weather.step_seconds
    height = 90 - _position(weather, np.append(begins, begins[-1] + step))[0]
    before, after = height[:-1], height[1:]
    crosses = before * after < 0
    crossing = before / np.where(crosses, before - after, 1.0)
    return np.asarray(begins + step * np.where(crosses, (crossing + (after > 0)) / 2, 0.5))


def _best_fit(weather: Weather, choices: Floats) -> float | None:
    """The seconds into a step at which the sun best makes GHI = DNI × cos(zenith) + DHI."""
    beam = weather.ghi - weather.dhi
    sunny = np.flatnonzero((weather.dni > 200) & (beam > 0))
    if len(sunny) < 20:
        return None
    sunny = sunny[:: len(sunny) // 200 + 1]
    zenith = _position(weather, (weather.utc_seconds[sunny] + choices[:, None]).ravel())[0]
    cosine = np.cos(np.radians(zenith)).reshape(len(choices), -1)
    return float(choices[np.abs(weather.dni[sunny] * cosine - beam[sunny]).mean(axis=1).argmin()])


def _clock_notes(weather: Weather, zenith: Floats, ghi: Floats, into: float | None) -> list[str]:
    """The light itself shows a wrong zone or longitude in the header."""
    fix = "Check the longitude and the zone in its header, or give its stamps' zone as `timezone`."
    dark = np.nansum(ghi[zenith > _DARK_ZENITH]) / max(np.nansum(ghi), 1.0)
    if dark > _MOST_LIGHT_IN_THE_DARK:
        raise InputError(
            f"{weather.file}: {dark:.0%} of its light falls at night at {weather.place}. {fix}"
        )
    middle = weather.step_seconds / 2 if into is None else into
    best = _best_fit(weather, middle + HOUR * np.arange(-4, 4.1, 0.25))
    if best is None or abs(best - middle) < _NOTABLE_SECONDS:
        return []
    side = "later" if best > middle else "earlier"
    return [
        f"Warning: its light fits a sun {abs(best - middle) / 60:g} minutes {side} than its "
        f"stamps say. {fix}"
    ]


def _completed(
    weather: Weather, zenith: Floats, days: Floats
) -> tuple[Floats, Floats, Floats, list[str]]:
    """Two parts give the third, and GHI alone is split by the Erbs model."""
    from pvlib.irradiance import erbs

    cosine = np.maximum(np.cos(np.radians(zenith)), 0)
    ghi, dni, dhi = weather.ghi, weather.dni, weather.dhi
    # Some writers fill a column that they lack with zeros.
    if not np.nansum(dni + dhi) and np.nansum(ghi):
        dni = dhi = np.full_like(ghi, np.nan)
    ghi = np.where(np.isnan(ghi) | (not np.nansum(ghi)), dni * cosine + dhi, ghi)
    ghi = np.where(np.isnan(ghi) & (cosine == 0), 0.0, ghi)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - dni * cosine, 0), dhi)
    split = np.isnan(dhi) & (ghi >= 0)
    if split.any():
        dhi = np.where(split, erbs(np.nan_to_num(ghi), zenith, days)["dhi"], dhi)
    beam = np.maximum(ghi - dhi, 0) / np.maximum(cosine, _LOW_SUN_COSINE)
    dni = np.where(np.isnan(dni), np.minimum(beam, 1100) * (cosine > 0), dni)
    count = np.count_nonzero(split & (ghi > 0))
    note = f"In {count:,} steps the file has only GHI, so its direct share is estimated."
    return ghi, dni, dhi, [note] * bool(count)
