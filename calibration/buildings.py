"""The measured years: a file a building, a column a year, a row an hour."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "buildings"
CREDIT = (
    "Statistics derived from the Cambridge University Estates building energy usage archive: "
    "Langtry and Choudhary (2024), doi:10.5281/zenodo.10955332, MIT licence."
)

Years = dict[int, np.ndarray]


def read_buildings(folder: Path = FOLDER) -> dict[str, Years]:
    tables = {path.name.split(".")[0]: pd.read_csv(path) for path in sorted(folder.glob("*.csv*"))}
    if not tables:
        raise SystemExit(f"{folder}: holds no buildings. Give the folder as an argument.")
    return {
        name: {int(year): table[year].dropna().to_numpy(float) for year in table}
        for name, table in tables.items()
    }


def first_years(years: Years) -> list[int]:
    """Those that have a next year."""
    return [year for year in years if year + 1 in years]


def years_up_to(years: Years, last: int) -> list[np.ndarray | None]:
    return [years.get(year) for year in range(min(years), last + 1)]
