"""A source's output from the weather, or from a series of wind speeds."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.output import PV_KEYS, OutputSpec
from firmgrid.errors import InputError
from firmgrid.series import ReadOptions, Series
from firmgrid.weather import wind
from firmgrid.weather.pv import Array, pv_series
from firmgrid.weather.read import is_weather_file, read_weather


class Modelled(NamedTuple):
    """kW for each kW, the most that the plant can give of that, and the defaults that it took."""

    series: Series
    most_per_kw: float
    from_weather: bool
    defaults: dict[str, Any]


def modelled_output(case: CaseFile, spec: OutputSpec) -> Modelled:
    path = _path(case.folder, spec)
    found = _wind(case, spec, path) if spec.is_wind else _pv(spec, path)
    left_out = {key: value for key, value in found.defaults.items() if not spec.given(key)}
    series = replace(found.series, fill_gaps_hours=spec.fill_gaps_hours)
    return found._replace(series=series, defaults=left_out)


def _path(folder: Path, spec: OutputSpec) -> Path:
    if spec.latitude is None or spec.longitude is None:
        return folder / str(spec.file if spec.weather is None else spec.weather)
    from firmgrid.weather.download import typical_year

    return typical_year(spec.latitude, spec.longitude, folder)


def _stated(spec: OutputSpec, *keys: str) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(spec, key)) is not None}


def _pv(spec: OutputSpec, path: Path) -> Modelled:
    weather = read_weather(path, spec.timezone)
    array = Array(**_stated(spec, *PV_KEYS, "losses")).at(weather.place.latitude)
    unused = ("tilt", "azimuth") * (array.tracking == "dual_axis")
    used = {key: value for key, value in asdict(array).items() if key not in unused}
    return Modelled(pv_series(weather, array), 1 / array.dc_ac_ratio, True, used)


def _wind(case: CaseFile, spec: OutputSpec, path: Path) -> Modelled:
    curve = _curve(case.folder, spec)
    turbine = wind.Turbine(curve, **_stated(spec, "hub_m", "measured_m", "shear", "losses"))
    most, used = max(curve.kw) / curve.rated_kw, {"losses": turbine.losses}
    if spec.column is None and (spec.latitude is not None or _holds_weather(spec, path)):
        weather = read_weather(path, spec.timezone)
        if spec.hub_m is None:
            raise InputError("hub_m is missing. Add the height of the hub, in metres.")
        used |= {"measured_m": weather.wind_height_m, "shear": turbine.shear}
        return Modelled(wind.wind_from_weather(weather, turbine), most, True, used)
    if spec.shear is not None and spec.measured_m is None:
        raise InputError("measured_m is missing. shear needs the height of the file's speeds.")
    options = ReadOptions(**{f.name: getattr(spec, f.name) for f in fields(ReadOptions)})
    series = wind.wind_from_speeds(path, options, case.spec.time.timezone, turbine)
    return Modelled(
        series, most, False, used | ({"shear": turbine.shear} if spec.measured_m else {})
    )


def _holds_weather(spec: OutputSpec, path: Path) -> bool:
    """Either key may name either kind of file."""
    if spec.weather is None:
        return is_weather_file(path)
    try:
        read_weather(path)
    except InputError:
        return is_weather_file(path)
    return True


def _curve(folder: Path, spec: OutputSpec) -> wind.Curve:
    if isinstance(spec.power_curve, str):
        return wind.read_curve(folder / spec.power_curve)
    return (
        wind.curve_of(spec.power_curve) if spec.power_curve else wind.named_curve(str(spec.turbine))
    )
