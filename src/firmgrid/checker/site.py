"""The physics of the site for given values. Steps lie along the last axis."""

import math
from functools import cached_property

import numpy as np

from firmgrid.checker.assets import Ability, Kw, ability
from firmgrid.checker.findings import Gauge
from firmgrid.checker.lineups import lineups
from firmgrid.checker.response import Responder
from firmgrid.checker.sets import corners, nominal_values
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario


class Site:
    """A problem with the sizes and the import caps of one plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self.capacity_kwh, self.power_kw, self.assets_kw = plan.sizes
        self.min_kwh = problem.battery.soc_min * self.capacity_kwh
        self.max_kwh = problem.battery.soc_max * self.capacity_kwh
        self.cap_kw: Kw = np.maximum(plan.import_cap_kw, 0.0) if problem.demand else np.inf
        self.short, self.surplus = corners(problem)
        flows_kw = (
            np.abs(kw).max()
            for values in (self.short, self.surplus)
            for able in self.responder(values).own
            for kw in (able.load_kw, able.most_kw)
        )
        self.soc = Gauge("soc", "kWh", self.capacity_kwh)
        self.logic = Gauge("logic", "kW", self.power_kw)
        self.grid = Gauge("grid", "kW", float(max(*flows_kw, self.power_kw)))

    @property
    def final_kwh(self) -> float:
        """The least energy that the horizon may end with."""
        rule = self.problem.battery.soc_final
        if rule == "free":
            return -math.inf
        return self.plan.initial_kwh if rule == "initial" else rule * self.capacity_kwh

    @property
    def periodic(self) -> bool:
        rules = self.problem.battery
        return (rules.soc_initial, rules.soc_final) == ("free", "initial")

    def rating_kw(self, lost: str | None = None) -> Floats:
        """The battery's power in each step."""
        uptime = self.problem.ranges.get("battery_available")
        works = np.full(self.problem.timeline.steps, lost != "battery")
        return np.where(
            works if uptime is None else works & (uptime.nominal > 0), self.power_kw, 0.0
        )

    def abilities(self, values: Scenario, lost: str | None = None) -> list[Ability]:
        pairs = zip(self.problem.assets, self.assets_kw, strict=True)
        return [ability(asset, size_kw, values, lost) for asset, size_kw in pairs]

    def responder(self, values: Scenario, lost: str | None = None) -> Responder:
        own, grid = self.abilities(values, lost), self.problem.grid
        connection = Ability() if grid is None else own.pop(grid)
        return Responder(own, self._lineups, connection, values.sell_per_kwh, self.cap_kw)

    @cached_property
    def _lineups(self) -> list[list[float]]:
        nominal = self.abilities(nominal_values(self.problem))
        own = [at for at in range(len(nominal)) if at != self.problem.grid]
        units = [self.units(at) * (self.assets_kw[at] > 0) for at in own]
        return lineups([nominal[at] for at in own], units)

    def units(self, place: int) -> int:
        """In how many equal parts an asset can be switched on."""
        choice = self.problem.assets[place].choice
        return max(round(self.assets_kw[place] / choice.unit), 1) if choice.whole else 1

    def stored_kwh(self, values: Scenario, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        """What each step adds to the store."""
        dt = self.problem.timeline.lengths_hours
        gained = values.charge_efficiency * (dt * charge_kw)
        return gained - values.discharge_draw * (dt * discharge_kw)

    def moved_kwh(self, values: Scenario, battery_kw: Floats) -> Floats:
        """The same for a signed power."""
        return self.stored_kwh(values, np.maximum(battery_kw, 0.0), np.maximum(-battery_kw, 0.0))

    def swings_kwh(self, lost: str | None = None) -> tuple[Floats, Floats]:
        """The most that a step can store in a shortage, and the least in a surplus."""
        rating_kw = self.rating_kw(lost)
        most_kw = np.minimum(self.responder(self.short, lost).room_kw, rating_kw)
        least_kw = np.maximum(self.responder(self.surplus, lost).surplus_kw, -rating_kw)
        return self.moved_kwh(self.short, most_kw), self.moved_kwh(self.surplus, least_kw)

    def planned_kwh(self, values: Scenario) -> Floats:
        """The N + 1 energies under the plan's own powers."""
        stored = self.stored_kwh(values, self.plan.charge_kw, self.plan.discharge_kw)
        return self.plan.initial_kwh + np.cumulative_sum(stored, include_initial=True)
