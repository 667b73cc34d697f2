"""Better sizes where units switch on and off.

The convex search sees neither a minimum load nor a running cost, so its sizes are only a start.
From there each size is moved in turn, and every trial is run and costed in truth.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from firmgrid.feedback.sizing.safety import safe_sizes
from firmgrid.feedback.sizing.search import search
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run

_FIRST_STRIDE, _LAST_STRIDE = 0.4, 0.02
_MOST_TRIALS = 150
_GOAL_MARGINS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0)
"""Shares of what the goal leaves that are held back for dumped output, in the order tried."""


def with_room_for_dumping(problem: Problem, run: Run) -> Plan | None:
    """A plan that meets the renewable goal, where dumped output made the first sizes miss it."""
    share = problem.renewable_share or 0.0
    for margin in _GOAL_MARGINS:
        stricter = replace(problem, renewable_share=share + margin * (1 - share))
        if (sizes := safe_sizes(stricter, run)) is None:
            return None
        if (plan := search(problem.installed(sizes), run).plan) or run.expired:
            return plan
    return None


def better_sizes(problem: Problem, plan: Plan, run: Run) -> Plan:
    trials = _Trials(problem, run)
    best = trials.plan(problem.catalogue.units(plan.sizes)) or plan
    stride = _FIRST_STRIDE
    with suppress(TimeoutError):
        while stride >= _LAST_STRIDE and trials.count < _MOST_TRIALS:
            before = best
            for axis in problem.catalogue.free.tolist():
                for sign in (1, -1):
                    first = best
                    while (
                        moved := trials.moved(best, axis, sign * stride)
                    ) and moved.cost < best.cost:
                        best = moved
                    if best is not first:
                        break
            stride /= 1 if best is not before else 2
    final = search(problem.installed(best.sizes), Run()).plan
    return min(plan, best, final or plan, key=lambda candidate: candidate.cost)


class _Trials:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self._known: dict[bytes, Plan | None] = {}
        loads = [name for name, item in problem.quantities.items() if item.kind == "load"]
        self._typical_kw = sum(float(np.abs(problem.nominal[name]).mean()) for name in loads)

    @property
    def count(self) -> int:
        return len(self._known)

    def plan(self, units: Floats) -> Plan | None:
        if (key := units.round(7).tobytes()) not in self._known:
            installed = self.problem.installed(self.problem.catalogue.sizes(units))
            self._known[key] = search(installed, Run(), rough=True).plan
        return self._known[key]

    def moved(self, plan: Plan, axis: int, stride: float) -> Plan | None:
        """One size moved by a share of itself. Others grow as far as safety then needs."""
        self.run.seconds_left()
        catalogue = self.problem.catalogue
        units, choice = catalogue.units(plan.sizes), catalogue.choices[axis]
        change = stride * max(units[axis], self._typical_kw / choice.unit)
        units[axis] += np.sign(change) * max(abs(change), 1.0) if choice.whole else change
        units = catalogue.snap(units)
        choices = [replace(own, low=low) for own, low in zip(catalogue.choices, units, strict=True)]
        choices[axis] = choice.fixed_at(units[axis])
        sizes = safe_sizes(self.problem.with_choices(choices), self.run)
        if sizes is None or self.count >= _MOST_TRIALS:
            return None
        return self.plan(catalogue.snap(catalogue.units(sizes)))
