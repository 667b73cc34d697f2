"""A plan as it is run once the battery has aged the most."""

from dataclasses import replace

from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


def worst_year(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """The powers stay as the controller's aim. A start that is free moves into the corridor."""
    if (worn := problem.worn) is None or plan.worn is None:
        return problem, plan
    start_kwh = plan.initial_kwh * worn.battery.health / problem.battery.health
    if worn.battery.soc_initial == "free":
        start_kwh = min(max(start_kwh, plan.worn.floor_kwh[0]), plan.worn.ceiling_kwh[0])
    return worn, replace(plan, initial_kwh=start_kwh, corridor=plan.worn, worn=None)
