"""Users' downloads, read inside a worker process: what each is, and how it looks."""

from pathlib import Path
from typing import Any

import numpy as np

import firmgrid
from firmgrid.errors import InputError
from firmgrid.series import ReadOptions, Role, Series, read_series, vocabulary
from firmgrid.series.inspection import inspection_of
from firmgrid.series.types import Unsettled
from firmgrid.series.wording import has_word
from firmgrid.starter.sources import in_zone, read_source

MAX_POINTS = 40_000


def load_libraries() -> None:
    """So that the first file does not wait for them."""
    firmgrid.init  # noqa: B018


def likely_uses(file: str) -> list[str]:
    """The arguments of `init` that the file seems to be for."""
    series = _settled(Path(file), {})
    if series.quantity == "price":
        return ["prices"]
    sunny = [name for name in series.columns if has_word(name, vocabulary.PV)]
    if sunny and any(has_word(name, vocabulary.LOAD) for name in {*series.columns} - {*sunny}):
        return ["load", "pv"]
    named = has_word(f"{series.column} {Path(file).stem}", vocabulary.PV)
    return ["pv" if named or series.rated_kw else "load"]


def _settled(path: Path, keys: dict[str, Any]) -> Series:
    try:
        return read_series(path, ReadOptions(**keys))
    except Unsettled as doubt:
        return _settled(path, keys | {doubt.option: doubt.usual})


def as_read(file: str, role: Role, zone: str | None, answers: dict[str, Any]) -> dict[str, Any]:
    """The series as `init` reads it. `open` has the options that the file leaves to a guess."""
    source = read_source(Path(file), role, **answers)
    series = (source := in_zone(source, zone) if zone else source).series
    if np.isnan(series.values).all():
        raise InputError(f"{file}: holds no values. Choose another column.")
    found = inspection_of(series)
    doubts = {*found.unsettled, *source.keys} - {"column"} | {"column"} & series.guessed
    notes = dict.fromkeys((*source.notes, *found.assumed))
    return (
        found.to_dict()
        | {key: source.keys.get(key) for key in ("date_order", "decimal")}
        | {"open": sorted(doubts), "assumed": list(notes), **_points(series, zone)}
    )


def _points(series: Series, zone: str | None) -> dict[str, Any]:
    """Milliseconds on the site's clock, and values. Thinning keeps each stretch's extremes."""
    import pandas as pd

    values, at = series.values, np.arange(len(series.values))
    if len(values) > MAX_POINTS:
        width = -(-2 * len(values) // MAX_POINTS)
        rows = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
        low, high = np.nan_to_num(rows, nan=np.inf), np.nan_to_num(rows, nan=-np.inf)
        ends = np.stack([low.argmin(1), high.argmax(1)]) + width * np.arange(len(rows))
        at = np.unique(np.minimum(ends, len(values) - 1))
    first = series.start or series.typical_start or pd.Timestamp("2001-01-01", tz="UTC")
    times = first + pd.to_timedelta(at * series.step_seconds, unit="s")
    clock = (zone or series.timezone or "UTC") if series.start else "UTC"
    try:
        local = times.tz_convert(clock)
    except (KeyError, ValueError):
        clock, local = "UTC", times
    return {
        "clock": clock if series.start else None,
        "x": local.tz_localize(None).to_numpy("datetime64[ms]").astype(np.int64).tolist(),
        "y": [None if np.isnan(value) else float(f"{value:.6g}") for value in values[at]],
    }


def start_case(arguments: dict[str, Any]) -> list[str]:
    """What `init` assumed."""
    return list(firmgrid.init(**arguments).assumed)


def write_report(run: str) -> None:
    firmgrid.report(run)
