"""The least energy that a plan may leave in store."""

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


def energy_floor_kwh(problem: Problem, plan: Plan) -> Floats:
    """At the end of each step, with the final rule in the last."""
    rules, capacity_kwh = problem.battery, plan.sizes.battery_kwh
    floor_kwh = rules.least_socs(problem.nominal)[1:] * capacity_kwh
    if rules.soc_final != "free":
        final = plan.initial_kwh if rules.soc_final == "initial" else rules.soc_final * capacity_kwh
        floor_kwh[-1] = max(floor_kwh[-1], final)
    return floor_kwh
