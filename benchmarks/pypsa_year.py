"""The Swiss year with no ranges in PyPSA, on HiGHS."""

import logging
import resource
import statistics
import time
import warnings

import pandas as pd
import pypsa

import firmgrid
from benchmarks.common import SWISS, megabytes, require_same
from firmgrid.case import load_case
from firmgrid.model.problem import Problem

REPEATS = 3
SOLVER = "simplex"


def solve(problem: Problem, solver: str = SOLVER) -> float:
    """The storage unit holds only the usable part of the battery, above `soc_min`."""
    values, hours = problem.nominal, problem.step_hours
    per_kwh, _, per_pv_kw = problem.unit_costs
    c_rate = problem.catalogue.kw_per_unit
    network = pypsa.Network()
    network.set_snapshots(problem.timeline.local.tz_convert(None))
    weights = {"objective": hours * problem.bill_weight, "stores": hours, "generators": hours}
    network.snapshot_weightings = pd.DataFrame(weights, network.snapshots)

    def series(array):
        return pd.Series(array, network.snapshots)

    network.add("Bus", "site")
    network.add("Load", "load", bus="site", p_set=series(values.load_kw))
    network.add(
        "Generator",
        "pv",
        bus="site",
        p_max_pu=series(values.pv_per_kw),
        capital_cost=per_pv_kw,
        p_nom_extendable=True,
        p_nom_max=problem.catalogue.pv.high,
    )
    network.add(
        "Generator",
        "import",
        bus="site",
        p_nom=problem.import_limit_kw,
        marginal_cost=series(values.buy_per_kwh),
    )
    network.add(
        "Generator",
        "export",
        bus="site",
        p_nom=problem.export_limit_kw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=series(values.sell_per_kwh),
    )
    network.add(
        "StorageUnit",
        "battery",
        bus="site",
        p_nom_extendable=True,
        p_nom_max=c_rate * problem.catalogue.battery.high,
        capital_cost=per_kwh / c_rate,
        max_hours=(problem.battery.soc_max - problem.battery.soc_min) / c_rate,
        efficiency_store=values.charge_efficiency[0],
        efficiency_dispatch=1 / values.discharge_draw[0],
        cyclic_state_of_charge=True,
    )
    network.optimize(
        solver_name="highs",
        solver_options={"solver": solver, "output_flag": False},
        io_api="direct",
        include_objective_constant=False,
    )
    return network.objective


def measure() -> dict[str, float]:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    problem, times = load_case(SWISS).problem.narrowed(0), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        cost = solve(problem)
        times.append(time.perf_counter() - began)
        if len(times) == 1:
            memory = megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    require_same("PyPSA", firmgrid.solve(SWISS).guarantee_price.cost, cost)
    return {"pypsa": statistics.median(times), "pypsa_megabytes": memory}
