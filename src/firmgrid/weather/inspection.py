"""How a weather file is read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from firmgrid.series.inspection import Inspection, inspection_of
from firmgrid.series.types import HOUR, Side
from firmgrid.weather.pv import Array, pv_series
from firmgrid.weather.read import read_weather


def inspect_weather(path: Path, timezone: str | None) -> Inspection:
    """As the output of 1 kW of the default array."""
    weather = read_weather(path, timezone)
    found = inspection_of(pv_series(weather, Array()))
    light = np.nansum(weather.ghi) * weather.step_seconds / HOUR / 1000
    facts = [f"{light:,.0f} kWh/m² of light on the horizontal"] * bool(light)
    if not np.isnan(weather.wind_m_per_s).all():
        speed = np.nanmean(weather.wind_m_per_s)
        facts.append(f"a mean wind of {speed:.1f} m/s at {weather.wind_height_m:g} m")
    note = f"It has {' and '.join(facts) or 'no wind'}. In a case, give it as a source's weather."
    stamps: Side = "end" if weather.format.endswith(("EPW", "TMY3")) else "start"
    return replace(found, stamps=stamps, assumed=(*found.assumed, note))
