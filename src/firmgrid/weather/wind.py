"""The output of each kW of a wind turbine, through windpowerlib and the curves that it ships."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.series import ReadOptions, Series, read_series
from firmgrid.series.formats.open_file import decode
from firmgrid.series.wording import has_word, listing, quote
from firmgrid.text import number, printable
from firmgrid.weather import cells
from firmgrid.weather.types import Weather, yield_words

SHEAR = 1 / 7
MOST_M_PER_S = 100
_MOST_CURVE_BYTES = 1_000_000
_THIN_AIR_M = 500
_M_PER_S = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_UNIT_WORDS = {"m/s": "m s|ms|mps", "km/h": "km h|kmh|kph", "mph": "mph", "knots": "knots?|kn|kts?"}


@dataclass(frozen=True)
class Curve:
    """It stands still below the first speed and above the last."""

    m_per_s: tuple[float, ...]
    kw: tuple[float, ...]
    rated_kw: float


@dataclass(frozen=True)
class Turbine:
    """`measured_m` is the height of the speeds, and `shear` the exponent of their rise with it."""

    curve: Curve
    hub_m: float | None = None
    measured_m: float | None = None
    shear: float = SHEAR
    losses: float = 0.0


def curve_of(points: Sequence[Sequence[float]]) -> Curve:
    """From pairs of speed and power. Its rating is its highest power."""
    if len(points) < 2 or any(len(point) != 2 for point in points):
        raise InputError("needs two or more pairs of m/s and kW, such as [[3, 0], [12, 50], ...].")
    speeds, kw = np.array(points, dtype=float).T
    if not ((np.diff(speeds) >= 0).all() and 0 <= speeds[0] < speeds[-1] <= MOST_M_PER_S):
        raise InputError(
            f"its speeds must rise, within 0 to {MOST_M_PER_S} m/s. Give the speed first in each "
            "pair, and then the power."
        )
    if not np.isfinite(kw).all() or kw.max() <= 0:
        raise InputError("needs a power in each pair, and one above 0. Correct the powers.")
    # Test reports give the turbine's own use in a calm as a negative power.
    return Curve(tuple(speeds.tolist()), tuple(np.maximum(kw, 0).tolist()), float(kw.max()))


def read_curve(path: Path) -> Curve:
    """The first two columns of a CSV file."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_CURVE_BYTES:
            raise InputError("there is no such file of at most 1 MB. Check the path.")
        rows = cells.rows_of(decode(path.read_bytes()))
        rows = [row for row in rows if cells.number(row.cells[0]) is not None]
        speeds, kw = cells.numbers(rows, 0, "the speed"), cells.numbers(rows, 1, "the power")
        return curve_of(np.column_stack([speeds, kw]).tolist())
    except (InputError, OSError) as error:
        raise InputError(f"{printable(str(path))}: {error}") from None


@cache
def named_curve(name: str) -> Curve:
    """By a name of windpowerlib's, whatever its letter case and punctuation."""
    import windpowerlib

    types = windpowerlib.get_turbine_types("local", print_out=False)
    known = {_plain(one): one for one in types.turbine_type[types.has_power_curve]}
    if _plain(name) not in known:
        near = [known[key] for key in get_close_matches(_plain(name), known, 3, 0.0)]
        raise InputError(
            f"no turbine is named {quote(name)}. The nearest are {listing(near)}. For any other, "
            "give power_curve."
        )
    # The height plays no part in the curve, but must clear the rotor.
    turbine = windpowerlib.WindTurbine(hub_height=1000, turbine_type=known[_plain(name)])
    points = turbine.power_curve.sort_values("wind_speed").to_numpy(float) / [1, 1000]
    return replace(curve_of(points.tolist()), rated_kw=turbine.nominal_power / 1000)


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def wind_from_weather(weather: Weather, turbine: Turbine) -> Series:
    if not np.nansum(weather.wind_m_per_s):
        raise InputError(f"{weather.file} has no wind speed. Download it with that column.")
    turbine = replace(turbine, measured_m=turbine.measured_m or weather.wind_height_m)
    per_kw, notes = _output(weather.wind_m_per_s, weather.step_seconds, turbine)
    if weather.elevation_m > _THIN_AIR_M:
        notes.append(
            f"At {weather.elevation_m:,.0f} m the air is thinner than a curve at sea level "
            "assumes. Allow for that in `losses`."
        )
    return weather.series(per_kw, "wind per kW", notes)


def wind_from_speeds(path: Path, options: ReadOptions, site_zone: str, turbine: Turbine) -> Series:
    """From a column of any table. Its speeds are the hub's, unless `measured_m` says otherwise."""
    unit, options = options.unit, replace(options, unit=None, cumulative=False)
    speeds = read_series(path, options, "fraction", site_zone, role="pv")
    if options.column is None and len(speeds.columns) > 1:
        named = [name for name in speeds.columns if has_word(name, r"\w*speed|wspd|ws\d*m?")]
        if len(named) != 1:
            raise InputError(f"{speeds.file}: set `column` to one of {listing(speeds.columns)}.")
        options = replace(options, column=named[0])
        speeds = read_series(path, options, "fraction", site_zone, role="pv")
    unit, said = _speed_unit(unit, speeds.column)
    m_per_s = speeds.values * _M_PER_S[unit]
    m_per_s[(m_per_s < 0) | (m_per_s > MOST_M_PER_S)] = np.nan
    if np.isnan(m_per_s).mean() > np.isnan(speeds.values).mean() + 0.2:
        raise InputError(
            f"{speeds.file}: {quote(speeds.column)} is not a wind speed from 0 to {MOST_M_PER_S} "
            "m/s. Set `column` to another."
        )
    per_kw, notes = _output(m_per_s, speeds.step_seconds, turbine)
    notes = [*speeds.notes, *said, *notes]
    return replace(speeds, values=per_kw, quantity="power", unit="kW", notes=tuple(notes))


def _speed_unit(given: str | None, column: str) -> tuple[str, list[str]]:
    found = [unit for unit, words in _UNIT_WORDS.items() if has_word(given or column, words)]
    if given and not found:
        raise InputError(f"`unit` {quote(given)} is no speed. Use {', '.join(_M_PER_S)}.")
    note = "The speeds have no unit, so m/s is assumed. If not, set `unit` to km/h, mph or knots."
    return (found[0], []) if found else ("m/s", [note])


def _output(m_per_s: Floats, step_seconds: int, turbine: Turbine) -> tuple[Floats, list[str]]:
    from windpowerlib import power_output, wind_speed

    curve, notes = turbine.curve, []
    if turbine.hub_m and turbine.measured_m and turbine.hub_m != turbine.measured_m:
        m_per_s = wind_speed.hellman(
            m_per_s, turbine.measured_m, turbine.hub_m, hellman_exponent=turbine.shear
        )
        notes.append(
            f"Speeds at {turbine.measured_m:g} m are taken to {turbine.hub_m:g} m with a `shear` "
            f"of {turbine.shear:.3g}, which is only a rough guide to the wind there."
        )
    else:
        notes.append("The speeds are taken to be the hub's. If not, set `measured_m` and `hub_m`.")
    kw = power_output.power_curve(m_per_s, pd.Series(curve.m_per_s), pd.Series(curve.kw))
    per_kw = np.asarray(kw) / curve.rated_kw * (1 - turbine.losses)
    if curve.m_per_s[-1] < 20 and (beyond := np.count_nonzero(m_per_s > curve.m_per_s[-1])):
        notes.append(
            f"The power curve ends at {curve.m_per_s[-1]:g} m/s, so the turbine stands still in "
            f"{beyond:,} windier steps. Carry the curve on to its cut-out speed."
        )
    made = yield_words(per_kw, step_seconds)
    mean = number(float(np.nanmean(m_per_s)))
    return per_kw, [f"In a mean wind of {mean} m/s, the turbine makes {made}.", *notes]
