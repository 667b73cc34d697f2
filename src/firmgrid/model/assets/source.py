"""PV, wind or run of river: output that costs nothing and comes when it comes."""

from dataclasses import dataclass
from typing import Literal

from firmgrid.model.assets.asset import Asset, Offer
from firmgrid.model.quantities import Quantity, Scenario


@dataclass(frozen=True, kw_only=True)
class Source(Asset):
    noun = "source"

    kind: Literal["source"] = "source"
    curtail: bool = True
    degradation_per_year: float = 0.0

    @property
    def output(self) -> Quantity:
        """The output of each kW installed."""
        label = f"{'PV' if self.key == 'pv' else self.name} output"
        return Quantity(f"{self.name}_per_kw", "output", f"{self.key}.output", label)

    def own_quantities(self) -> list[Quantity]:
        return [self.output]

    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        role: Literal["supply", "forced"] = "supply" if self.curtail else "forced"
        return [Offer(role, values[self.output.name], per_kw_of_size=True, renewable=True)]
