"""Weather as the PV of a first case, from a file or for a place."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmgrid.errors import InputError
from firmgrid.starter.sources import Source
from firmgrid.weather.pv import Array, pv_series
from firmgrid.weather.read import read_weather

Location = str | tuple[float, float]

_DEGREES = r"([+-]?\d+(?:\.\d*)?)\s*°?\s*"
_PAIR = re.compile(rf"\(?{_DEGREES}([NS]?)\s*[,;\s]\s*{_DEGREES}([EW]?)\)?", re.IGNORECASE)


def coordinates(location: Location) -> tuple[float, float]:
    """From `45.07,7.69`, or `33.9 S, 151.2 E`."""
    text = location if isinstance(location, str) else ",".join(f"{at:f}" for at in location)
    if match := _PAIR.fullmatch(text.strip().replace("−", "-")):
        north = -abs(float(match[1])) if match[2].upper() == "S" else float(match[1])
        east = -abs(float(match[3])) if match[4].upper() == "W" else float(match[3])
        if abs(north) <= 90 and abs(east) <= 180:
            return north, east
    raise InputError(
        f"`location` cannot be {text!r}. Give the latitude and then the longitude, in degrees with "
        "a decimal point, such as -33.87,151.21."
    )


def located_source(location: Location, folder: Path) -> Source:
    from firmgrid.weather.download import typical_year

    north, east = coordinates(location)
    return weather_source(typical_year(north, east, folder), latitude=north, longitude=east)


def weather_source(path: Path, **keys: Any) -> Source:
    weather = read_weather(path)
    array = Array().at(weather.place.latitude)
    series = pv_series(weather, array)
    return Source(path, "pv", series, keys, series.notes, array=asdict(array))
