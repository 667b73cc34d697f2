"""A year of operation at 30 minutes, with its five baselines."""

from functools import partial

from benchmarks.common import CASES, medians
from firmgrid import backtest


def measure() -> dict[str, float]:
    case = CASES / "tsukuba-2017.toml"
    backtest(case, overrides={"time.end": "2017-01-03"})  # Compiles, if that is still to do.
    return medians({"backtest_year": partial(backtest, case)}, repeats=3)
