"""An engine or turbine that burns fuel."""

from dataclasses import dataclass
from typing import Literal

from firmgrid.model.assets.asset import Asset, Offer
from firmgrid.model.quantities import Quantity, Scenario

MOST_CO2_KG_PER_KWH = 5
"""Far above any engine or grid, and below a figure in grams."""


@dataclass(frozen=True, kw_only=True)
class Generator(Asset):
    """While a unit runs it makes at least `min_load` of its rating, and dumps what is not needed.

    So the minimum load and the running cost change the cost, and never what is safe.
    """

    noun = "generator"

    kind: Literal["generator"] = "generator"
    min_load: float = 0.0
    running_per_kw_hour: float = 0.0
    tank_kwh: float | None = None
    co2_kg_per_kwh: float | None = None

    @property
    def fuel(self) -> Quantity:
        key = f"{self.key}.fuel_per_kwh"
        return Quantity(f"{self.name}_fuel_per_kwh", "price", key, f"{self.name} fuel price")

    @property
    def switches(self) -> bool:
        return self.min_load > 0 or self.running_per_kw_hour > 0

    @property
    def outage_kwh(self) -> float | None:
        return self.tank_kwh

    def own_quantities(self) -> list[Quantity]:
        return [self.fuel]

    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        fuel, running = values[self.fuel.name], self.running_per_kw_hour
        least = Offer("supply", self.min_load, 0.0, True, standing=fuel + running, spills=True)
        rest = Offer("supply", 1 - self.min_load, fuel, True, standing=running)
        return [offer for offer in (least, rest) if offer.kw]
