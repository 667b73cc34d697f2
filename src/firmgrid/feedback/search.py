"""The fast path: cutting planes over the sizes, in regions that split where a gap remains."""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from firmgrid.feedback.corridor import Surveyor, exact_walls
from firmgrid.feedback.dispatch import dispatch
from firmgrid.feedback.master import Master, Point, Region, Rows
from firmgrid.feedback.relaxation import Relaxation
from firmgrid.feedback.safety import PV, halves, safe_point, safe_points
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.reduction import Round

GAP = 1e-8
"""Relative to the cost."""

MAX_ROUNDS = 500
MAX_REGIONS = 120


@dataclass(order=True)
class _Node:
    bound: float
    region: Region = field(compare=False)
    rows: Sequence[Rows] = field(compare=False)


def search(problem: Problem, run: Run) -> Solution:
    state = _Search(problem, run)
    everything = Region(problem.catalogue.low, problem.catalogue.high)
    queue = [_Node(_crude_bound(problem), everything, ())]
    closed_bound = math.inf
    for _ in range(MAX_REGIONS):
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
    if state.best is None and (point := safe_point(problem, run)):
        state.offer(point)
    bound = min(bound, state.cost)
    return Solution(
        plan=state.best,
        lower_bound=bound,
        stopped=TIMED_OUT if run.expired and not state.settles(bound) else None,
        rounds=tuple(state.rounds),
    )


class _Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.best: Plan | None = None
        self.rounds: list[Round] = []
        self.others_bound = math.inf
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
        return self.best is not None and self.cost - bound <= _noise(self.cost) + stubborn

    def explore(self, node: _Node) -> list[_Node]:
        """Raise the node's bound to its relaxed optimum, and return its parts if it needs any."""
        master = Master(self.problem, node.region, node.rows)
        found = self._minimise(node, master)
        if found is None or self.settles(node.bound):
            return []
        point, relaxed_cost = found
        earlier = self.best
        safe = self.offer(point)
        if self.settles(node.bound) or self.run.expired:
            return []
        axis = self._loosest_axis(master, point, relaxed_cost) if safe else PV
        if axis is not None:
            parts = halves(self.problem, node.region, point, axis)
        else:
            # The search here may have stopped early, against a plan that it has now beaten.
            parts = [node.region] if earlier and self.best is not earlier else []
        return [_Node(node.bound, part, master.rows) for part in parts]

    def _minimise(self, node: _Node, master: Master) -> tuple[Point, float] | None:
        relaxation = Relaxation(self.problem, node.region)
        best: tuple[Point, float] | None = None
        points = safe_points(master, lambda amount, label: self._note(node, amount, label, True))
        for count, (point, walls, bound) in enumerate(points):
            node.bound = max(node.bound, bound)
            if self.settles(node.bound):
                return best
            cuts = relaxation.cuts(point, walls, master.edges)
            cost = master.cost(point, cuts)
            best = (point, cost) if best is None or cost < best[1] else best
            excess = cost - bound if master.has_bills else 0.0
            self._note(node, max(excess, 0.0), "the dispatch costs more than its bound", False)
            # A region that is far from the best plan needs no precise optimum.
            slack = 0.05 * (self.cost - best[1]) if self.best else 0.0
            close = best[1] - node.bound <= max(_noise(best[1]) / 2, slack)
            if close or count >= MAX_ROUNDS or not master.cover(point, cuts):
                return best
            if self.run.expired and count:
                return best
        node.bound = math.inf
        return None

    def offer(self, point: Point) -> bool:
        """Keep the point's plan if it is the best so far. False if its sizes are not safe."""
        walls = exact_walls(self.problem, self.problem.catalogue.sizes(point.units))
        if not walls.safe:
            return False
        relaxed_cost = self._relaxed_cost(point, Region(point.units, point.units))
        if relaxed_cost + 0.9 * self._stubborn_gap < self.cost:
            plan = dispatch(self.problem, point, walls)
            if plan.cost < self.cost:
                self.best, self._stubborn_gap = plan, max(plan.cost - relaxed_cost, 0.0)
        return True

    def _relaxed_cost(self, point: Point, region: Region) -> float:
        problem, master = self.problem, Master(self.problem, region)
        least, most = (problem.catalogue.sizes(units).pv_kw for units in region)
        walls = Surveyor(problem, least, most).walls(problem.catalogue.sizes(point.units))
        return master.cost(point, Relaxation(problem, region).cuts(point, walls, master.edges))

    def _loosest_axis(self, master: Master, point: Point, relaxed_cost: float) -> int | None:
        """The choice whose width costs the relaxation most, if any does."""
        low, high = master.region
        gains = {}
        for axis in np.flatnonzero(high > low).tolist():
            pinned = np.arange(3) == axis
            region = Region(np.where(pinned, point.units, low), np.where(pinned, point.units, high))
            gains[axis] = self._relaxed_cost(point, region) - relaxed_cost
        worthwhile = [axis for axis, gain in gains.items() if gain > _noise(relaxed_cost) / 10]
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


def _noise(cost: float) -> float:
    return GAP * abs(cost) + 1e-9


def _crude_bound(problem: Problem) -> float:
    """The least capital, less the most that any flow could earn in each step."""
    nominal, catalogue = problem.nominal, problem.catalogue
    _, battery_kw, pv_kw = catalogue.sizes(catalogue.high)
    export_kw = battery_kw + pv_kw * nominal.pv_per_kw - nominal.load_kw
    export_kw = np.clip(export_kw, 0, problem.export_limit_kw)
    import_kw = np.clip(nominal.load_kw + battery_kw, 0, problem.import_limit_kw)
    earned = np.maximum(nominal.sell_per_kwh * export_kw, -nominal.buy_per_kwh * import_kw)
    weight = problem.bill_weight * problem.step_hours
    return float(problem.unit_costs @ catalogue.low - weight * np.maximum(earned, 0).sum())
