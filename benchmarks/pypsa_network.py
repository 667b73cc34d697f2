"""A problem with no ranges as a PyPSA network, on HiGHS."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa

from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET


def solve(problem: Problem, solver: str = "simplex") -> float:
    """Every offer is a generator. The battery has a fixed ratio of power to capacity."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    network, hours = pypsa.Network(), problem.step_hours
    network.set_snapshots(problem.timeline.local.tz_convert(None))
    weights = {"objective": hours * problem.bill_weight, "stores": hours, "generators": hours}
    network.snapshot_weightings = pd.DataFrame(weights, network.snapshots)
    network.add("Bus", "site")
    _add_offers(network, problem)
    _add_battery(network, problem)
    network.optimize(
        solver_name="highs",
        solver_options={"solver": solver, "output_flag": False},
        io_api="direct",
        include_objective_constant=False,
    )
    return network.objective


def _add_offers(network: pypsa.Network, problem: Problem) -> None:
    def varying(values):
        """A constant stays a plain number, which PyPSA handles sooner."""
        return pd.Series(values, network.snapshots) if np.ptp(values) else float(np.max(values))

    for index, (at, offer) in enumerate(Supply(problem, problem.nominal).offers):
        name, top_kw = f"{problem.assets[at].name} {index}", float(np.max(offer.kw))
        if offer.role == "load":
            network.add("Load", name, bus="site", p_set=varying(offer.kw))
            continue
        size, share = {"p_nom": top_kw}, varying(offer.kw / top_kw)
        if offer.per_kw_of_size:
            size = {"p_nom_extendable": True, "p_nom_max": problem.assets[at].choice.high}
            size["capital_cost"], share = problem.size_costs[FIRST_ASSET + at], varying(offer.kw)
        shares = (
            {"p_min_pu": -share, "p_max_pu": 0} if offer.role == "take" else {"p_max_pu": share}
        )
        network.add(
            "Generator", name, bus="site", marginal_cost=varying(offer.price), **size, **shares
        )


def _add_battery(network: pypsa.Network, problem: Problem) -> None:
    """The storage unit holds only the usable part of the battery, above `soc_min`."""
    battery, values = problem.battery, problem.nominal
    network.add(
        "StorageUnit",
        "battery",
        bus="site",
        p_nom_extendable=True,
        p_nom_max=battery.tied_kw * battery.capacity.high,
        capital_cost=problem.unit_costs[CAPACITY] / battery.tied_kw,
        max_hours=(battery.soc_max - battery.soc_min) / battery.tied_kw,
        efficiency_store=values.charge_efficiency[0],
        efficiency_dispatch=1 / values.discharge_draw[0],
        cyclic_state_of_charge=True,
    )
