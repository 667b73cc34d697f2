"""Dispatches that a battery can execute on its true curves."""

from functools import cached_property

import numpy as np

from firmgrid.feedback.corridor.walls import Walls
from firmgrid.feedback.curves import Curves, curves_of
from firmgrid.feedback.dispatch.curved_grid import curved_energies, following_kw
from firmgrid.feedback.dispatch.market import Bands, Market
from firmgrid.feedback.dispatch.nominal_floor import Kept, NominalFloor
from firmgrid.feedback.dispatch.nominal_plan import clean_power_kw
from firmgrid.feedback.dispatch.recursion import Ends
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.merit_order import Tolls
from firmgrid.model.plan import Corridor, Plan

_FEWEST_LEVELS, _MOST_LEVELS = 24, 1024
_LEVEL_STEPS = 400_000
_FEW_STEPS = 1000
"""In a period this short, the energy with which it starts and ends is worth a search."""


class CurvedRunner(Runner):
    @property
    def exact(self) -> bool:
        return False

    @cached_property
    def _curves(self) -> Curves:
        return curves_of(self.problem.battery, self.walls.sizes)

    @cached_property
    def _kept(self) -> Kept:
        floor_kwh, ceiling_kwh = self.walls.corridor
        start_kwh = float(min(max(self.point.start_kwh, floor_kwh[0]), ceiling_kwh[0]))
        return NominalFloor(self.supply, self.walls).keep(start_kwh, self.planned_tolls().cap_kw)

    @cached_property
    def tolls(self) -> Tolls:
        planned = self.planned_tolls()
        return planned._replace(cap_kw=self._kept.caps_kw) if self.problem.peaks else planned

    def setting(self, fossil: float = 0.0, weight: float = 1.0) -> tuple[Market, Ends]:
        """The market has the efficiencies that the curve multiplies, and not its best."""
        (market, ends), values = super().setting(fossil, weight), self.supply.values
        market = market._replace(
            charge_efficiency=values.charge_efficiency + 0.0,
            discharge_draw=values.discharge_draw + 0.0,
        )
        return market, ends._replace(start_kwh=self._kept.start_kwh, goal_kwh=-np.inf)

    def plan(self, fossil: float = 0.0) -> Plan:
        (market, ends), ceiling_kwh = self.setting(fossil), self.walls.corridor.ceiling_kwh
        levels = min(_LEVEL_STEPS // self.problem.steps, 64 if self._rough else _MOST_LEVELS)
        corridor = Corridor(np.minimum(self._kept.floor_kwh, ceiling_kwh), ceiling_kwh)
        energies = curved_energies(
            market, self._curves, corridor, ends, max(levels, _FEWEST_LEVELS)
        )
        battery_kw = self._following_kw(market, energies)
        return self.priced(ends.start_kwh, battery_kw, self.flows(battery_kw, fossil))

    def power_kw(self, energies: Floats) -> Floats:
        return self._following_kw(self.setting()[0], energies)

    def _following_kw(self, market: Market, energies: Floats) -> Floats:
        kw = following_kw(market, self._curves, np.clip(energies, *self.walls.corridor))
        return clean_power_kw(self.supply, self.walls.sizes, kw)


def runner_for(bands: Bands, point: Point, walls: Walls, rough: bool) -> Runner:
    if not walls.curved:
        return Runner(bands, point, walls, rough)
    if walls.problem.battery.periodic and walls.problem.steps <= _FEW_STEPS and not rough:
        point = _best_start(bands, point, walls)
    return CurvedRunner(bands, point, walls, rough)


def _best_start(bands: Bands, point: Point, walls: Walls) -> Point:
    def cost(start_kwh: float) -> float:
        return CurvedRunner(bands, point._replace(start_kwh=start_kwh), walls, True).plan().cost

    floor_kwh, ceiling_kwh = (float(side[0]) for side in walls.corridor)
    costs = {kwh: cost(kwh) for kwh in {point.start_kwh, *np.linspace(floor_kwh, ceiling_kwh, 5)}}
    for stride_kwh in (ceiling_kwh - floor_kwh) / 2.0 ** np.arange(3, 7):
        best = min(costs, key=costs.__getitem__)
        tried = {max(best - stride_kwh, floor_kwh), min(best + stride_kwh, ceiling_kwh)}
        costs |= {kwh: cost(kwh) for kwh in tried - costs.keys()}
    return point._replace(start_kwh=min(costs, key=costs.__getitem__))
