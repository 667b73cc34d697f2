"""The method `nlp`: every disjunction by simplex weights, solved to a local optimum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Solution
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.open_loop.budgets import in_bill
from firmgrid.open_loop.paper.attack import Attack
from firmgrid.open_loop.paper.big_m import BigM
from firmgrid.open_loop.paper.constraints import Constraints, least_known
from firmgrid.open_loop.paper.formulation import Formulation, admit, to_solution
from firmgrid.open_loop.paper.ipopt import import_casadi
from firmgrid.open_loop.paper.master import Decision, Master
from firmgrid.open_loop.paper.paths import first_scenario
from firmgrid.open_loop.paper.reply import Answer
from firmgrid.open_loop.paper.smooth import Local, Smooth
from firmgrid.open_loop.paper.whole_sizes import make_whole
from firmgrid.open_loop.refusals import refuse_budgets
from firmgrid.reduction import Candidate, Settings, reduce_nested


def solve_nlp(
    problem: Problem, run: Run, settings: Settings | None = None, seed: int = 0
) -> Solution:
    """Run the loop with fractional sizes, and again with whole ones from its scenarios."""
    refuse_budgets(problem, "nlp")
    settings = admit(problem, "nlp", settings)
    import_casadi()
    steps = _Nlp(problem, run, settings, seed)
    first = [first_scenario(problem)]
    outcome = reduce_nested(steps, first, settings=settings, on_round=run.on_round)
    rounds = outcome.rounds
    fractional_cost = rounds[-1].upper_bound if outcome.stop == "converged" else None
    catalogue = problem.catalogue
    if outcome.last and (catalogue.whole & (catalogue.low < catalogue.high)).any():
        steps.whole = True
        outcome = reduce_nested(steps, outcome.scenarios, settings=settings, on_round=run.on_round)
        rounds += outcome.rounds
    solution = to_solution(outcome, settings)
    solution = replace(solution, rounds=rounds, fractional_cost=fractional_cost)
    return _judge_failure(problem, run, solution) if outcome.stop == "infeasible" else solution


def _judge_failure(problem: Problem, run: Run, solution: Solution) -> Solution:
    """A local solver that finds no point proves nothing, so HiGHS tries the same scenarios."""
    master = Master(problem, BigM(lazy=True))
    for scenario in solution.scenarios:
        master.add(scenario)
    try:
        if master.program.solve(run.seconds_left()) is None:
            return replace(solution, infeasible=True)
    except TimeoutError:
        return replace(solution, stopped=TIMED_OUT)
    return replace(solution, stopped="Ipopt found no plan, though the method milp may")


class _Nlp(Formulation):
    def __init__(self, problem: Problem, run: Run, settings: Settings, seed: int) -> None:
        super().__init__(problem, run, settings)
        self.whole = False
        self._random = np.random.default_rng(seed)
        loads = [problem.ranges[name] for name in in_bill(problem, ("load",))]
        high_kw, low_kw = sum(load.high for load in loads), sum(load.low for load in loads)
        least = problem.catalogue.sizes(problem.catalogue.low)
        self._unit_kw = float(max(np.max(high_kw), -np.min(low_kw), least.battery_kw)) or 1.0

    def decide(self, scenarios: Sequence[Scenario]) -> Candidate[Decision] | None:
        program = Smooth()
        master = Master(self.problem if self.whole else _fractional(self.problem), program)
        for scenario in scenarios:
            master.add(scenario)
        local = Local(program, self._unit_kw, self.run)
        sizes = master.frame.units[master.problem.catalogue.whole]
        values = make_whole(local, sizes)
        if values is None:
            return None
        decision = master.read(values)
        return Candidate(decision, decision.plan.cost)

    def _search(self, g: Constraints, known: Flags) -> tuple[Attack, list[Floats]]:
        program = Smooth()
        attack = Attack(g, known, program)
        local = Local(program, self._unit_kw, self.run)

        def start(path: Scenario, weights: Floats) -> Floats:
            values = np.clip(0.0, local.low, local.high)
            for name, columns in attack.columns.items():
                values[columns] = path[name]
            values = local.weighted(values)
            values[attack.selector] = weights
            return values

        # From a point that breaks rows, Ipopt drifts off the weights that it was given. So it
        # first finds the scenario for each family's row, and frees the weights from the best.
        ends = _dearer_ends(g, known)
        found = [local.climb(start(ends, y), hold_weights=True) for y in _family_weights(attack)]
        starts = [min(found, key=local.objective)]
        for _ in range(self.settings.restarts):
            path = self.problem.ranges.map(lambda s: self._random.uniform(s.low, s.high))
            starts.append(start(path, self._random.dirichlet(np.ones(len(attack.selector)))))
        return attack, found + [local.climb(values) for values in starts]

    def _answer(self, g: Constraints, scenario: Scenario) -> Flags:
        program = Smooth()
        answer = Answer(g, scenario, program)
        local = Local(program, self._unit_kw, self.run)
        return answer.read(local.climb((local.low + np.minimum(local.high, local.low + 1)) / 2))


def _family_weights(attack: Attack) -> Iterator[Floats]:
    """For each family, all the weight on the row that may be violated most."""
    first = 0
    for ceilings in attack.ceilings:
        yield np.eye(1, len(attack.selector), first + int(ceilings.argmax()))[0]
        first += len(ceilings)


def _dearer_ends(g: Constraints, known: Flags) -> Scenario:
    """The cost has a local maximum at each end of a step's flow, so start at the higher."""
    base, short, flush = first_scenario(g.problem), *map(g.problem.corner, (DRAIN, FILL))

    def ends(high: Flags | bool) -> Scenario:
        return base | {name: np.where(high, short[name], flush[name]) for name in g.names}

    high, low = (least_known(g.step_costs(ends(end)), known) for end in (True, False))
    return ends(high >= low)


def _fractional(problem: Problem) -> Problem:
    return problem.with_choices([replace(c, whole=False) for c in problem.catalogue.choices])
