"""Sizing under feedback: the Swiss year, ten of them, and the DER-VET year beside its LP."""

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import CASES, SWISS, medians, peak_megabytes, require_same, seconds
from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.solving.methods import run_method

REAL_BATTERY = {
    "battery.loss_curve": [[0.05, 0.878], [0.1, 0.933], [0.5, 0.976], [1, 0.976]],
    "battery.standby_kw": 0.05,
    "battery.self_discharge_per_month": 0.02,
    "battery.charge_taper": [[0.8, 1], [1, 0.1]],
    "battery.charge_kw": 200,
    "battery.shared_inverter": True,
    "battery.charge_from_grid": False,
    "battery.export_to_grid": False,
    "battery.soc_reserve": 0.15,
    "battery.soc_error": 0.02,
    "battery.terminal_cost": {"soc": 0.5, "per_kwh": 0.1},
    "battery.life_years": 15,
    "battery.ageing": {"end_capacity": 0.7},
}


def solve(problem: Problem, method: str = "auto") -> float:
    plan = run_method(problem, method, Run()).plan
    if plan is None or not check(problem, plan).robust:
        raise RuntimeError("the plan is not robust")
    return plan.cost


def gap(problem: Problem) -> float:
    found = run_method(problem, "auto", Run())
    return (found.plan.cost - found.lower_bound) / max(abs(found.plan.cost), abs(found.lower_bound))


def ten_years(problem: Problem) -> Problem:
    """The year ten times over, with each day's load and PV scaled at random."""
    rng, day = np.random.default_rng(0), round(24 / problem.step_hours)

    def tiled(box: Box, spread: float = 0.0) -> Box:
        scale = np.repeat(rng.uniform(1 - spread, 1 + spread, 10 * problem.steps // day), day)
        return Box(*(scale * np.tile(item, 10) for item in (box.nominal, box.low, box.high)))

    flows = [name for name, item in problem.quantities.items() if item.kind in ("load", "output")]
    varied = {name: tiled(problem.ranges[name], 0.05) for name in flows}
    timeline = problem.timeline.window(0, 10 * problem.steps)
    return replace(
        problem, timeline=timeline, ranges=problem.ranges.map(tiled) | varied, tariff=None
    )


def whole_command() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        # An empty cache makes the first run compile.
        env = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        command = [sys.executable, "-m", "firmgrid", "solve", SWISS, "--out", f"{folder}/result"]
        played, plain = (
            partial(peak_megabytes, command + own, env) for own in ([], ["--no-replay"])
        )
        first_plain = seconds(plain)
        shutil.rmtree(f"{folder}/cache")
        firsts = {"first_command": first_plain, "first_replay": seconds(played)}
        return {
            **firsts,
            **medians({"command": plain, "replay": played}),
            "command_megabytes": plain(),
        }


def measure() -> dict[str, float]:
    figures = whole_command()
    swiss, dervet = (load_case(path).problem for path in (SWISS, CASES / "dervet-year.toml"))
    require_same("The plain LP", solve(dervet), solve(dervet, "milp"))
    jobs = {
        "swiss": partial(solve, swiss),
        "swiss_ten_years": partial(solve, ten_years(swiss)),
        "real_battery": partial(solve, load_case(SWISS, REAL_BATTERY).problem),
        "dervet": partial(solve, dervet),
        "dervet_lp": partial(solve, dervet, "milp"),
    }
    return figures | medians(jobs)
