"""The site's one store of energy."""

from dataclasses import dataclass
from typing import Literal

from firmgrid.model.arrays import Floats
from firmgrid.model.economics import Prices
from firmgrid.model.quantities import CHARGE, DRAW, Quantity, Scenario
from firmgrid.model.sizes import Choice

BATTERY = "battery"
BATTERY_UPTIME = Quantity("battery_available", "uptime", "battery.unavailable", "battery uptime")


@dataclass(frozen=True)
class Battery:
    """States of charge are shares of the capacity, and `soc_final` is a lower limit.

    Each unit of `capacity` brings `tied_kw`, and `power` counts kW rated apart from it.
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

    @property
    def periodic(self) -> bool:
        return self.soc_initial == "free" and self.soc_final == "initial"

    def quantities(self) -> list[Quantity]:
        return [CHARGE, DRAW, *[BATTERY_UPTIME] * self.maintained]

    def uptime(self, values: Scenario) -> Floats | float:
        """The share of its power that each step may use."""
        return values[BATTERY_UPTIME.name] if self.maintained else 1.0
