"""Choose which fixed costs to pay, by branch and bound around any solver.

The solver never sees them. Each branch forbids some purchases and charges for some, and
leaves the rest free of charge, so its optimum bounds every plan in it from below.
"""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.money.purchases import Purchase
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.sizes import FIRST_ASSET
from firmgrid.reduction import Round

Solver = Callable[[Problem, Run], Solution]


def open_purchases(problem: Problem) -> list[Purchase]:
    """Those that the catalogue allows and does not force."""
    offer = problem.catalogue
    least, most = offer.matrix @ offer.low, offer.matrix @ offer.high
    return [item for item in problem.purchases if item.made(most) and not item.made(least)]


def refuse_open_purchases(problem: Problem, method: str) -> None:
    for item in open_purchases(problem):
        key = problem.assets[item.place - FIRST_ASSET].key if item.place else "battery"
        raise InputError(
            f"{key}.fixed_cost: the method {method} cannot choose whether to pay it. Use the "
            "method auto, or raise the size's min so that some is bought."
        )


def solve_with_fixed_costs(problem: Problem, solver: Solver, run: Run) -> Solution:
    return _Search(problem, solver, run).solve() if problem.purchases else solver(problem, run)


@dataclass(frozen=True, order=True)
class _Branch:
    """Purchases go by their places. `charged` is the sum of the fixed costs taken as paid."""

    bound: float
    charged: float = field(compare=False)
    undecided: frozenset[int] = field(compare=False)
    forbidden: frozenset[int] = field(default=frozenset(), compare=False)


class _Search:
    def __init__(self, problem: Problem, solver: Solver, run: Run) -> None:
        self.problem, self.solver, self.run = problem, solver, run
        self.purchases = {item.place: item for item in problem.purchases}
        self.solved: dict[frozenset[int], Solution] = {}
        self.waiting: list[_Branch] = []
        self.settled_bound = math.inf
        self.best = Solution(None)
        self.rounds: list[Round] = []
        self.began = time.monotonic()

    @property
    def cost(self) -> float:
        return self.best.plan.cost if self.best.plan else math.inf

    @property
    def bound(self) -> float:
        return min(self.settled_bound, self.cost, *(branch.bound for branch in self.waiting[:1]))

    def solve(self) -> Solution:
        # One that incentives more than repay is taken as paid, which keeps the bound true.
        undecided = frozenset(item.place for item in open_purchases(self.problem) if item.cost > 0)
        most = self.problem.catalogue.matrix @ self.problem.catalogue.high
        due = (item for at, item in self.purchases.items() if at not in undecided)
        self.waiting.append(_Branch(-math.inf, sum(i.cost for i in due if i.made(most)), undecided))
        stopped = None
        while self.waiting and self.waiting[0].bound < self.cost:
            if self.solved and self.run.expired:
                stopped = TIMED_OUT
                break
            stopped = self._explore(heapq.heappop(self.waiting)).stopped or stopped
        return replace(
            self.best if self.best.plan else self.solved[frozenset()],
            lower_bound=self.bound if math.isfinite(self.bound) else None,
            stopped=stopped,
            rounds=tuple(self.rounds),
        )

    def _explore(self, branch: _Branch) -> Solution:
        if branch.forbidden not in self.solved:
            self.solved[branch.forbidden] = self._solve_branch(branch)
        found = self.solved[branch.forbidden]
        if found.plan is None and found.infeasible:
            return found
        own = -math.inf if found.lower_bound is None else found.lower_bound + branch.charged
        bound = max(branch.bound, own)
        unpaid = [i for i in self._made(found.plan) if i.place in branch.undecided]
        if not unpaid:
            self.settled_bound = min(self.settled_bound, bound)
            return found
        item = max(unpaid, key=lambda item: item.cost)
        rest, forbidden = branch.undecided - {item.place}, branch.forbidden | {item.place}
        paid = _Branch(
            max(bound, own + item.cost), branch.charged + item.cost, rest, branch.forbidden
        )
        heapq.heappush(self.waiting, paid)
        heapq.heappush(self.waiting, _Branch(bound, branch.charged, rest, forbidden))
        return found

    def _solve_branch(self, branch: _Branch) -> Solution:
        waited = time.monotonic() - self.began
        most_due = branch.charged + sum(self.purchases[at].cost for at in branch.undecided)

        def overall(item: Round) -> Round:
            """A branch's round, with bounds that hold for the whole case."""
            upper = math.inf if item.upper_bound is None else item.upper_bound + most_due
            upper = min(upper, self.cost)
            return replace(
                item,
                lower_bound=min(max(item.lower_bound + branch.charged, branch.bound), self.bound),
                upper_bound=upper if math.isfinite(upper) else None,
                seconds=item.seconds + waited,
            )

        listener = self.run.on_round
        run = replace(
            self.run, on_round=(lambda item: listener(overall(item))) if listener else None
        )
        found = self.solver(self._relaxed(branch.forbidden), run)
        self.rounds += map(overall, found.rounds)
        if found.plan:
            self._offer(found, found.plan, branch.charged)
        return found

    def _offer(self, found: Solution, plan: Plan, charged: float) -> None:
        plan = replace(plan, cost=plan.cost + sum(item.cost for item in self._made(plan)))
        if plan.cost >= self.cost:
            return
        # A solver that was stopped may hand back a plan that is cheap because it is unsafe.
        if found.stopped and self.best.plan and not check(self.problem, plan).robust:
            return
        fractional = None if found.fractional_cost is None else found.fractional_cost + charged
        self.best = replace(found, plan=plan, fractional_cost=fractional)

    def _made(self, plan: Plan | None) -> list[Purchase]:
        return [item for item in self.purchases.values() if plan and item.made(plan.sizes.vector)]

    def _relaxed(self, forbidden: frozenset[int]) -> Problem:
        held = {at for place in forbidden for at in self.purchases[place].existing}
        choices = [
            choice.fixed_at(choice.low) if at in held else choice
            for at, choice in enumerate(self.problem.catalogue.choices)
        ]
        prices = [replace(item, fixed_cost=0.0) for item in self.problem.prices]
        return self.problem.with_choices(choices).with_prices(prices)
