"""Solve one case, and let the checker set its status."""

import time
from collections.abc import Callable
from dataclasses import replace

from firmgrid import options
from firmgrid.case import Case
from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.reduction import Round
from firmgrid.results import Result
from firmgrid.results.figures.spent_charge import spent_charge_notes
from firmgrid.solving.comparisons.price import guarantee_price, outage_price
from firmgrid.solving.diagnosis import diagnose
from firmgrid.solving.fading import solve_with_fade
from firmgrid.solving.last_resort import with_safe_plan
from firmgrid.solving.methods import prepare, run_method


def solve_case(
    case: Case,
    *,
    method: str = "auto",
    time_limit: float = options.TIME_LIMIT_SECONDS,
    samples: int | None = None,
    seed: int = 0,
    on_round: Callable[[Round], None] | None = None,
    explain: bool = True,
) -> Result:
    """`samples` is for the method `scenario`. Explaining the answer shares the time limit."""
    options.require_method(method)
    options.require_time_limit(time_limit)
    options.require_sampling(samples, seed)
    if samples is not None and method != "scenario":
        raise InputError("--samples: applies to --method scenario. Add that, or use `verify`.")
    prepare(case.problem, method)
    problem, began = case.problem, time.monotonic()
    run = Run(began + time_limit, on_round)

    def solver(problem: Problem, run: Run) -> Solution:
        return with_safe_plan(problem, run_method(problem, method, run, samples, seed), time_limit)

    problem, solution = solve_with_fade(problem, run, solver)
    case = replace(case, problem=problem)
    result = Result(
        case=case,
        method=method,
        solve_seconds=time.monotonic() - began,
        plan=solution.plan,
        check=check(problem, solution.plan) if solution.plan else None,
        lower_bound=solution.lower_bound,
        fractional_cost=solution.fractional_cost,
        stopped=solution.stopped,
        history=solution.rounds,
        paths=solution.scenarios,
        scenarios=len(solution.scenarios) or sum(r.added is not None for r in solution.rounds),
        notes=(*case.notes, *solution.notes, *spent_charge_notes(case, solution.plan)),
        deadline=run.deadline,
    )
    result = replace(result, lower_bound=_credible_bound(result))
    if not explain:
        return result
    quiet = Run(run.deadline)
    if solution.infeasible and solution.plan is None:
        return replace(result, diagnosis=diagnose(case, quiet))
    if result.status == "robust" and result.plan and problem.policy == "feedback":
        return replace(
            result,
            guarantee_price=guarantee_price(problem, result.plan, quiet),
            outage_price=outage_price(problem, result.plan, quiet),
        )
    return result


def _credible_bound(result: Result) -> float | None:
    """A bound above a checked plan's cost is rounding if it is near, and no proof if not."""
    bound, cost = result.lower_bound, result.cost
    if result.status != "robust" or bound is None or cost is None or bound <= cost:
        return bound
    return cost if bound - cost <= 1e-6 * (1 + abs(cost)) else None
