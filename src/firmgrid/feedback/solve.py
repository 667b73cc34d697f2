"""The method `auto` under feedback."""

import math
import time
from dataclasses import replace

import numpy as np

from firmgrid.feedback.corridor.walls import walls_at
from firmgrid.feedback.dispatch.curved_runner import CurvedRunner
from firmgrid.feedback.dispatch.market import Bands
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.feedback.plain.solve import fits_one_program, solve_plain
from firmgrid.feedback.sizing.installed_bound import installed_bound
from firmgrid.feedback.sizing.layout import Layout
from firmgrid.feedback.sizing.relaxation import Relaxation
from firmgrid.feedback.sizing.search import search
from firmgrid.feedback.sizing.switching import better_sizes, with_room_for_dumping
from firmgrid.feedback.space import Space
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.sizes import CAPACITY

_PLAIN_STEPS = 1500
"""The most steps for which the MILP has a fair chance to close a gap."""

_PLAIN_SECONDS = 30.0
_WIDE_GAP, _NARROW_GAP = 0.005, 0.001
_A_LITTLE_LESS = 0.97
_NONE_ON_CURVES = (
    "no sizes were found that are safe on the battery's curves, though some would be without them; "
    "raise the largest sizes"
)


def warm_up(problem: Problem) -> None:
    """Compile the kernels, or load them from disk, so that no time limit is spent on that."""
    layout = Layout(problem.window(0, min(problem.steps, 2)))
    space, units = layout.space, layout.space.everything.low
    relaxation = Relaxation(layout, Bands(space, layout.supply), space.everything)
    point, walls = Point(units, np.zeros(len(layout.rates)), 0.0), relaxation.survey.walls(units)
    relaxation.bill_cuts(point, walls, within_goal=False)
    if problem.battery.curved:
        true_walls = relaxation.survey.true_walls(units)
        CurvedRunner(Bands(space, layout.supply), point, true_walls, rough=True).plan()
    elif any(asset.switches for asset in problem.assets):
        Runner(Bands(space, Supply(layout.problem, layout.problem.nominal)), point, walls).plan()


def solve_feedback(problem: Problem, run: Run) -> Solution:
    """The fast path, and then slower ways to narrow a gap that steps which are not convex leave."""
    found = search(problem, run)
    if found.infeasible or found.stopped:
        return found
    bent = problem.battery.curved and _gap(found) > _WIDE_GAP and _worth_trials(problem, found.plan)
    if problem.battery.curved and not found.plan and problem.renewable_share is None:
        return replace(found, stopped=_NONE_ON_CURVES)
    if (bent or any(asset.switches for asset in problem.assets)) and len(problem.catalogue.free):
        half = _part_of(run, 0.5)
        plan = found.plan or with_room_for_dumping(problem, half)
        found = _joined(found, plan and better_sizes(problem, plan, half), None)
    if found.plan and _gap(found) > _WIDE_GAP:
        found = _joined(found, None, installed_bound(problem, found.plan))
    if _gap(found) <= 1e-7 or problem.steps > _PLAIN_STEPS or not fits_one_program(problem):
        return found
    seconds = _PLAIN_SECONDS if _gap(found) > _NARROW_GAP else _PLAIN_SECONDS / 10
    plain = solve_plain(problem, _part_of(run, 0.5, seconds))
    if plain.infeasible and found.plan is None:
        return replace(found, infeasible=True, lower_bound=None)
    return _joined(found, plain.plan, plain.lower_bound)


def _worth_trials(problem: Problem, plan: Plan | None) -> bool:
    """Losses argue for less battery, so trials gain little where safety allows no less."""
    if plan is None or problem.steps <= _PLAIN_STEPS:
        return plan is not None
    units = problem.catalogue.units(plan.sizes)
    units[CAPACITY] = problem.catalogue.snap(_A_LITTLE_LESS * units)[CAPACITY]
    return walls_at(Space(problem), units[problem.catalogue.free]).safe


def _part_of(run: Run, share: float, most_seconds: float = math.inf) -> Run:
    now = time.monotonic()
    return Run(now + min(share * (run.deadline - now), most_seconds))


def _gap(found: Solution) -> float:
    if found.plan is None or found.lower_bound is None:
        return math.inf
    return (found.plan.cost - found.lower_bound) / (abs(found.plan.cost) + 0.1)


def _joined(found: Solution, plan: Plan | None, bound: float | None) -> Solution:
    """The cheaper plan, and the higher bound."""
    best = min(filter(None, (found.plan, plan)), key=lambda item: item.cost, default=None)
    bound = max(item for item in (found.lower_bound, bound, -math.inf) if item is not None)
    return replace(found, plan=best, lower_bound=min(bound, best.cost if best else math.inf))
