"""Run the benchmarks, each in its own process, and print the table of docs/performance.md.

Name modules to run only those: `python -m benchmarks day year`.
"""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.common import CASES, measure_module

MODULES = (
    "day",
    "paper_methods",
    "monte_carlo",
    "reading",
    "year",
    "microgrid",
    "backtest",
    "bill",
    "tariffs",
    "server",
    "rsome_day",
    "pypsa_year",
    "pypsa_islands",
)
NEED_DATA = ("year", "microgrid", "backtest", "tariffs", "pypsa_year", "pypsa_islands")


class Row(NamedTuple):
    """The target is a speed-up of at least `factor`, or if `slower` a ratio of at most that."""

    job: str
    ours: str
    beside: str
    theirs: str
    factor: float
    slower: bool = False


ROWS = (
    Row("Tsukuba day, `auto`", "auto", "RSOME", "rsome", 400),
    Row("Tsukuba day, `milp`", "milp", "RSOME", "rsome", 5),
    Row("Tsukuba day, `nlp`", "nlp", "RSOME", "rsome", 3, slower=True),
    Row("Swiss year, in process", "swiss", "PyPSA", "pypsa", 500),
    Row("Swiss year, whole command, `--no-replay`", "command", "PyPSA", "pypsa", 40),
    Row("Swiss year, whole command", "replay", "PyPSA", "pypsa", 20),
    Row("Swiss year, memory", "command_megabytes", "PyPSA", "pypsa_megabytes", 3),
    Row("First run, `--no-replay`", "first_command", "the second", "command", 15, slower=True),
    Row("First run", "first_replay", "the second", "replay", 15, slower=True),
    Row("Ten Swiss years", "swiss_ten_years", "one year", "swiss", 15, slower=True),
    Row("A battery with all its keys", "real_battery", "none", "swiss", 10, slower=True),
    Row("DER-VET year", "dervet", "the plain LP", "dervet_lp", 5),
    Row("Ouessant", "ouessant", "PyPSA", "pypsa_ouessant", 200),
    Row("PyPSA's model-energy example", "model_energy", "PyPSA", "pypsa_model_energy", 100),
    Row("Ouessant with 20 sources", "twenty_sources", "two", "ouessant", 20, slower=True),
    Row("Ten years of Ouessant with an outage", "island_decade", "one", "island_year", 12, True),
    Row("Their memory", "island_decade_megabytes", "one", "island_year_megabytes", 12, True),
    Row("Outages of 8 hours", "short_outage", "none", "no_outage", 3, slower=True),
    Row("Outages of 14 days", "long_outage", "none", "no_outage", 3, slower=True),
    Row("Selling always pays more", "selling_pays", "the Swiss year", "swiss", 30, slower=True),
    Row("Backtest of a year", "backtest_year", "PyPSA", "pypsa", 40),
    Row("A year's bill", "bill", "SAM", "sam_bill", 1),
    Row("The slowest of 15 tariffs", "slowest_tariff", "the Swiss year", "swiss", 50, slower=True),
    Row("100,000 samples", "monte_carlo", "drawing them", "draws", 3, slower=True),
    Row("A week in open loop", "one_week", "one day", "one_day", 15, slower=True),
    Row("100 cells, two workers", "sweep_2", "one worker", "sweep_1", 1.6),
    Row("Reading a year", "year", "`read_csv`", "pandas_year", 5, slower=True),
    Row("Reading ten years", "ten_years", "one year", "year", 12, slower=True),
    Row("A set-point, 99th percentile", "set_point_p99", "allowed", "set_point_allowed", 1, True),
    Row(
        "The server's memory",
        "server_after_megabytes",
        "before",
        "server_before_megabytes",
        1.02,
        True,
    ),
    Row("`firmgrid --help`", "help", "`import pandas`", "import_pandas", 1),
)


def amount(key: str, figures: dict[str, float]) -> str:
    if key not in figures:
        return "not run"
    return f"{figures[key]:.0f} MB" if key.endswith("megabytes") else f"{figures[key]:.3g} s"


def line(row: Row, figures: dict[str, float]) -> str:
    ratio = met = ""
    if row.ours in figures and row.theirs in figures:
        share = figures[row.ours] / figures[row.theirs]
        ratio = f"{share:.3g} times" if row.slower else f"1/{1 / share:.3g}"
        met = "yes" if share <= (row.factor if row.slower else 1 / row.factor) else "NO"
    target = f"{row.factor:g} times" if row.slower else f"1/{row.factor:g}"
    theirs = f"{row.beside}: {amount(row.theirs, figures)}"
    return f"| {row.job} | {amount(row.ours, figures)} | {theirs} | {ratio} | {target} | {met} |"


def main() -> None:
    figures: dict[str, float] = {}
    # An installed package has its bytecode, so the commands that are timed should too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in sys.argv[1:] or MODULES:
        if name in NEED_DATA and not CASES.is_dir():
            print(f"Skipping {name}: it needs the measured data in ../shared.", file=sys.stderr)
            continue
        print(f"Measuring {name}", file=sys.stderr)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures |= pool.submit(measure_module, name).result()
    print("| job | firmgrid | beside | ratio | target, at most | met |")
    print("| --- | --- | --- | --- | --- | --- |")
    print("\n".join(line(row, figures) for row in ROWS))


if __name__ == "__main__":
    main()
