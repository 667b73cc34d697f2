"""Reading a meter export at 15 minutes, against pandas told the date format."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.series import ReadOptions, read_series
from firmgrid.series.formats.open_file import parse_file

FORMAT = "%Y-%m-%d %H:%M"
ZONE = "Europe/Berlin"
ROUNDS = 7


def _write(path: Path, years: int) -> Path:
    """Local stamps, so that the reader has both clock changes to settle each year."""
    stamps = pd.date_range("2014-01-01", periods=years * 35_040, freq="15min", tz=ZONE)
    values = np.random.default_rng(0).uniform(0, 100, (len(stamps), 2)).round(3)
    frame = pd.DataFrame(values, stamps.tz_localize(None), ["load_kw", "pv_kw"])
    frame.to_csv(path, index_label="timestamp", date_format=FORMAT)
    return path


def _read(path: Path) -> None:
    read_series(path, ReadOptions(column="load_kw", timezone=ZONE))


def _seconds(work: Callable[[], object]) -> float:
    begin = time.process_time()
    work()
    return time.process_time() - begin


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        year, decade = _write(Path(folder, "1.csv"), 1), _write(Path(folder, "10.csv"), 10)
        works: dict[str, Callable[[], object]] = {
            "year": lambda: _read(year),
            "pandas_year": lambda: pd.read_csv(year, parse_dates=[0], date_format=FORMAT),
            "ten_years": lambda: _read(decade),
        }
        rounds: dict[str, list[float]] = {name: [] for name in works}
        for _ in range(ROUNDS):
            for name, work in works.items():
                # Every read starts cold.
                parse_file.cache_clear()
                rounds[name].append(_seconds(work))
    return {name: statistics.median(seconds) for name, seconds in rounds.items()}


if __name__ == "__main__":
    print(measure())
