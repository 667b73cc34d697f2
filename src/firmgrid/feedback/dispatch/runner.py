"""Dispatches that can be executed, for one point of the search."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.walls import Walls
from firmgrid.feedback.dispatch.energy_grid import good_energies
from firmgrid.feedback.dispatch.market import Bands, Market
from firmgrid.feedback.dispatch.nominal_plan import clean_power_kw, nominal_plan
from firmgrid.feedback.dispatch.recursion import Ends, best_energies
from firmgrid.model.arrays import Floats
from firmgrid.model.billing.peaks import onto_steps
from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.storage import ending_cost
from firmgrid.model.equations.supply import offered_kw
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.problem import Problem
from firmgrid.programs.piecewise import Regime

_FEWEST_LEVELS, _MOST_LEVELS = 48, 1024
_LEVEL_STEPS = 1_500_000
"""How many levels times steps a grid of energies may have, above its fewest levels."""


class Point(NamedTuple):
    """The open choices, the billed peaks, the first energy, and the regime of the bill if any."""

    units: Floats
    peaks_kw: Floats
    start_kwh: float
    regime: Regime = ()


def over_cap_per_kwh(problem: Problem) -> Floats:
    """Passing a cap in one step costs as much as raising every peak that covers it."""
    per_kw = np.zeros(problem.costing.spans)
    for peak in problem.peaks:
        per_kw[peak.spans] += peak.cost_per_kw
    return onto_steps(problem.costing, per_kw) / problem.lengths_hours


class Runner:
    """Runs the sizes of `point` inside `walls`, under a toll on what is not renewable."""

    def __init__(self, bands: Bands, point: Point, walls: Walls, rough: bool = False) -> None:
        self.bands, self.point, self.walls = bands, point, walls
        self.supply, self.problem = bands.supply, walls.problem
        self._rough = rough

    @property
    def exact(self) -> bool:
        """Whether `plan` is the best dispatch, and not only a very good one."""
        return self.bands.convex

    @cached_property
    def tolls(self) -> Tolls:
        return self.planned_tolls()

    def planned_tolls(self) -> Tolls:
        if not self.problem.peaks:
            return Tolls(over_cap=0.0)
        problem, shape_kw, top_kw = self.problem, None, None
        if problem.costing.intervals:
            shape_kw = self._residual_kw()
            top_kw = problem.import_limit_kw(self.supply.values, self.walls.sizes)
        caps_kw = problem.import_caps_kw(self.point.peaks_kw, shape_kw, top_kw)
        return Tolls(caps_kw, over_cap_per_kwh(problem))

    def _residual_kw(self) -> Floats:
        """The load less all renewable output. Caps of this shape ask for steady powers."""
        sizes, offers = self.walls.sizes, self.supply.flexible()
        free_kw = sum(offered_kw(at, offer, sizes) for at, offer in offers if offer.renewable)
        return np.zeros(self.problem.steps) + self.supply.net_load.at(sizes) - free_kw

    def repriced(self, buy_per_kwh: Floats, sell_per_kwh: Floats) -> "Runner":
        """A runner that chooses by other prices for the grid. Its plans' costs mean nothing."""
        bands = self.bands.repriced(buy_per_kwh, sell_per_kwh)
        runner = type(self)(bands, self.point, self.walls, self._rough)
        runner.tolls = self.tolls
        return runner

    @cached_property
    def dearest_per_kwh(self) -> float:
        """Above any price that a stored kWh can have without a toll."""
        price = self.bands.dearest_per_kwh + np.max(self.tolls.over_cap)
        return 2 * float(price + self.problem.battery.wear_per_kwh) * self._most_loss or 1.0

    @cached_property
    def _most_loss(self) -> float:
        inverter = self.problem.battery.best_efficiency
        return 1 / (inverter * float(self.supply.values.charge_efficiency.min()))

    def setting(self, fossil: float = 0.0, weight: float = 1.0) -> tuple[Market, Ends]:
        floor_kwh, ceiling_kwh = self.walls.corridor
        start_kwh = float(min(max(self.point.start_kwh, floor_kwh[0]), ceiling_kwh[0]))
        goal_kwh = start_kwh if self.problem.battery.periodic else -np.inf
        penalty = weight * self.dearest_per_kwh + 2 * fossil * self._most_loss
        market = self.bands.market(self.point.units, self.tolls._replace(fossil=fossil), weight)
        if (wish := self.problem.battery.terminal_cost) is None:
            return market, Ends(start_kwh, goal_kwh, penalty)
        wish_kwh, per_kwh = wish.soc * self.walls.sizes.battery_kwh, weight * wish.per_kwh
        return market, Ends(start_kwh, goal_kwh, penalty + per_kwh, wish_kwh, per_kwh)

    def plan(self, fossil: float = 0.0) -> Plan:
        """The best dispatch where every step is convex, and a very good one elsewhere.

        There a program on a grid picks each step's units and direction. With those held the step
        is convex, so the exact recursion can finish the job.
        """
        (market, ends), steps = self.setting(fossil), self.problem.steps
        if self.bands.convex:
            return self._execute(market, ends, np.ones(steps), fossil)
        levels = min(_LEVEL_STEPS // steps, _MOST_LEVELS) * (not self._rough)
        energies = good_energies(market, self.walls.corridor, ends, max(levels, _FEWEST_LEVELS))
        battery_kw = self.power_kw(energies)
        plans = []
        # A step that rests on a kink tries each side in turn.
        for nudge_kw in (1e-7,) if self._rough else (1e-7, -1e-7, 1e-7):
            flows = self.flows(battery_kw, fossil)
            held = self._held(market, flows, nudge_kw)
            plans.append(self._execute(held, ends, battery_kw + nudge_kw, fossil))
            battery_kw = plans[-1].battery_kw
        return min(plans, key=lambda plan: self.tolled_cost(plan, fossil))

    def tolled_cost(self, plan: Plan, fossil: float) -> float:
        """The horizon's bill as the recursion sees it: with tolls, and with no demand charge."""
        per_hour = self.cost_per_hour(plan) + fossil * physics.fossil_kw(self.supply, plan.flows)
        return float(np.sum(self.problem.lengths_hours * per_hour))

    def cost_per_hour(self, plan: Plan) -> Floats:
        """Each step at its own prices, with wear, the toll on passing its cap and the ending."""
        problem, tolls = self.problem, self.tolls
        over_kw = np.maximum(physics.grid_kw(problem, plan.flows) - tolls.cap_kw, 0)
        flows = physics.costs_per_hour(self.supply, plan.sizes, plan.flows).sum(axis=0)
        wear = problem.battery.wear_per_kwh * plan.discharge_kw
        per_hour = np.asarray(flows + wear + tolls.over_cap * over_kw)
        per_hour[-1] += ending_cost(problem, plan) / problem.bill_weight / problem.lengths_hours[-1]
        return per_hour

    def power_kw(self, energies: Floats) -> Floats:
        energies = np.clip(energies, *self.walls.corridor)
        hours, rules = self.problem.lengths_hours, self.problem.battery
        kw = physics.power_kw(self.supply.values, np.diff(energies) + hours * rules.drain_kw, hours)
        if rules.loss_curve:  # As the market has it.
            kw *= np.where(kw > 0, 1 / rules.best_efficiency, rules.best_efficiency)
        return clean_power_kw(self.supply, self.walls.sizes, kw)

    def flows(self, battery_kw: Floats, fossil: float) -> Flows:
        return serve(self.supply, self.walls.sizes, battery_kw, self.tolls._replace(fossil=fossil))

    def priced(self, start_kwh: float, battery_kw: Floats, flows: Flows) -> Plan:
        return nominal_plan(self.supply, self.walls, start_kwh, battery_kw, flows)

    def _held(self, market: Market, flows: Flows, nudge_kw: float) -> Market:
        """The market with the units of `flows` running, and priced as the grid now flows."""
        kw, price = market.kw.copy(), market.price.copy()
        for band, at in enumerate(self.bands.places):
            if at in self.supply.switching and (size_kw := self.walls.sizes.assets_kw[at]):
                kw[band] *= flows.running_kw[at] / size_kw
        if market.sold >= 0:
            sell, buy = market.price[market.sold], market.price[market.bought]
            buying = physics.grid_kw(self.problem, flows) + nudge_kw > 0
            price[market.sold] = np.where(buying, np.minimum(buy, sell), sell)
            cheapest = np.maximum(buy, price[market.sold])
            price[market.over_cap] = cheapest + (market.price[market.over_cap] - buy)
            price[market.bought] = cheapest
        return market._replace(kw=kw, price=price, lineups=np.ones((1, len(kw))))

    def _execute(self, market: Market, ends: Ends, leans: Floats, fossil: float) -> Plan:
        energies = best_energies(market, self.walls.corridor, ends, leans)
        if energies[-1] < ends.goal_kwh - 1e-9:
            # A period that cannot get back to its start can always get back to its end.
            ends = ends._replace(start_kwh=energies[-1], goal_kwh=energies[-1])
            energies = best_energies(market, self.walls.corridor, ends, leans)
        battery_kw = self.power_kw(energies)
        return self.priced(ends.start_kwh, battery_kw, self.flows(battery_kw, fossil))
