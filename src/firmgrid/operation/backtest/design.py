"""Replay a design without foresight, and count its returns as it is operated."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from firmgrid.case import CaseFile
from firmgrid.case.values.signals import Signal
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.operation.backtest.baselines import Dispatch, reference_runs
from firmgrid.operation.backtest.replay import OnDay, replayed
from firmgrid.operation.backtest.result import battery_share
from firmgrid.operation.backtest.stage import Stage, read_stage
from firmgrid.operation.backtest.tables import outcome
from firmgrid.operation.backtest.worth import cost_before, running_cost
from firmgrid.results import Result
from firmgrid.results.figures.investment import Running, levelised_cost, returns_of
from firmgrid.results.figures.operated import Operated

LEAST_DAYS = 28


def is_replayable(problem: Problem) -> bool:
    # February may lose an hour to a clock change.
    return problem.policy == "feedback" and problem.timeline.hours >= 24 * LEAST_DAYS - 1


def stage_of(file: CaseFile, signals: Quantities[Signal] | None = None) -> Stage:
    """For a case that `is_replayable`. Raises `InputError` past the limits of operation."""
    spec = file.spec.model_copy(update={"policy": "feedback"})
    return read_stage(replace(file, spec=spec), signals)


def with_replay(result: Result, stage: Stage, on_day: OnDay | None = None) -> Result:
    if result.status != "robust" or result.plan is None or not is_replayable(result.problem):
        return result
    return replace(result, operated=Appraiser(stage, result.problem).operated(result.plan, on_day))


class Appraiser:
    """Replays plans of one problem in the year that its cost stands for.

    So loads have grown, sources have degraded and the battery has aged as much as in that cost.
    """

    def __init__(self, stage: Stage, problem: Problem) -> None:
        self._problem, self._health = problem, problem.battery.health
        self._stage = stage.scaled(_level_factors(stage, problem))

    def run(self, plan: Plan, on_day: OnDay | None = None) -> Dispatch:
        if not _needs_foresight(self._problem, plan):
            return Dispatch(plan.battery_kw, plan.flows, 0.0)
        site, window = self._stage.cast(plan.sizes, self._health)
        return replayed(site, window, self._stage.first, on_day=on_day).dispatch

    def cost(self, plan: Plan, run: Dispatch) -> float:
        return plan.cost + self._problem.bill_weight * self._shortfall(plan, run)

    def breach_kwh(self, plan: Plan, run: Dispatch) -> float:
        return outcome(*self._stage.cast(plan.sizes, self._health), run).breach_kwh

    def operated(
        self, plan: Plan, on_day: OnDay | None = None, run: Dispatch | None = None
    ) -> Operated:
        problem, run = self._problem, run or self.run(plan, on_day)
        site, window = self._stage.cast(plan.sizes, self._health)
        own, share = outcome(site, window, run), None
        if plan.sizes.battery_kwh and plan.sizes.battery_kw:
            others = reference_runs(site, window)[0]
            share = battery_share(own, {k: outcome(site, window, v) for k, v in others.items()})
        bills = physics.grid_bill(window, window.nominal, physics.grid_kw(window, run.flows))
        found = Operated(
            bill=own.bill,
            cost=self.cost(plan, run),
            share=share,
            breach_steps=own.breach_steps,
            breach_kwh=own.breach_kwh,
            monthly_bills=tuple(bills.by_month.tolist()),
        )
        running = running_cost(problem, plan.sizes, plan) + self._shortfall(plan, run)
        return self._with_returns(found, plan, Running(running, self._served_kwh(own.shed_kwh)))

    def _with_returns(self, found: Operated, plan: Plan, running: Running) -> Operated:
        problem, sizes = self._problem, plan.sizes
        stands = np.allclose(sizes.vector, problem.existing.vector, rtol=1e-12, atol=0)
        before = running.cost if stands else self._before
        saving = None if before is None else before - running.cost
        if problem.economics.basis != "lifetime":
            return replace(found, saving=saving)
        returns = {} if saving is None else returns_of(problem, sizes, saving)
        levelised = levelised_cost(problem, sizes, running)
        return replace(found, saving=saving, levelised_cost_per_kwh=levelised, **returns)

    @cached_property
    def _before(self) -> float | None:
        return cost_before(self._stage, self._problem, self._health)

    def _served_kwh(self, shed_kwh: float) -> float:
        return physics.load_kwh(Supply(self._problem, self._problem.nominal)) - shed_kwh

    def _shortfall(self, plan: Plan, run: Dispatch) -> float:
        """A replay beats the plan only with less reserve or a spent charge, which is no gain."""
        problem, sizes = self._problem, plan.sizes
        return max(running_cost(problem, sizes, run) - running_cost(problem, sizes, plan), 0.0)


def _needs_foresight(problem: Problem, plan: Plan) -> bool:
    """With no battery, only a bill that ties the steps together leaves anything to foresee."""
    sizes = plan.sizes
    if sizes.battery_kwh and sizes.battery_kw:
        return True
    return bool(problem.demand or problem.billing.bends) and any(
        at != problem.grid and not offer.renewable
        for at, offer in Supply(problem, problem.nominal).flexible()
    )


def _level_factors(stage: Stage, problem: Problem) -> dict[str, float]:
    """Growth and degradation scale every step alike. Gaps are filled in another way here."""
    factors: dict[str, float] = {}
    for name, measured in stage.flows.items():
        if (known := measured != 0).any():
            factor = float(np.median(problem.nominal[name][known] / measured[known]))
            factors |= {name: factor} if abs(factor - 1) > 1e-9 else {}
    return factors
