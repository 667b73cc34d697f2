"""What the two formulations share: the four steps, their limits, and the answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.open_loop.paper.attack import Attack
from firmgrid.open_loop.paper.constraints import Constraints
from firmgrid.open_loop.paper.master import Decision
from firmgrid.open_loop.paper.push import pushed
from firmgrid.open_loop.refusals import (
    refuse_all_but_sources_and_users,
    refuse_limit_budgets,
    refuse_more_steps,
    refuse_negative_peaks,
)
from firmgrid.programs.money_units import bill_unit
from firmgrid.reduction import Candidate, Finding, Outcome, Reply, Settings
from firmgrid.text import counted

MAX_STEPS = 700
"""A little over a week at 15 minutes."""

ROUNDS_BEYOND_THE_PAPER = 500

_LABELS = {
    "soc_min": "state of charge below its minimum",
    "soc_max": "state of charge above its maximum",
    "import_limit": "import above its limit",
    "export_limit": "export above its limit",
    "wrong_sign": "grid flow against its logic",
}


class Formulation(ABC):
    """`firmgrid.reduction.Steps` for a microgrid. A witness marks modes (rows) in each step."""

    def __init__(self, problem: Problem, run: Run, settings: Settings) -> None:
        self.problem, self.run, self.settings = problem, run, settings

    @abstractmethod
    def decide(self, scenarios: Sequence[Scenario]) -> Candidate[Decision] | None: ...

    @abstractmethod
    def _search(self, g: Constraints, known: Flags) -> tuple[Attack, list[Floats]]:
        """Build step 3, and return it with its solutions."""

    @abstractmethod
    def _answer(self, g: Constraints, scenario: Scenario) -> Flags:
        """Solve step 4."""

    def guess(self, decision: Decision) -> Flags:
        known = np.zeros((len(Constraints(self.problem, decision).modes), self.problem.steps), bool)
        known[:2] = decision.directions
        return known

    def attack(self, decision: Decision, witnesses: Sequence[Flags]) -> Finding[Scenario]:
        # The logic is a product over steps, so witnesses may be spliced.
        g, known = Constraints(self.problem, decision), np.any(witnesses, axis=0)
        attack, solutions = self._search(g, known)
        # σ is worked out again from each scenario, so that no solver's slack counts.
        path = max(map(attack.read, solutions), key=lambda path: g.rows(path, known).worst()[2])
        family, index, _ = g.rows(path, known).worst()
        path = pushed(attack, path, family, index)
        family, index, sigma = g.rows(path, known).worst()
        if sigma <= self.settings.outer_tolerance:
            cost = g.plan.cost + max(sigma, 0) * bill_unit(self.problem)
            return Finding(path, sigma, "no path was found that breaks the plan", cost)
        if family == "cost":
            return Finding(path, sigma, "cost above its bound")
        when = self.problem.timeline.instant(index + family.startswith("soc"))
        return Finding(path, sigma, f"{_LABELS[family]} at {when:%d %b %H:%M}")

    def reply(self, decision: Decision, scenario: Scenario) -> Reply[Flags]:
        g = Constraints(self.problem, decision)
        modes = self._answer(g, scenario)
        return Reply(modes, g.rows(scenario, modes).worst()[2])


def admit(problem: Problem, method: str, settings: Settings | None) -> Settings:
    """Refuse what neither formulation can solve, and choose the settings if none are given.

    The paper's ten rounds suit its own kind of case: a box, with 0 ≤ sell ≤ buy.
    """
    refuse_all_but_sources_and_users(problem, method)
    refuse_limit_budgets(problem, method)
    refuse_more_steps(problem, method, MAX_STEPS)
    refuse_negative_peaks(problem, method)
    if settings:
        return settings
    buy, sell = problem.ranges.buy_per_kwh.high, problem.ranges.sell_per_kwh.low
    budgets = any(signal.allowances() for signal in problem.ranges.values())
    if budgets or (sell < 0).any() or (sell > buy).any():
        return Settings(outer_rounds=ROUNDS_BEYOND_THE_PAPER)
    return Settings()


def to_solution(outcome: Outcome[Decision, Scenario], settings: Settings) -> Solution:
    """The last plan, safe or not. The caller adds what its solver can prove."""
    stopped = {
        "time_limit": TIMED_OUT,
        "round_limit": f"the limit of {counted(settings.outer_rounds, 'round')} was reached",
    }
    plan = outcome.last.decision.plan if outcome.last else None
    if plan and outcome.stop == "converged":
        plan = replace(plan, cost=outcome.rounds[-1].upper_bound or plan.cost)
    return Solution(
        plan=plan,
        stopped=stopped.get(outcome.stop),
        rounds=outcome.rounds,
        scenarios=outcome.scenarios,
    )
