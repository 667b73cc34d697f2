"""Small made-up sites, as case tables beside a CSV file."""

import numpy as np
import pandas as pd

from firmgrid.feedback.control.simulate import plant_of
from firmgrid.operation.control.ahead import Ahead, both_extremes, is_straight


def measurements(days, *, start="2024-03-01", minutes=60, zone="Europe/Berlin", seed=0):
    """A workshop with a weekday hump, noise that lingers, and PV that varies by the day."""
    rng = np.random.default_rng(seed)
    steps = round(days * 1440 / minutes)
    times = pd.date_range(start, periods=steps, freq=f"{minutes}min", tz=zone, name="timestamp")
    hour = (times.hour + times.minute / 60).to_numpy()
    day = np.arange(steps) * minutes // 1440
    working = (times.day_of_week < 5) & (hour >= 8) & (hour < 17)
    level = 1 + 0.08 * rng.standard_normal(day[-1] + 1)[day] + 0.05 * rng.standard_normal(steps)
    sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * rng.uniform(0.2, 1, day[-1] + 1)[day]
    return pd.DataFrame({"load_kw": (4 + 6 * working) * level, "pv_kw": 8 * sun}, times).round(4)


def case_for(folder, table, **changes):
    """Write `table`, and return a case for it. A change replaces a whole top-level table."""
    folder.mkdir(exist_ok=True)
    path = folder / "site.csv"
    table.set_axis([stamp.isoformat() for stamp in table.index]).to_csv(path, index_label="time")
    load = {"file": str(path), "column": "load_kw", **changes.pop("load", {})}
    output = {"file": str(path), "column": "pv_kw", **changes.pop("output", {})}
    battery = {
        "capacity_kwh": 30,
        "power_kw": 10,
        "soc_min": 0.1,
        "soc_max": 0.9,
        "soc_initial": 0.9,
        **changes.pop("battery", {}),
    }
    night = [{"from": "00:00", "to": "06:00", "value": 0.1}]
    return {
        "policy": "feedback",
        "time": {"timezone": str(table.index.tz), **changes.pop("time", {})},
        "load": load,
        "pv": {"output": output, "rated_kw": 10, "capacity_kw": 10, **changes.pop("pv", {})},
        "battery": battery,
        "grid": {"import_limit_kw": 11, "export_limit_kw": 5},
        "tariff": {"buy": {"value": 0.3, "periods": night}, "sell": 0.05},
    } | changes


def ahead_of(problem, sizes):
    """A whole problem as the steps that one plan looks at."""
    ends, plant = both_extremes(problem, sizes), plant_of(problem, sizes)
    return Ahead(problem, sizes, plant, ends, is_straight(problem), lambda: problem)


def by_hand(folder, load_kw, *, pv_kw=0.0, **changes):
    """Hourly rows from 1 May 2024 in UTC, for a lossless 10 kWh battery with no bounds."""
    times = pd.date_range("2024-05-01", periods=len(load_kw), freq="h", tz="UTC")
    table = pd.DataFrame({"load_kw": load_kw, "pv_kw": pv_kw}, times, dtype=float)
    battery = {
        "capacity_kwh": 10,
        "soc_min": 0.0,
        "soc_max": 1.0,
        "soc_initial": 0.5,
        "charge_efficiency": 1.0,
        "discharge_efficiency": 1.0,
        **changes.pop("battery", {}),
    }
    return case_for(folder, table, battery=battery, **{"tariff": {"buy": 1.0}} | changes)
