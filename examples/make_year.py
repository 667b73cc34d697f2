"""Write year.csv: a SYNTHETIC year of a small workshop, from a seed. Nothing is measured."""

from pathlib import Path

import numpy as np
import pandas as pd

RATED_KW = 100
LATITUDE = np.radians(50)


def make_year(seed=2025):
    rng = np.random.default_rng(seed)
    stamps = pd.date_range("2025-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    day = np.arange(8760) // 24
    winter = np.cos(2 * np.pi * (day + 10) / 365)

    working = stamps.day_of_week.to_numpy() < 5
    shift = np.exp(-(((stamps.hour.to_numpy() - 12) / 4.5) ** 4))
    load_kw = 12 + 3 * winter + 42 * working * shift * rng.uniform(0.7, 1.15, 365)[day]
    load_kw *= rng.lognormal(0, 0.07, 8760)

    declination = np.radians(-23.44) * winter
    hour_angle = np.radians(15 * (np.arange(8760) % 24 - 11.9))
    height = np.sin(LATITUDE) * np.sin(declination)
    height += np.cos(LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    clearness = rng.beta(2, 1.4, 365)[day] * rng.uniform(0.85, 1, 8760)
    pv_kw = RATED_KW * np.maximum(height, 0) ** 1.1 * clearness

    table = pd.DataFrame({"load_kw": load_kw, "pv_kw": pv_kw}).round(1)
    table.insert(0, "timestamp", [stamp.isoformat(timespec="minutes") for stamp in stamps])
    return table


if __name__ == "__main__":
    make_year().to_csv(Path(__file__).with_name("year.csv"), index=False)
