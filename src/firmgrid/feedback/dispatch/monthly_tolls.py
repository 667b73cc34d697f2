"""The cheapest dispatch under a bill that bends, by a toll on each of the month's totals.

Any tolls give a dispatch. A small LP mixes those found so far, month by month, at the least
bill, and its prices are the next tolls. A renewable goal is one more total.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.feedback.dispatch.renewable_goal import (
    PROHIBITIVE,
    blend,
    fossil_budget_kwh,
    meets_goal,
    plan_within_goal,
)
from firmgrid.feedback.dispatch.runner import Runner
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations import physics
from firmgrid.model.equations.storage import planned_kwh
from firmgrid.model.plan import Plan
from firmgrid.programs.bill_terms import BillTerms
from firmgrid.programs.linear import Program
from firmgrid.programs.piecewise import Regime

_MOST_TRIES = 60
_MOST_TRIES_IF_NOT_CONVEX = 6
_CLOSE = 1e-6


class MonthlyTolls(NamedTuple):
    on_totals: Floats
    fossil: float = 0.0


class Mix(NamedTuple):
    """`cost` is the horizon's, but for the peaks' `cost_per_kw` and the fixed charges.

    `shares` has a row for each dispatch and a column for each month. `rest` is what `cost` has
    beyond the least tolled cost of a dispatch. `fits` is the regime that the mix is truly in.
    """

    tolls: MonthlyTolls
    cost: float
    rest: float
    shares: Floats
    fits: Regime


class _Try(NamedTuple):
    """By month, at the steps' own prices. `edges_kwh` are the energies between months."""

    plan: Plan
    costs: Floats
    fossil_kwh: Floats
    totals: Floats
    edges_kwh: Floats

    def tolled(self, tolls: MonthlyTolls) -> float:
        fossil = tolls.fossil * self.fossil_kwh.sum()
        return float(self.costs.sum() + tolls.on_totals @ self.totals + fossil)


class Mixer:
    """For the point of `runner`, in its regime. `money` is a unit that suits a month's bill."""

    def __init__(self, runner: Runner, terms: BillTerms, money: float, within_goal: bool) -> None:
        self.runner, self.terms, self.money, problem = runner, terms, money, runner.problem
        self._edges = np.append(problem.costing.months.first_step, problem.steps)
        self._has_goal = within_goal and problem.renewable_share is not None
        self._tries: list[_Try] = []

    def tolled(self, tolls: MonthlyTolls) -> Runner:
        if not tolls.on_totals.any():
            return self.runner
        # Rounding must neither make a price negative, nor selling pay more than buying.
        noise = 1e-9 * self.runner.bands.dearest_per_kwh
        buy, sell = (p * (np.abs(p) > noise) for p in self.terms.totals.prices(tolls.on_totals))
        return self.runner.repriced(buy, np.where(np.abs(sell - buy) > noise, sell, buy))

    def settle(self, tolls: MonthlyTolls, floor: float = math.inf) -> Mix:
        """Start from `tolls`, and stop once the cost is proved halfway up from `floor`."""
        if not len(self.terms.totals) and not self._has_goal:
            return self._mix(tolls)
        runner = self.tolled(tolls)
        self._try(runner, tolls)
        mix, best, proved = self._mix(tolls), None, -math.inf
        while True:
            # Tolls that come back as they went need no second dispatch.
            if not _same(mix.tolls, tolls):
                runner = self.tolled(tolls := mix.tolls)
                self._try(runner, tolls)
            least = min(own.tolled(tolls) for own in self._tries)
            if least + mix.rest > proved:
                best, proved = (tolls, least), least + mix.rest
            close = max(_CLOSE * (abs(mix.cost) + self.money), (mix.cost - floor) / 2)
            most = _MOST_TRIES if runner.exact else _MOST_TRIES_IF_NOT_CONVEX
            if mix.cost - proved <= close or len(self._tries) >= most:
                break
            if _same((mix := self._mix(tolls)).tolls, tolls):
                best = tolls, least
                break
        assert best is not None
        return mix._replace(tolls=best[0], rest=mix.cost - best[1])

    def best_plan(self, tolls: MonthlyTolls) -> Plan | None:
        """None if no dispatch was found that meets the goal."""
        runner, mix = self.runner, self.settle(tolls)
        if not self._tries:
            return runner.plan()
        plans = [own.plan for own in self._tries]
        shares = mix.shares[:, runner.problem.timeline.month]
        plans.append(blend(self.tolled(mix.tolls), plans[: len(shares)], shares, mix.tolls.fossil))
        plans = [plan for plan in plans if meets_goal(runner.supply, plan)]
        plans = plans or list(filter(None, [plan_within_goal(self.tolled(mix.tolls))]))
        priced = (runner.priced(plan.initial_kwh, plan.battery_kw, plan.flows) for plan in plans)
        return min(priced, key=lambda plan: plan.cost, default=None)

    def _try(self, tolled: Runner, tolls: MonthlyTolls) -> None:
        runner, problem, plan = self.runner, self.runner.problem, tolled.plan(tolls.fossil)
        per_hour = runner.cost_per_hour(plan), physics.fossil_kw(runner.supply, plan.flows)
        costs, fossil_kwh = np.add.reduceat(problem.lengths_hours * per_hour, self._edges[:-1], 1)
        totals = self.terms.totals.of(physics.grid_kw(problem, plan.flows))
        edges_kwh = planned_kwh(problem, plan)[self._edges]
        self._tries.append(_Try(plan, costs, fossil_kwh, totals, edges_kwh))

    def _mix(self, tolls: MonthlyTolls) -> Mix:
        """If the LP fails, `tolls` stay. Any tolls give a true bound, if a weaker one."""
        with suppress(SolverError):
            if mix := self._solve_mix():
                return mix
        shares = np.eye(len(self._tries), 1) * np.ones(len(self._edges) - 1)
        return Mix(tolls, math.inf, math.inf, shares, self.runner.point.regime)

    def _solve_mix(self) -> Mix | None:
        terms, tries, point, money = self.terms, self._tries, self.runner.point, self.money
        program, function = Program(presolve="off"), terms.function
        peaks = program.variables(len(point.peaks_kw), point.peaks_kw, point.peaks_kw)
        columns = terms.add_to(program, 1 / money, peaks)
        function.hold(program, columns, point.regime)
        costs = np.reshape([own.costs for own in tries], (len(tries), len(self._edges) - 1))
        # Costs count from the first dispatch's, so that the LP sees their differences.
        shares = program.variables(costs.size, cost=(costs - costs[:1]).ravel() / money)
        shares, first_row = shares.reshape(costs.shape), program.row_count
        if len(terms.totals):
            totals = np.array([own.totals for own in tries]) / terms.total_units
            program.set_bounds(sums := columns[terms.total_places], -np.inf, np.inf)
            program.rows((1, sums), (-totals.T, shares.T[terms.totals.month]), low=0, high=0)
        goal_row = program.row_count
        kwh = self._add_goal(program, shares) if self._has_goal else math.inf
        if tries:
            self._join_months(program, shares)
        if (best := program.search()) is None:
            return None
        duals = money * np.append(program.duals(), 0.0)
        fossil = max(-float(duals[goal_row]) / kwh, 0.0)
        tolls = MonthlyTolls(duals[first_row:goal_row] / terms.total_units, fossil)
        cost, found = money * best.objective + costs[:1].sum(), best.values[shares].clip(0, 1)
        rest = cost - float((found * costs).sum())
        for own, share in zip(tries, found, strict=True):
            rest -= tolls.on_totals @ (own.totals * share[terms.totals.month])
            rest -= fossil * own.fossil_kwh @ share
        return Mix(tolls, cost, rest, found, function.regime_at(best.values[columns]))

    def _add_goal(self, program: Program, shares: Ints) -> float:
        """Add the goal's row, which may be passed at a high price, and return its unit."""
        budget_kwh, slack_kwh = fossil_budget_kwh(self.runner.supply)
        fossil_kwh = np.array([own.fossil_kwh for own in self._tries])
        unit = float(fossil_kwh.max()) / 1e4 or 1.0
        price = PROHIBITIVE * self.runner.dearest_per_kwh
        excess = program.variables(1, cost=price * unit / self.money)
        program.row((fossil_kwh / unit, shares), (-1, excess), high=(budget_kwh + slack_kwh) / unit)
        return unit

    def _join_months(self, program: Program, shares: Ints) -> None:
        """Each month is a whole mix, and begins with the energy that the one before it leaves."""
        program.rows((1, shares.T), low=1, high=1)
        edges = np.array([own.edges_kwh for own in self._tries])
        unit = self.runner.walls.sizes.battery_kwh or 1.0
        moved = np.round((edges - edges[0]) / unit, 9).T
        if len(moved) > 2:
            ends = (moved[1:-1], shares.T[:-1]), (-moved[1:-1], shares.T[1:])
            program.rows(*ends, low=0, high=0)
        if self.runner.problem.battery.periodic:
            spare = max(edges[0, -1] - edges[0, 0], 0.0) / unit
            program.row((moved[-1], shares[:, -1]), (-moved[0], shares[:, 0]), low=-spare)


def _same(first: MonthlyTolls, second: MonthlyTolls) -> bool:
    own, other = (np.append(*tolls) for tolls in (first, second))
    return bool(np.allclose(own, other, rtol=1e-9, atol=1e-11 * np.abs(own).max()))
