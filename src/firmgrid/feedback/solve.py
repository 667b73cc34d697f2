"""The method `auto` under feedback."""

import math
import time
from dataclasses import replace

import numpy as np

from firmgrid.feedback.corridor import exact_walls
from firmgrid.feedback.master import Point, Region
from firmgrid.feedback.plain import solve_plain
from firmgrid.feedback.relaxation import Relaxation
from firmgrid.feedback.search import search
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run

_PLAIN_STEPS = 1500
"""The most steps for which the MILP has a fair chance to close a gap."""

_PLAIN_SECONDS = 30.0


def warm_up(problem: Problem) -> None:
    """Compile the kernels, or load them from disk, so that no time limit is spent on that."""
    brief = problem.window(0, 1)
    point = Point(brief.catalogue.low, np.zeros(len(brief.peaks)), 0.0)
    walls = exact_walls(brief, brief.catalogue.sizes(point.units))
    Relaxation(brief, Region(point.units, point.units)).cuts(point, walls, np.arange(2))


def solve_feedback(problem: Problem, run: Run) -> Solution:
    """The fast path, and then the MILP if a short case has steps whose cost is not convex."""
    fast = search(problem, run)
    if fast.plan is None or fast.stopped or problem.steps > _PLAIN_STEPS:
        return fast
    bound = -math.inf if fast.lower_bound is None else fast.lower_bound
    if fast.plan.cost - bound <= 1e-7 * abs(fast.plan.cost) + 1e-8:
        return fast
    now = time.monotonic()
    plain = solve_plain(problem, Run(now + min((run.deadline - now) / 2, _PLAIN_SECONDS)))
    plan = min(fast.plan, plain.plan or fast.plan, key=lambda candidate: candidate.cost)
    bound = max(bound, -math.inf if plain.lower_bound is None else plain.lower_bound)
    return replace(fast, plan=plan, lower_bound=min(bound, plan.cost))
