"""Open loop with `auto`: the Tsukuba day, a week of it, a sweep, and the command's start."""

import statistics
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import firmgrid
from benchmarks.common import DAY, feasible_cells, medians
from firmgrid.case import Case, load_case
from firmgrid.model.uncertainty import Box
from firmgrid.solving import solve_case

# Under fixed powers the paper's wide efficiency ranges leave a week with no plan at all.
NARROW = {
    "grid.limit_fraction": 0.8,
    "battery.charge_efficiency": {"value": 0.95, "low": 0.93, "high": 0.97},
    "battery.discharge_efficiency": {"value": 0.95, "low": 0.93, "high": 0.97},
}


def solve(case: Case) -> None:
    if solve_case(case).status != "robust":
        raise RuntimeError("the plan is not robust")


def week(case: Case) -> Case:
    """Seven days that differ in load and PV."""
    problem, rng = case.problem, np.random.default_rng(0)

    def tiled(box: Box, spread: float = 0.0) -> Box:
        scale = np.repeat(rng.uniform(1 - spread, 1, 7), problem.steps)
        return Box(*(scale * np.tile(item, 7) for item in (box.nominal, box.low, box.high)))

    ranges = problem.ranges
    varied = {
        "load_kw": tiled(ranges["load_kw"], 0.1),
        "pv_per_kw": tiled(ranges["pv_per_kw"], 0.4),
    }
    timeline = problem.timeline.window(0, 7 * problem.steps)
    longer = replace(problem, timeline=timeline, ranges=ranges.map(tiled) | varied)
    return replace(case, problem=longer)


def measure() -> dict[str, float]:
    cases = [load_case(DAY, cell) for cell in feasible_cells()]
    cells = medians({str(index): partial(solve, case) for index, case in enumerate(cases)})
    day = load_case(DAY, NARROW)
    spans = medians({"one_day": partial(solve, day), "one_week": partial(solve, week(day))}, 9)
    vary = {
        "grid.limit_fraction": np.linspace(0.4, 0.85, 10).tolist(),
        "battery.soc_initial": np.linspace(0.5, 0.95, 10).tolist(),
    }
    sweeps = {f"sweep_{jobs}": partial(firmgrid.sweep, DAY, vary, jobs=jobs) for jobs in (1, 2)}
    run = partial(subprocess.run, check=True, capture_output=True)
    starts = {
        "help": partial(run, [Path(sys.executable).with_name("firmgrid"), "--help"]),
        "import_pandas": partial(run, [sys.executable, "-c", "import pandas"]),
    }
    auto = {"auto": statistics.mean(cells.values())}
    return auto | spans | medians(sweeps) | medians(starts, 9)
