"""The physics of the site for given values. Steps lie along the last axis."""

import math
from functools import cached_property

import numpy as np

from firmgrid.checker.findings import Gauge
from firmgrid.checker.physics.assets import Ability, Kw, ability
from firmgrid.checker.physics.cells import Cells
from firmgrid.checker.physics.lineups import lineups
from firmgrid.checker.physics.response import Inverter, Responder
from firmgrid.checker.physics.sets import corners, nominal_values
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
        self.cells = Cells(problem, self.capacity_kwh, self.power_kw)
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

    def window_kw(self, values: Scenario, lost: str | None = None) -> tuple[Floats, Floats]:
        """The most charge and the most discharge, before any taper."""
        rules, rating_kw = self.problem.battery, self.rating_kw(lost)
        charge_kw = rating_kw if rules.charge_kw is None else np.minimum(rating_kw, rules.charge_kw)
        free = rules.charge_from_grid and rules.export_to_grid
        if free or self.problem.grid is None or lost == "grid":
            return charge_kw, rating_kw
        abilities = self.abilities(values, lost)
        load_kw = sum(able.load_kw for able in abilities)
        own_kw = sum(
            (able.most_kw for able in abilities if able.renewable), np.maximum(-load_kw, 0)
        )
        return (
            charge_kw if rules.charge_from_grid else np.minimum(charge_kw, own_kw),
            rating_kw if rules.export_to_grid else np.clip(load_kw, 0.0, rating_kw),
        )

    def abilities(self, values: Scenario, lost: str | None = None) -> list[Ability]:
        pairs = zip(self.problem.assets, self.assets_kw, strict=True)
        return [ability(asset, size_kw, values, lost) for asset, size_kw in pairs]

    def responder(self, values: Scenario, lost: str | None = None) -> Responder:
        own, grid = self.abilities(values, lost), self.problem.grid
        connection = Ability() if grid is None else own.pop(grid)
        inverter = None
        if (shared := self.problem.place(self.problem.battery.shares_with or "")) is not None:
            inverter = Inverter(shared - (grid is not None and grid < shared), self.power_kw)
        return Responder(own, self._lineups, connection, values.sell_per_kwh, self.cap_kw, inverter)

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

    def forced_kw(self, lost: str | None = None) -> tuple[Floats, Floats]:
        """The most c − d of a step in a shortage, and the least in a surplus."""
        short, surplus = self.responder(self.short, lost), self.responder(self.surplus, lost)
        return (
            np.minimum(short.room_kw, self.window_kw(self.short, lost)[0]),
            np.maximum(surplus.surplus_kw, -self.window_kw(self.surplus, lost)[1]),
        )

    def beyond_kw(self, lost: str | None = None) -> tuple[Floats, Floats]:
        """The deficit and the surplus that are more than the battery can give or take."""
        short, surplus = self.responder(self.short, lost), self.responder(self.surplus, lost)
        lacking_kw = -short.room_kw - self.window_kw(self.short, lost)[1]
        over_kw = surplus.surplus_kw - self.window_kw(self.surplus, lost)[0]
        return np.maximum(lacking_kw, short.past_inverter_kw), over_kw

    def swings_kwh(self, lost: str | None = None) -> tuple[Floats, Floats]:
        """What those powers add to the store, before any taper or leak."""
        most_kw, least_kw = self.forced_kw(lost)
        return self.cells.moved_kwh(self.short, most_kw), self.cells.moved_kwh(
            self.surplus, least_kw
        )

    def planned_kwh(self, values: Scenario) -> Floats:
        """The N + 1 energies under the plan's own powers."""
        plan = self.plan
        added_kwh = self.cells.added_kwh(values, plan.charge_kw, plan.discharge_kw)
        return np.append(plan.initial_kwh, self.cells.energies_kwh(plan.initial_kwh, added_kwh))
