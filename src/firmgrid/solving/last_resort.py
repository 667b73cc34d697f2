"""A safe plan for a method that ran out of time without one."""

import time
from dataclasses import replace

from firmgrid.checker import check
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run

_MOST_SECONDS = 30.0
_NOTE = "The method had no safe plan at the time limit, so this one is from a quick search instead."


def with_safe_plan(problem: Problem, solution: Solution, time_limit: float) -> Solution:
    """The quick search may take half the time limit again."""
    if solution.stopped != TIMED_OUT or (solution.plan and check(problem, solution.plan).robust):
        return solution
    if problem.policy == "feedback":
        from firmgrid.feedback.sizing.search import search

        plan = search(problem, Run(deadline=0)).plan
    else:
        from firmgrid.open_loop.first_plan import first_plan

        plan = first_plan(problem, Run(time.monotonic() + min(time_limit / 2, _MOST_SECONDS)))
    return replace(solution, plan=plan, notes=(*solution.notes, _NOTE)) if plan else solution
