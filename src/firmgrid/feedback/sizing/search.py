"""The fast path: cutting planes over the sizes, in regions that split where a gap remains."""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from firmgrid.feedback.corridor.walls import walls_at
from firmgrid.feedback.dispatch.curved_runner import runner_for
from firmgrid.feedback.dispatch.market import Bands
from firmgrid.feedback.dispatch.monthly_tolls import Mixer, MonthlyTolls
from firmgrid.feedback.dispatch.renewable_goal import plan_within_goal
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.feedback.sizing.layout import Layout
from firmgrid.feedback.sizing.master import Master, Rows
from firmgrid.feedback.sizing.regimes import FAIR_GAP, Found, Regimes
from firmgrid.feedback.sizing.relaxation import Relaxation
from firmgrid.feedback.sizing.safety import (
    forcing_axis,
    fossil_excess_kwh,
    halves,
    safe_point,
    safe_points,
)
from firmgrid.feedback.space import Region
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.reduction import Round

GAP = 1e-8
"""Relative to the cost."""

BENT_GAP = 1e-5
"""The same where the bill bends, or averages its steps."""

MAX_ROUNDS = 2000
MAX_REGIONS = 120
MAX_REGIONS_WITH_FORKS = 24

_PRICED = "priced these sizes, and raised the bound"
_MET = "the cost of these sizes meets the bound"


@dataclass(order=True)
class _Node:
    bound: float
    region: Region = field(compare=False)
    rows: Sequence[Rows] = field(compare=False)


def search(problem: Problem, run: Run, rough: bool = False) -> Solution:
    """A `rough` search spends less on the steps whose cost is not convex."""
    state = _Search(problem, run, rough)
    queue = [_Node(state.layout.crude_bound(), state.space.everything, ())]
    closed_bound = math.inf
    for _ in range(MAX_REGIONS_WITH_FORKS if state.forks else MAX_REGIONS):
        node = heapq.heappop(queue)
        state.others_bound = min(closed_bound, queue[0].bound if queue else math.inf)
        children = state.explore(node)
        for child in children:
            heapq.heappush(queue, child)
        if not children:
            closed_bound = min(closed_bound, node.bound)
        if not queue or run.expired or state.settles(queue[0].bound):
            break
    bound = min(closed_bound, queue[0].bound if queue else math.inf)
    if bound == math.inf and state.best is None:
        return Solution(None, infeasible=True, rounds=tuple(state.rounds))
    if state.best is None and (point := safe_point(state.layout, Run())):
        state.offer(point)
    bound = min(bound, state.cost)
    return Solution(
        plan=state.best,
        lower_bound=bound,
        stopped=TIMED_OUT if run.expired and not state.settles(bound) else None,
        rounds=tuple(state.rounds),
    )


class _Search:
    def __init__(self, problem: Problem, run: Run, rough: bool) -> None:
        self.problem, self.run, self._rough = problem, run, rough
        self.layout = Layout(problem)
        self.space, true = self.layout.space, Supply(problem, problem.nominal)
        self._relaxed_bands = Bands(self.space, self.layout.supply)
        self._true_bands = Bands(self.space, true) if true.switching else self._relaxed_bands
        self.best: Plan | None = None
        self.rounds: list[Round] = []
        self.others_bound = math.inf
        terms, tariff = self.layout.terms, problem.costing
        self.forks = bool(terms and len(terms.function.picks))
        self._gap = BENT_GAP if terms or (tariff.intervals and problem.peaks) else GAP
        self._tolls = MonthlyTolls(np.zeros(len(terms.totals) if terms else 0))
        self._windows = 0
        self._began = time.perf_counter()
        self._stubborn_gap = 0.0
        """What stays between the best plan and its relaxation, however small the region."""

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    def settles(self, bound: float) -> bool:
        """Whether a region with this bound is not worth a closer look."""
        gap = self._stubborn_gap
        stubborn = gap + min(gap, max(gap / 5, 3e-4 * abs(self.cost)))
        noise = _noise(self.cost, FAIR_GAP if self.forks else self._gap)
        return self.best is not None and self.cost - bound <= noise + stubborn

    def explore(self, node: _Node) -> list[_Node]:
        """Raise the node's bound to its relaxed optimum, and return its parts if it needs any."""
        master, relaxation = Master(self.layout, node.region, node.rows), self._relax(node.region)
        found = self._minimise(node, master, relaxation)
        if found is None or self.settles(node.bound):
            return []
        point, relaxed_cost, _ = found
        self._tolls = relaxation.tolls
        earlier = self.best
        tight = relaxation.survey.exact and self._relaxed_bands.convex and not self.layout.terms
        safe = self.offer(point, relaxed_cost if tight else None)
        if not safe and self.problem.battery.curved:
            safe = self._offer_near(master, relaxation, node.bound)
        if self.settles(node.bound) or self.run.expired:
            return []
        axis = self._loosest_axis(master, point, relaxed_cost) if safe else forcing_axis(relaxation)
        # With no axis, the search may have stopped early, against a plan that it has now beaten.
        again = [node.region] if earlier and self.best is not earlier else []
        parts = again if axis is None else halves(self.space, node.region, point, axis)
        return [_Node(node.bound, part, master.rows) for part in parts]

    def _offer_near(self, master: Master, relaxation: Relaxation, bound: float) -> bool:
        """Offer the best sizes that are safe on the battery's curves too."""
        trial = Master(self.layout, master.region, master.rows)
        trial.on_curves, own = True, _Node(bound, master.region, master.rows)
        self.others_bound = min(self.others_bound, bound)
        found = self._minimise(own, trial, relaxation)
        return found is not None and self.offer(found.point)

    def _relax(self, region: Region) -> Relaxation:
        return Relaxation(self.layout, self._relaxed_bands, region, self._tolls)

    def _minimise(self, node: _Node, master: Master, relaxation: Relaxation) -> Found | None:
        if not self.forks:
            return self._descend(node, master, relaxation)

        def descend(gap: float, to_beat: float) -> tuple[Found | None, float]:
            # One regime's bound is not the region's, so the rounds must not report it.
            own = _Node(node.bound, node.region, node.rows)
            self.others_bound = min(others_bound, node.bound if master.regime else math.inf)
            found = self._descend(own, master, relaxation, gap, to_beat)
            node.bound = node.bound if master.regime else own.bound
            return found, own.bound

        others_bound, regimes = self.others_bound, Regimes(master, relaxation, descend, self.run)
        found, node.bound = regimes.search(not self._rough, self.cost - self._stubborn_gap)
        return found

    def _descend(
        self,
        node: _Node,
        master: Master,
        relaxation: Relaxation,
        least_gap: float = 0.0,
        to_beat: float = math.inf,
    ) -> Found | None:
        best: Found | None = None
        points = safe_points(
            master, relaxation.survey, lambda amount, label: self._note(node, amount, label, True)
        )
        for count, (point, walls, bound) in enumerate(points):
            node.bound = max(node.bound, bound)
            beaten = self.settles(node.bound) or node.bound >= to_beat
            if beaten or count >= MAX_ROUNDS or (self.run.expired and count > 1):
                return best
            if excess_kwh := fossil_excess_kwh(master, relaxation, point, walls):
                master.cover(point, relaxation.bill_cuts(point, walls, False, -math.inf))
                self._note(node, excess_kwh, "too little renewable energy", False)
                continue
            cuts = relaxation.bill_cuts(point, walls, bound=bound)
            cost = self.layout.cost(point, cuts)
            best = Found(point, cost, cuts.fits) if best is None or cost < best.cost else best
            # A region that is far from the best plan needs no precise optimum.
            slack = 0.05 * (self.cost - best.cost) if self.best else 0.0
            gap = 1e-4 * abs(best.cost) if self._rough else _noise(best.cost, self._gap) / 2
            slack = max(slack, least_gap * abs(best.cost))
            excess = max(cost - bound, 0.0) if master.has_bills else 0.0
            done = best.cost - node.bound <= max(gap, slack) or not master.cover(point, cuts)
            self._note(node, excess, _MET if done else _PRICED, False)
            if done:
                return best
        node.bound = math.inf
        return None

    def offer(self, point: Point, relaxed_cost: float | None = None) -> bool:
        """Keep the point's plan if it is the best so far. False if its sizes are not safe."""
        walls = walls_at(self.space, point.units)
        if not walls.safe:
            return False
        if relaxed_cost is None:
            relaxed_cost = self._relaxed_cost(point, Region(point.units, point.units))
        if relaxed_cost + 0.9 * self._stubborn_gap < self.cost:
            plan = self._plan(runner_for(self._true_bands, point, walls, self._rough))
            if plan is None:
                return False
            if plan.cost < self.cost:
                self.best, self._stubborn_gap = plan, max(plan.cost - relaxed_cost, 0.0)
        return True

    def _plan(self, runner: Runner) -> Plan | None:
        if self.layout.terms is None:
            return plan_within_goal(runner)
        return Mixer(runner, self.layout.terms, self.layout.money, True).best_plan(self._tolls)

    def _relaxed_cost(self, point: Point, region: Region) -> float:
        relaxation = self._relax(region)
        return self.layout.cost(
            point, relaxation.bill_cuts(point, relaxation.survey.walls(point.units))
        )

    def _loosest_axis(self, master: Master, point: Point, relaxed_cost: float) -> int | None:
        """The choice whose width costs the relaxation most, if any does."""
        low, high = master.region
        if self.forks:  # The point may only stand for its region, at another plan's cost.
            relaxed_cost = self._relaxed_cost(point, master.region)
        gains = {}
        for axis in np.flatnonzero(high > low).tolist():
            pinned = np.arange(len(low)) == axis
            region = Region(np.where(pinned, point.units, low), np.where(pinned, point.units, high))
            gains[axis] = self._relaxed_cost(point, region) - relaxed_cost
        least = _noise(relaxed_cost, FAIR_GAP if self.forks else self._gap) / 10
        worthwhile = [axis for axis, gain in gains.items() if gain > least]
        if self.forks and not worthwhile:
            # Months that choose sizes of their own gain from any width, and most from the dearest.
            widths = np.abs(self.layout.unit_costs) * (high - low) * (1 + 9 * self.space.whole)
            return int(widths.argmax()) if widths.any() else None
        return max(worthwhile, key=lambda axis: gains[axis], default=None)

    def _note(self, node: _Node, violation: float, label: str, is_window: bool) -> None:
        bound, now = min(node.bound, self.others_bound), time.perf_counter()
        added = self._windows if is_window else None
        self._windows += is_window
        upper = self.best.cost if self.best else None
        self.rounds.append(Round(bound, upper, float(violation), added, label, now - self._began))
        self._began = now
        if self.run.on_round:
            self.run.on_round(self.rounds[-1])


def _noise(cost: float, gap: float) -> float:
    return gap * abs(cost) + 1e-9
