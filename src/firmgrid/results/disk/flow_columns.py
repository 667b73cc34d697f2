"""A plan's flows as columns of schedule.csv, and back."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Source, User
from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.results.disk.stored_table import StoredTable


def flows_are_chosen(problem: Problem) -> bool:
    """Whether the flows say more than the battery's powers do, and so are read back."""
    offers = Supply(problem, problem.nominal).flexible()
    priced = any(at != problem.grid and (np.any(o.price) or not o.renewable) for at, o in offers)
    return problem.renewable_share is not None or (priced and problem.policy == "feedback")


def _names(problem: Problem) -> dict[int, str]:
    """The column of each asset's flow. The grid takes what is left, and so needs none."""
    users = problem.of_kind(User)
    sheddable = [at for at, user in users.items() if user.shed_per_kwh is not None]
    names = {at: f"{a.name}_kw" for at, a in enumerate(problem.assets) if at not in users}
    names.pop(-1 if problem.grid is None else problem.grid, None)
    for at in sheddable:
        names[at] = f"{users[at].name}_shed_kw" if len(sheddable) > 1 else "shed_kw"
    return names


def curtailed_kw(problem: Problem, sizes: Sizes, flows: Flows) -> dict[int, Floats]:
    """For each source, by its place."""
    offers = Supply(problem, problem.nominal).offers
    sources = problem.of_kind(Source)
    return {
        at: np.maximum(o.kw * sizes.assets_kw[at] - flows.kw[at], 0)
        for at, o in offers
        if at in sources
    }


def flow_columns(
    problem: Problem, sizes: Sizes, flows: Flows, battery_kw: Floats
) -> dict[str, Floats]:
    columns = {name: flows.kw[at] for at, name in _names(problem).items()}
    columns["shed_kw"] = flows.kw[list(problem.of_kind(User))].sum(axis=0)
    supply = Supply(problem, problem.nominal)
    for at in supply.switching:
        columns[f"{problem.assets[at].name}_running_kw"] = flows.running_kw[at]
    if supply.switching:
        spare_kw = physics.spare_kw(supply, flows, battery_kw)
        columns["dumped_kw"] = np.where(spare_kw > 1e-9, spare_kw, 0.0)
    if not flows_are_chosen(problem):
        columns = {name: kw.round(6) for name, kw in columns.items()}
    if curtailed := curtailed_kw(problem, sizes, flows):
        columns["curtailed_kw"] = np.sum(list(curtailed.values()), axis=0).round(6)
    return {name: kw + 0.0 for name, kw in columns.items()}


def read_flows(
    problem: Problem, sizes: Sizes, battery_kw: Floats, caps_kw: Floats, table: StoredTable
) -> Flows:
    supply = Supply(problem, problem.nominal)
    if not flows_are_chosen(problem):
        return serve(supply, sizes, battery_kw, Tolls(caps_kw))
    kw, running_kw = np.zeros((2, len(problem.assets), problem.steps))
    for at, name in _names(problem).items():
        # A schedule's table gives a source's forecast under that name.
        used = f"{problem.assets[at].name}_used_kw"
        kw[at] = table.numbers(used if used in table else name)
    for at in supply.switching:
        running_kw[at] = table.numbers(f"{problem.assets[at].name}_running_kw")
    if problem.grid is not None:
        dumped_kw = table.numbers("dumped_kw") if supply.switching else 0.0
        kw[problem.grid] = dumped_kw - physics.spare_kw(supply, Flows(kw, running_kw), battery_kw)
    return Flows(kw, running_kw)
