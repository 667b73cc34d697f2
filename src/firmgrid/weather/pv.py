"""The AC output of each kW of modules, through pvlib, after the models of PVWatts."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.series.types import Series
from firmgrid.series.values.gaps import filled
from firmgrid.weather.sky import Sky, sky_of
from firmgrid.weather.types import Weather, yield_words

Tracking = Literal["fixed", "single_axis", "dual_axis"]

INVERTER_EFFICIENCY = 0.96
_POWER_PER_KELVIN = -0.0037
_COATING_INDEX = 1.29
_MOST_TURN_DEGREES, _GROUND_COVER = 45, 0.3
_LEAST_TILT, _MOST_TILT = 10, 35
_USUAL_AIR_C, _USUAL_WIND_M_PER_S = 20.0, 1.0


@dataclass(frozen=True)
class Array:
    """Angles are in degrees, and an azimuth of 0 is north. Those of a tracker are its axis's."""

    tilt: float | None = None
    azimuth: float | None = None
    tracking: Tracking = "fixed"
    dc_ac_ratio: float = 1.2
    losses: float = 0.14
    albedo: float = 0.2

    def at(self, latitude: float) -> "Array":
        """With the angles that it leaves open: towards the equator, at about the latitude."""
        usual = round(min(max(abs(latitude), _LEAST_TILT), _MOST_TILT)) * (self.tracking == "fixed")
        return replace(
            self,
            tilt=float(usual) if self.tilt is None else self.tilt,
            azimuth=180.0 * (latitude >= 0) if self.azimuth is None else self.azimuth,
        )

    def __str__(self) -> str:
        angles = f"tilt {self.tilt:g}° and azimuth {self.azimuth:g}°"
        return {
            "fixed": f"at {angles}",
            "single_axis": f"that turns on an axis of {angles}",
            "dual_axis": "that follows the sun on two axes",
        }[self.tracking]


@lru_cache(maxsize=16)
def pv_series(weather: Weather, array: Array) -> Series:
    import pvlib

    array, sky = array.at(weather.place.latitude), sky_of(weather)
    air_c, air_notes = _whole(weather, weather.air_c, "air temperature", _USUAL_AIR_C, "°C")
    wind, wind_notes = _whole(weather, weather.wind_m_per_s, "wind", _USUAL_WIND_M_PER_S, "m/s")
    on_plane, absorbed = _light(sky, array)
    open_rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cell_c = pvlib.temperature.sapm_cell(on_plane, air_c, wind, **open_rack)
    dc = pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, _POWER_PER_KELVIN) * (1 - array.losses)
    inverter_dc = 1 / array.dc_ac_ratio / INVERTER_EFFICIENCY
    ac = pvlib.inverter.pvwatts(dc, inverter_dc, INVERTER_EFFICIENCY)
    ac = np.where(np.isnan(sky.ghi + sky.dni + sky.dhi), np.nan, ac)
    notes = [f"An array {array} makes {yield_words(ac, weather.step_seconds)}."]
    facing = np.cos(np.radians(array.azimuth or 0.0)) * np.sign(weather.place.latitude)
    steep = array.tracking == "fixed" and (array.tilt or 0) > 5
    if steep and facing > 0.7 and abs(weather.place.latitude) > 15:
        notes.append("It faces away from the equator: an azimuth of 0 is north, and 180 south.")
    return weather.series(ac, "PV per kW", [*notes, *sky.notes, *air_notes, *wind_notes])


def _whole(
    weather: Weather, values: Floats, name: str, usual: float, unit: str
) -> tuple[Floats, list[str]]:
    """Air and wind only nudge the output, so any gap in them is filled."""
    missing = int(np.count_nonzero(np.isnan(values) & ~np.isnan(weather.ghi)))
    if np.isnan(values).all():
        return np.full_like(values, usual), [f"It has no {name}, so {usual:g} {unit} is assumed."]
    note = f"The {name} is missing in {missing:,} steps, and is taken from those nearby."
    return filled(values, weather.step_seconds), [note] * bool(missing)


def _plane(sky: Sky, array: Array) -> tuple[Floats, Floats]:
    """Its tilt and azimuth in each step."""
    import pvlib

    if array.tracking == "dual_axis":
        return np.minimum(sky.zenith, 90), sky.azimuth
    tilt, azimuth = (np.full_like(sky.zenith, angle) for angle in (array.tilt, array.azimuth))
    if array.tracking == "fixed":
        return tilt, azimuth
    turned = pvlib.tracking.singleaxis(
        sky.zenith,
        sky.azimuth,
        axis_tilt=array.tilt,
        axis_azimuth=array.azimuth,
        max_angle=_MOST_TURN_DEGREES,
        gcr=_GROUND_COVER,
    )
    at_rest = np.isnan(turned["surface_tilt"])
    return (
        np.where(at_rest, tilt, turned["surface_tilt"]),
        np.where(at_rest, azimuth, turned["surface_azimuth"]),
    )


def _light(sky: Sky, array: Array) -> tuple[Floats, Floats]:
    """On the plane under a Perez sky, and the part of it that the glass does not reflect."""
    import pvlib

    tilt, azimuth = _plane(sky, array)
    ghi, dni, dhi = (np.nan_to_num(part) for part in (sky.ghi, sky.dni, sky.dhi))
    up = sky.zenith < 90
    angle = pvlib.irradiance.aoi(tilt, azimuth, sky.zenith, sky.azimuth)
    direct = dni * np.maximum(np.cos(np.radians(angle)), 0) * up
    extra = pvlib.irradiance.get_extra_radiation(sky.day_of_year)
    airmass = pvlib.atmosphere.get_relative_airmass(sky.zenith)
    with np.errstate(divide="ignore", invalid="ignore"):
        perez = pvlib.irradiance.perez(
            tilt, azimuth, dhi, dni, extra, sky.zenith, sky.azimuth, airmass
        )
    diffuse = np.where(up & (dhi > 0), perez, pvlib.irradiance.isotropic(tilt, dhi))
    ground = pvlib.irradiance.get_ground_diffuse(tilt, ghi, array.albedo)
    # Brandemuehl and Beckman's angles, at which direct light is reflected as diffuse light is.
    sky_angle = 59.7 - 0.1388 * tilt + 0.001497 * tilt**2
    ground_angle = 90 - 0.5788 * tilt + 0.002693 * tilt**2
    parts = ((direct, angle), (diffuse, sky_angle), (ground, ground_angle))
    absorbed = sum(light * pvlib.iam.physical(at, n_ar=_COATING_INDEX) for light, at in parts)
    return direct + diffuse + ground, np.asarray(absorbed)
