"""Under the LFP law, fade depends on the dispatch, which depends on the capacity that is left."""

from collections.abc import Callable
from dataclasses import replace

from firmgrid.model.equations.storage import plan_fade
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.wear.ageing import Fade

_MOST_PASSES = 8
_MARGIN = 0.001
"""The share of the capacity that is given away, so that the next dispatch is likely to fit."""


def solve_with_fade(
    problem: Problem, run: Run, solver: Callable[[Problem, Run], Solution]
) -> tuple[Problem, Solution]:
    """The problem at capacities that its own plan's fade bears out, and that plan."""
    ageing = problem.battery.ageing
    if ageing is None or ageing.end_capacity is not None:
        return problem, solver(problem, run)
    if problem.battery.curved:  # The same battery on straight lines is a quick first guess.
        straight = replace(
            problem.battery, loss_curve=(), charge_taper=(), self_discharge_per_month=0.0
        )
        guess = replace(problem, battery=straight)
        if plan := solver(guess, replace(run, on_round=None)).plan:
            problem = _at(problem, plan_fade(guess, plan), 2 * _MARGIN)
    borne_out = None
    for count in range(1, _MOST_PASSES + 1):
        solution, assumed = solver(problem, run), _least(problem)
        if solution.plan is None or not solution.plan.sizes.battery_kwh:
            return (problem, solution) if solution.plan else borne_out or (problem, solution)
        faded = plan_fade(problem, solution.plan)
        if assumed <= faded.least:
            borne_out = problem, solution
            if faded.least - assumed <= 5 * _MARGIN * count or run.expired:
                break
        if count < _MOST_PASSES:
            problem = _at(problem, faded, _MARGIN * 2 ** (count - 1))
    return borne_out or (problem, solution)


def _least(problem: Problem) -> float:
    assert problem.battery.ageing is not None
    return problem.battery.ageing.least


def _at(problem: Problem, faded: Fade, margin: float) -> Problem:
    least = max(faded.least - margin, faded.least / 2)
    costed = faded.mean if problem.policy == "feedback" else least
    return replace(problem, battery=problem.battery.aged(costed, least))
