"""Write a first case file from the user's downloads."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from firmgrid.errors import InputError, did_you_mean
from firmgrid.results.disk.files import write_text
from firmgrid.series import ReadOptions
from firmgrid.starter import Starter, case_text, survey
from firmgrid.starter.site import with_record
from firmgrid.starter.sources import Source, read_source
from firmgrid.starter.weather import Location, located_source, weather_source
from firmgrid.weather.read import is_weather_file


def init(
    *,
    load: str | Path | None = None,
    pv: str | Path | None = None,
    prices: str | Path | None = None,
    tariff: str | Path | None = None,
    weather: str | Path | None = None,
    location: str | tuple[float, float] | None = None,
    out: str | Path = "case.toml",
    timezone: str | None = None,
    force: bool = False,
    reading: Mapping[str, Mapping[str, Any]] | None = None,
) -> Starter:
    """Write a commented case file that solves as it is, with its placeholders marked.

    The files may come from different years, zones and steps, and any may be left out. PV comes from
    one of `pv`, `weather` and `location`: a latitude and a longitude, for which a typical year is
    fetched from PVGIS and kept beside `out`.
    `tariff` is a record of the Utility Rate Database; `prices` replace its prices for energy.
    `timezone` is the site's; without it, the files decide. An existing `out` is replaced only
    with `force`. `reading` gives options of `inspect` for "load", "pv" or "prices".
    Raises `InputError` if a file cannot be read or written.
    """
    path = Path(out)
    files = [None if file is None else Path(file) for file in (load, pv, prices, weather, tariff)]
    if path.resolve() in [file.resolve() for file in files if file]:
        raise InputError(f"{path}: this is one of the data files. Set `out` to another name.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: already exists. Set `out` to another name, or use `force`.")
    reading = _checked(reading or {})
    array = _pv(files[1], reading.get("pv", {}), files[3], location, path.parent)
    site = survey(files[0], array, files[2], timezone, reading)
    site = with_record(site, files[4]) if files[4] else site
    text = case_text(site, path.parent)
    # If the folder cannot be made, the write says why.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)
    return Starter.of(site, path)


def _pv(
    output: Path | None,
    keys: Mapping[str, Any],
    weather: Path | None,
    location: Location | None,
    folder: Path,
) -> Callable[[], Source] | None:
    stated = {"`pv`": output, "`weather`": weather, "`location`": location}
    if len(given := [name for name, value in stated.items() if value is not None]) > 1:
        raise InputError(
            f"{given[0]} and {given[1]} both describe the PV. Give one, and add any other array "
            "to the case as one of its [[sources]]."
        )
    if location is not None:
        return partial(located_source, location, folder)
    if output and not is_weather_file(output):
        return partial(read_source, output, "pv", **keys)
    return partial(weather_source, file) if (file := weather or output) else None


def _checked(reading: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Mapping[str, Any]]:
    options = [field.name for field in fields(ReadOptions)]
    for use, keys in reading.items():
        for word, known in ((use, ["load", "pv", "prices"]), *((key, options) for key in keys)):
            if word not in known:
                raise InputError(f"`reading` has no key {word!r}. {did_you_mean(word, known)}")
    return reading
