"""Write island.csv: a SYNTHETIC year of a small island, from a seed. Nothing is measured."""

from pathlib import Path

import numpy as np
import pandas as pd

RATED_KW = 100
HOURS = 8760
LATITUDE = np.radians(38)


def make_island(seed=2025):
    rng = np.random.default_rng(seed)
    stamps = pd.date_range("2025-01-01", periods=HOURS, freq="h", tz="UTC")
    day, hour = np.divmod(np.arange(HOURS) + 0.5, 24)
    day = day.astype(int)
    winter = np.cos(2 * np.pi * (day + 10) / 365)

    morning, evening = (np.exp(-(((hour - peak) / 2.5) ** 2)) for peak in (8.5, 19.5))
    visitors = np.exp(-(((day - 215) / 30) ** 2))
    village_kw = (70 + 35 * morning + 75 * evening) * (1 + 0.12 * winter + 0.4 * visitors)
    village_kw *= rng.lognormal(0, 0.05, HOURS)

    declination = np.radians(-23.44) * winter
    height = np.sin(LATITUDE) * np.sin(declination)
    height += np.cos(LATITUDE) * np.cos(declination) * np.cos(np.radians(15 * (hour - 12)))
    pv_kw = RATED_KW * np.maximum(height, 0) ** 1.1 * rng.beta(3, 1.4, 365)[day]

    # The wind remembers the last day or two, so calms last.
    memory = np.exp(-np.arange(240) / 30)
    gusts = [np.convolve(rng.normal(size=HOURS + 239), memory, "valid") for _ in range(2)]
    speed = np.hypot(*gusts) / np.linalg.norm(memory) * (5.3 + 0.9 * winter)
    wind_kw = RATED_KW * np.clip((speed**3 - 3**3) / (11.5**3 - 3**3), 0, 1) * (speed < 25)

    columns = {"village_kw": village_kw, "pv_kw": pv_kw, "wind_kw": wind_kw}
    table = pd.DataFrame(columns).round().astype(int)
    table.insert(0, "timestamp", stamps.strftime("%Y-%m-%dT%H:%MZ"))
    return table


if __name__ == "__main__":
    make_island().to_csv(Path(__file__).with_name("island.csv"), index=False)
