"""The method `auto` in open loop: local reduction with an exact adversary."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.budgets import FLOWS, in_bill, refuse_inexact_budgets
from firmgrid.open_loop.dearest import dearest
from firmgrid.open_loop.first_plan import first_plan, selling_pays
from firmgrid.open_loop.goal import meets_goal
from firmgrid.open_loop.limits import breach_efficiencies, breaches_kwh
from firmgrid.open_loop.master import Master, sure_corner
from firmgrid.open_loop.refusals import peaks_are_loose, refuse_negative_offers
from firmgrid.programs.cost_lines import switching
from firmgrid.reduction import Candidate, Finding, reduce

MAX_ROUNDS = 2000
TOLERANCE = 1e-6
RELATIVE_TOLERANCE = 1e-8
"""Of the cost, and of the capacity."""

_LOOSE_PEAKS = (
    "With a demand charge and negative prices, the cost adds the dearest energy to the highest "
    "peak, though one path may not reach both. It is guaranteed, and at most the gap too high."
)


@dataclass(frozen=True)
class _Threat:
    """A path, and the rows of the master that it shows to be missing."""

    path: Scenario
    energies: tuple[tuple[int, int], ...] = ()
    cost: bool = False


def solve_auto(problem: Problem, run: Run) -> Solution:
    refuse_negative_offers(problem)
    refuse_inexact_budgets(problem)
    if not peaks_are_loose(problem):
        return _solve(problem, run)
    # The bound comes first, in a third of the time, so that a time-out still has a gap.
    now = time.monotonic()
    bound = _solve(_at_highest_flow(problem), Run(now + (run.deadline - now) / 3)).lower_bound
    solution = _solve(problem, run)
    if solution.infeasible:
        return solution
    return replace(solution, lower_bound=bound, notes=(_LOOSE_PEAKS,) if solution.plan else ())


def _solve(problem: Problem, run: Run) -> Solution:
    search = _Search(problem, run)
    if selling_pays(problem).any() or switching(problem):
        search.best = first_plan(problem, run)
    corners = [_Threat(sure_corner(problem, side)) for side in (DRAIN, FILL)]
    outcome = reduce(
        search.master,
        search.adversary,
        corners,
        max_rounds=MAX_ROUNDS,
        tolerance=TOLERANCE,
        on_round=run.on_round,
    )
    stopped = {"time_limit": TIMED_OUT, "round_limit": f"{MAX_ROUNDS} rounds were not enough"}
    if outcome.stop in stopped:
        search.try_idle()
    return Solution(
        plan=search.best,
        lower_bound=search.bound if math.isfinite(search.bound) else None,
        infeasible=outcome.stop == "infeasible",
        stopped=TIMED_OUT if search.timed_out else stopped.get(outcome.stop),
        rounds=outcome.rounds,
        scenarios=tuple(threat.path for threat in outcome.scenarios),
    )


class _Search:
    """The two halves of the loop, and the best safe plan that either has seen."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.best: Plan | None = None
        self.bound = -math.inf
        self.timed_out = False
        self._master = Master(problem)

    def master(self, threats: Sequence[_Threat]) -> Candidate[Plan] | None:
        for side, index in threats[-1].energies:
            self._master.protect(side, index)
        if threats[-1].cost:
            self._master.cover_cost(threats[-1].path)
        optimum = self._master.solve(self.run, self._keep_fallback)
        if optimum is None:
            return None
        self.timed_out = optimum.timed_out
        self.bound = max(self.bound, optimum.bound)
        return Candidate(self._master.plan(optimum.values, optimum.objective), self.bound)

    def adversary(self, plan: Plan) -> Finding[_Threat]:
        problem = self.problem
        path, cost = dearest(problem, plan)
        excess = cost - plan.cost - RELATIVE_TOLERANCE * abs(cost)
        # An excess on a path that the master covers already is only the solver's rounding.
        dearer = excess > TOLERANCE and bool(self._master.missing_cuts(path))
        rounding_kwh = RELATIVE_TOLERANCE * plan.sizes.battery_kwh
        breaches = {s: breaches_kwh(problem, plan, s) - rounding_kwh for s in (DRAIN, FILL)}
        side = max(breaches, key=lambda side: breaches[side].max())
        index = int(breaches[side].argmax())
        if breaches[side][index] > TOLERANCE:
            rows = tuple((s, n) for s in breaches for n in _worst_each_day(problem, breaches[s]))
            path |= breach_efficiencies(problem, plan, side, index)
            limit = "below its minimum" if side == DRAIN else "above its maximum"
            label = f"state of charge {limit} at {problem.timeline.instant(index):%d %b %H:%M}"
            return Finding(_Threat(path, rows, dearer), float(breaches[side][index]), label)
        if self.best is None or cost < self.best.cost:
            self.best = replace(plan, cost=cost)
        if dearer:
            return Finding(_Threat(path, cost=True), excess, "cost above its bound", cost)
        return Finding(_Threat(path), 0.0, "no path breaks the plan", cost)

    def _keep_fallback(self, values: Floats, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.adversary(self._master.plan(values, bound))

    def try_idle(self) -> None:
        """With nothing better known, the smallest system at rest may still be safe."""
        problem, rest = self.problem, np.zeros(self.problem.steps)
        sizes = problem.catalogue.sizes(problem.catalogue.low)
        short, flush = (Supply(problem, problem.corner(side)) for side in (DRAIN, FILL))
        if np.min(short.room.at(sizes)) < 0 or np.max(flush.surplus.at(sizes)) > 0:
            return
        highest_kw = physics.grid_kw(problem, serve(short, sizes, rest))
        caps_kw = physics.reached_caps_kw(problem, highest_kw)
        flows = serve(Supply(problem, problem.nominal), sizes, rest, Tolls(caps_kw))
        soc = problem.battery.soc_initial
        initial_kwh = sizes.battery_kwh * (problem.battery.soc_max if soc == "free" else soc)
        if meets_goal(problem, flows):
            self.adversary(Plan(sizes, initial_kwh, rest, rest, caps_kw, flows, math.inf))


def _worst_each_day(problem: Problem, breaches: Floats) -> list[int]:
    worst = (d.start + 1 + int(breaches[1:][d].argmax()) for d in problem.timeline.days())
    return [index for index in worst if breaches[index] > TOLERANCE]


def _at_highest_flow(problem: Problem) -> Problem:
    """The nominal values stay, for the goal."""
    short, nominal = problem.corner(DRAIN), problem.nominal
    held = {name: Box(nominal[name], short[name], short[name]) for name in in_bill(problem, FLOWS)}
    return replace(problem, ranges=problem.ranges | held)
