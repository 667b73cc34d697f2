"""A battery that draws standby power is either there or not, so both are solved."""

import math
from collections.abc import Callable
from dataclasses import replace

from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run


def without_battery(problem: Problem) -> Problem | None:
    """The site with no capacity, if it may have none and that would save its standby."""
    capacity, *others = problem.catalogue.choices
    if not problem.battery.drain_kw or capacity.low > 0:
        return None
    return problem.with_choices([capacity.fixed_at(0.0), *others])


def solve_with_standby(
    problem: Problem, run: Run, solver: Callable[[Problem, Run], Solution]
) -> Solution:
    if (bare := without_battery(problem)) is None:
        return solver(problem, run)
    found = [solver(bare, replace(run, on_round=None)), solver(problem, run)]
    # The second solve charged standby even at no capacity, where the first is the true one.
    planned = [i for i in found if i.plan and (i is found[0] or i.plan.sizes.battery_kwh > 0)]
    best = min(planned, key=lambda item: item.plan.cost if item.plan else 0, default=found[-1])
    bounds = [item.lower_bound for item in found if not item.infeasible]
    bound = min((-math.inf if bound is None else bound for bound in bounds), default=-math.inf)
    return replace(
        best,
        lower_bound=bound if math.isfinite(bound) else None,
        infeasible=not bounds,
        stopped=found[1].stopped or found[0].stopped,
    )
