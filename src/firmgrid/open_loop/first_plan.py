"""A safe plan from linear programs alone, for cases whose binaries may outlast the time limit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Flags
from firmgrid.model.equations import physics
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.dearest import dearest
from firmgrid.open_loop.goal import with_cheapest_flows
from firmgrid.open_loop.master import Master
from firmgrid.programs.linear import SolverError

_MOST_PASSES = 8


def selling_pays(problem: Problem) -> Flags:
    """The steps at which even the lowest selling price is above the highest buying price."""
    ranges = problem.ranges
    return (ranges.sell_per_kwh.low > ranges.buy_per_kwh.high) & (problem.grid is not None)


def first_plan(problem: Problem, run: Run) -> Plan | None:
    """Price each step as if its flow kept one sign, solve, and repeat with the signs found.

    Any part of a unit may run. Every such program keeps all the limits, so each pass gives a
    safe plan.
    """
    plans: list[Plan] = []
    selling, awkward = np.zeros(problem.steps, dtype=bool), selling_pays(problem)
    with suppress(TimeoutError, SolverError):
        for _ in range(_MOST_PASSES):
            master = Master(_one_price(problem, selling), relaxed=True)
            if (values := master.solve_quickly(run)) is None:
                break
            plan = with_cheapest_flows(problem, master.plan(values, 0.0))
            plans.append(replace(plan, cost=dearest(problem, plan)[1]))
            net_kw = physics.grid_kw(problem, plan.flows)
            selling, before = awkward & (net_kw < 1e-9), selling
            if np.array_equal(selling, before):
                break
    return min(plans, key=lambda plan: plan.cost, default=None)


def _one_price(problem: Problem, selling: Flags) -> Problem:
    """Whole boxes too, since a budget's box is safe for the budget."""
    ranges = problem.ranges.map(lambda signal: Box(signal.nominal, signal.low, signal.high))
    buy, sell = ranges.buy_per_kwh.high, ranges.sell_per_kwh.low
    buy = np.where(selling, sell, buy)
    prices = {"buy_per_kwh": Box.certain(buy), "sell_per_kwh": Box.certain(np.minimum(buy, sell))}
    return replace(problem, ranges=ranges | prices)
