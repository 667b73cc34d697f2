"""Whether a changed case has any safe plan."""

from dataclasses import replace

import numpy as np

from firmgrid.model.assets import Generator
from firmgrid.model.battery import RESERVE
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.solving.methods import run_method


def without_costs(problem: Problem) -> Problem:
    """Any feasible plan is then optimal, so each solve ends at the first."""
    free = Box.certain(np.zeros(problem.steps))
    prices = {
        name: free for name, item in problem.quantities.items() if item.kind in ("price", "sell")
    }
    for at in problem.of_kind(Generator) if problem.renewable_share is None else ():
        problem = problem.with_asset(at, min_load=0.0, running_per_kw_hour=0.0)
    problem = problem.with_prices([Prices()] * len(problem.prices))
    return replace(
        problem,
        ranges=problem.ranges | prices,
        battery=replace(problem.battery, wear_per_kwh=0.0),
        economics=Economics(),
        tariff=None,
    )


def end_free(problem: Problem) -> Problem:
    return replace(problem, battery=replace(problem.battery, soc_final="free"))


def without_reserve(problem: Problem) -> Problem:
    battery = replace(problem.battery, reserved=False)
    return replace(problem, battery=battery, ranges=problem.ranges.without(RESERVE.name))


class Trials:
    """Each raises `TimeoutError` once `run` has expired."""

    def __init__(self, run: Run) -> None:
        self.run = run

    def works(self, problem: Problem) -> bool:
        self.run.seconds_left()
        if problem.policy == "feedback":
            from firmgrid.feedback.sizing.safety import safe_sizes

            # More than one tank cannot be counted, so a change that leads there is no remedy.
            several = any(len(problem.binding_tanks(outage)) > 1 for outage in problem.outages)
            return not several and safe_sizes(problem, self.run) is not None
        return run_method(problem, "auto", self.run).plan is not None

    def first_failure(self, problem: Problem) -> int | None:
        """The first step that no plan reaches the end of; None if only a wider rule fails."""
        problem = replace(end_free(problem), outages=(), renewable_share=None)
        served, failed = 0, problem.steps
        if self.works(problem):
            return None
        while failed - served > 1:
            middle = (served + failed) // 2
            if self.works(problem.window(0, middle)):
                served = middle
            else:
                failed = middle
        self.run.seconds_left()
        return served
