"""The site's one store of energy."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.money.economics import HOURS_PER_YEAR, Prices
from firmgrid.model.quantities import CHARGE, DRAW, Quantity, Scenario
from firmgrid.model.sizes import Choice

BATTERY = "battery"
BATTERY_UPTIME = Quantity("battery_available", "uptime", "battery.unavailable", "battery uptime")
RESERVE = Quantity("soc_reserve", "reserve", "battery.soc_reserve", "reserve")

Pairs = tuple[tuple[float, float], ...]
"""Points of a curve that is straight between them, and level beyond its ends."""


@dataclass(frozen=True)
class TerminalCost:
    """Each kWh by which the horizon ends below `soc` costs `per_kwh`."""

    soc: float
    per_kwh: float


@dataclass(frozen=True)
class Ageing:
    """Capacity falls evenly to `end_capacity` in `life_years`, or with none by the LFP law.

    The battery is renewed after each life, until `years` are over. `least` is the share of its
    first capacity for which the plan is proven.
    """

    life_years: float
    years: float
    end_capacity: float | None = None
    temperature_c: float = 25.0
    least: float = 1.0


@dataclass(frozen=True)
class Battery:
    """Every state of charge here is a share of the capacity when new, as the gauge reads it.

    So ageing and the gauge's error have narrowed `soc_min` and `soc_max` already: `health` is the
    share of the capacity that they stand for, and the true state is within `soc_error` of the
    reading. `soc_final` is a lower limit.

    Each unit of `capacity` brings `tied_kw`, and `power` counts kW rated apart from it.
    `shares_with` names the source whose output passes through the battery's inverter.
    """

    capacity: Choice = Choice()
    power: Choice = Choice()
    tied_kw: float = 0.0
    capacity_prices: Prices = Prices()
    power_prices: Prices = Prices()
    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float | Literal["free"] = "free"
    soc_final: float | Literal["initial", "free"] = "initial"
    wear_per_kwh: float = 0.0
    maintained: bool = False
    loss_curve: Pairs = ()
    charge_taper: Pairs = ()
    self_discharge_per_month: float = 0.0
    standby_kw: float = 0.0
    charge_kw: float | None = None
    charge_from_grid: bool = True
    export_to_grid: bool = True
    shares_with: str | None = None
    reserved: bool = False
    soc_error: float = 0.0
    terminal_cost: TerminalCost | None = None
    ageing: Ageing | None = None
    health: float = 1.0

    @property
    def periodic(self) -> bool:
        return self.soc_initial == "free" and self.soc_final == "initial"

    @property
    def curved(self) -> bool:
        """Whether what a step stores is more than a straight line each way in its power."""
        return bool(self.loss_curve or self.charge_taper or self.self_discharge_per_month)

    @property
    def best_efficiency(self) -> float:
        return max((efficiency for _, efficiency in self.loss_curve), default=1.0)

    @property
    def worst_efficiency(self) -> float:
        return min((efficiency for _, efficiency in self.loss_curve), default=1.0)

    @property
    def leak_per_hour(self) -> float:
        """k in dE/dt = −k·E."""
        return -math.log1p(-self.self_discharge_per_month) * 12 / HOURS_PER_YEAR

    @property
    def drain_kw(self) -> float:
        """The standby draw on the store. A battery with no capacity is none at all."""
        return self.standby_kw * (self.capacity.high > 0)

    def quantities(self) -> list[Quantity]:
        return [CHARGE, DRAW, *[BATTERY_UPTIME] * self.maintained, *[RESERVE] * self.reserved]

    def uptime(self, values: Scenario) -> Floats | float:
        """The share of its power that each step may use."""
        return values[BATTERY_UPTIME.name] if self.maintained else 1.0

    def least_socs(self, values: Scenario) -> Floats:
        """The least state at each instant: the minimum, or the reserve of a step on either side.

        A start that is given is as it is.
        """
        steps = len(values.charge_efficiency)
        if not self.reserved:
            return np.full(steps + 1, self.soc_min)
        wanted = self.health * values[RESERVE.name] + self.soc_error
        socs = np.maximum(np.append(wanted, 0.0), np.append(0.0, wanted))
        socs[0] *= self.soc_initial == "free"
        if self.periodic:
            socs[[0, -1]] = max(socs[0], socs[-1])
        return np.asarray(np.clip(socs, self.soc_min, self.soc_max))

    def at_health(self, health: float) -> "Battery":
        """The same battery with that share of its first capacity."""
        factor, wish = health / self.health, self.terminal_cost
        return replace(
            self,
            soc_min=factor * self.soc_min,
            soc_max=factor * self.soc_max,
            soc_initial="free" if self.soc_initial == "free" else factor * self.soc_initial,
            soc_final=self.soc_final
            if isinstance(self.soc_final, str)
            else factor * self.soc_final,
            soc_error=factor * self.soc_error,
            charge_taper=tuple((factor * soc, share) for soc, share in self.charge_taper),
            terminal_cost=wish and replace(wish, soc=factor * wish.soc),
            health=health,
        )

    def aged(self, mean: float, least: float) -> "Battery":
        """To be costed at the `mean` share of its first capacity, and proven for the `least`."""
        assert self.ageing is not None
        return replace(self.at_health(mean), ageing=replace(self.ageing, least=least))
