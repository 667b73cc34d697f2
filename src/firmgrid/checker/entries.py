"""A plan's entries as the checker needs them: of the right number, and finite."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.checker.findings import Finding, Gauge
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor, Flows, Plan
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes

# Beyond this a number is no power, energy or cost, and its products could overflow.
# It is also the size of such a breach, since JSON has no infinity.
_LARGEST = 1e30


def finite_plan(problem: Problem, plan: Plan) -> tuple[Plan, list[Finding]]:
    """The plan with 0 for each entry that is no number, and a breach for each such field.

    The plan that comes back has a corridor under feedback, and none in open loop.
    """
    steps, assets = problem.timeline.steps, len(problem.assets)
    found = []

    def finite(name: str, entries: ArrayLike, count: int, timed: bool = True) -> Floats:
        values = np.atleast_1d(np.asarray(entries, dtype=float))
        if values.shape != (count,):
            raise InputError(f"The plan has {values.size} values of {name}; it needs {count}.")
        bad = ~(np.abs(values) < _LARGEST)
        if bad.any():
            step = int(np.argmax(bad)) if timed else None
            found.append(Gauge("logic", "", 1.0).at(f"need for a finite {name}", _LARGEST, step))
        return np.where(bad, 0.0, values)

    def rows(name: str, table: Floats) -> Floats:
        if len(table) != assets:
            raise InputError(f"The plan has {len(table)} rows of {name}; it needs {assets}.")
        return np.array([finite(name, row, steps) for row in table])

    corridor = None
    if problem.policy == "open_loop" and problem.outages:
        raise InputError("outages: fixed powers cannot answer an outage. Use the policy feedback.")
    if problem.policy == "feedback":
        if plan.corridor is None:
            raise InputError("A feedback plan needs a corridor: soc_floor and soc_ceiling.")
        floor_kwh, ceiling_kwh = plan.corridor
        corridor = Corridor(
            finite("floor", floor_kwh, steps + 1), finite("ceiling", ceiling_kwh, steps + 1)
        )
    # No cap at all is written as infinity.
    uncapped = np.isposinf(plan.import_cap_kw)
    cap_kw = finite("import cap", np.where(uncapped, 0.0, plan.import_cap_kw), steps)
    cleaned = replace(
        plan,
        sizes=Sizes.of(finite("size", plan.sizes.vector, 2 + assets, timed=False)),
        initial_kwh=finite("initial energy", plan.initial_kwh, 1).item(),
        charge_kw=finite("charge", plan.charge_kw, steps),
        discharge_kw=finite("discharge", plan.discharge_kw, steps),
        import_cap_kw=np.where(uncapped, np.inf, cap_kw),
        flows=Flows(*(rows("flow", table) for table in plan.flows)),
        cost=finite("cost", plan.cost, 1, timed=False).item(),
        corridor=corridor,
    )
    return cleaned, found
