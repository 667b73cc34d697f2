"""The robust Tsukuba day in RSOME, on its default solver, HiGHS through SciPy."""

import statistics
import time

import numpy as np
from rsome import ro

import firmgrid
from benchmarks.common import DAY, feasible_cells, require_same
from firmgrid.case import load_case
from firmgrid.model.assets import Source
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import FIRST_ASSET


def solve(problem: Problem) -> float:
    """RSOME cannot multiply two random variables, so prices are put at their dearest ends."""
    ranges, rules = problem.ranges, problem.battery
    steps, dt = problem.steps, problem.step_hours
    ((place, source),) = problem.of_kind(Source).items()
    model = ro.Model()
    packs, arrays = model.dvar(vtype="I"), model.dvar(vtype="I")
    charge, discharge, cost = (model.dvar(steps) for _ in range(3))
    charging = model.dvar(steps, vtype="B")
    load, pv, gain, draw = (model.rvar(steps) for _ in range(4))
    boxes = (
        ranges["load_kw"],
        ranges["pv_per_kw"],
        ranges.charge_efficiency,
        ranges.discharge_draw,
    )
    support = [
        row
        for value, box in zip((load, pv, gain, draw), boxes, strict=True)
        for row in (value >= box.low, value <= box.high)
    ]
    capital = problem.unit_costs[0] * packs + problem.unit_costs[FIRST_ASSET + place] * arrays
    model.minmax(capital + dt * cost.sum(), support)

    kwh, kw = rules.capacity.unit * packs, rules.tied_kw * packs
    most_kw = rules.tied_kw * rules.capacity.high
    model.st(packs >= rules.capacity.low, packs <= rules.capacity.high)
    model.st(arrays >= source.choice.low, arrays <= source.choice.high)
    model.st(charge >= 0, discharge >= 0, charge <= kw, discharge <= kw)
    model.st(charge <= most_kw * charging, discharge <= most_kw * (1 - charging))

    so_far = dt * np.tri(steps)
    energy = rules.soc_initial * kwh + so_far @ (gain * charge - draw * discharge)
    model.st(energy >= rules.soc_min * kwh, energy <= rules.soc_max * kwh)
    net = load - (source.choice.unit * pv) * arrays + charge - discharge
    model.st(net <= ranges["import_limit_kw"].low, net >= -ranges["export_limit_kw"].low)
    model.st(cost >= ranges.buy_per_kwh.high * net, cost >= ranges.sell_per_kwh.low * net)
    model.solve(display=False)
    return model.get()


def measure() -> dict[str, float]:
    times = []
    for cell in feasible_cells():
        problem, began = load_case(DAY, cell).problem, time.perf_counter()
        cost = solve(problem)
        times.append(time.perf_counter() - began)
        # RSOME leaves its solver at the default gap of 1e-4.
        require_same(f"RSOME at {cell}", firmgrid.solve(DAY, overrides=cell).cost, cost, 1e-4)
    return {"rsome": statistics.mean(times)}
