"""The method `milp`: every disjunction by binaries and big-M, solved to global optimality."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.budgets import refuse_inexact_budgets
from firmgrid.open_loop.paper.attack import Attack
from firmgrid.open_loop.paper.big_m import BigM
from firmgrid.open_loop.paper.constraints import Constraints
from firmgrid.open_loop.paper.formulation import Formulation, admit, to_solution
from firmgrid.open_loop.paper.master import Decision, Master
from firmgrid.open_loop.paper.paths import first_scenario
from firmgrid.open_loop.paper.reply import Answer
from firmgrid.programs.linear import SolverError
from firmgrid.reduction import Candidate, Settings, reduce_nested


def solve_milp(problem: Problem, run: Run, settings: Settings | None = None) -> Solution:
    """Run Algorithm 1. With no `settings`, `admit` chooses them."""
    problem = replace(problem, ranges=problem.ranges.map(_simplest))
    settings = admit(problem, "milp", settings)
    refuse_inexact_budgets(problem)
    steps = _Milp(problem, run, settings)
    outcome = reduce_nested(
        steps, [first_scenario(problem)], settings=settings, on_round=run.on_round
    )
    return replace(
        to_solution(outcome, settings),
        lower_bound=outcome.last.bound if outcome.last else None,
        infeasible=outcome.stop == "infeasible",
    )


def _simplest(signal: Box) -> Box:
    """A budget that lets every step move is a box."""
    if all(moves >= steps.stop - steps.start for steps, moves in signal.allowances()):
        return Box(signal.nominal, signal.low, signal.high)
    return signal


class _Milp(Formulation):
    def __init__(self, problem: Problem, run: Run, settings: Settings) -> None:
        super().__init__(problem, run, settings)
        self._master = Master(problem, BigM(lazy=True))

    def decide(self, scenarios: Sequence[Scenario]) -> Candidate[Decision] | None:
        self._master.add(scenarios[-1])
        best = self._master.program.solve(self.run.seconds_left())
        if best is None:
            return None
        if np.isinf(best.bound):  # Time ran out before the first LP was solved.
            raise TimeoutError
        return Candidate(self._master.read(best.values), best.bound - self.problem.sunk_cost)

    def _search(self, g: Constraints, known: Flags) -> tuple[Attack, list[Floats]]:
        program = BigM(mip_rel_gap=1e-4, mip_abs_gap=self.settings.outer_tolerance / 10)
        attack = Attack(g, known, program)
        # Big-M rows alone bound σ poorly. This row follows from them once y is binary.
        program.row((1, attack.sigma), (-np.concatenate(attack.ceilings), attack.selector), high=0)
        return attack, [self._optimum(program)]

    def _answer(self, g: Constraints, scenario: Scenario) -> Flags:
        program = BigM()
        return Answer(g, scenario, program).read(self._optimum(program))

    def _optimum(self, program: BigM) -> Floats:
        best = program.search(self.run.seconds_left())
        if best is None:
            raise SolverError("HiGHS found no point in a program that always has one")
        if best.timed_out:
            raise TimeoutError
        return best.values
