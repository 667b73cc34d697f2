"""A load, which may be shed at a price."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmgrid.model.assets.asset import Asset, Offer
from firmgrid.model.quantities import Quantity, Scenario


@dataclass(frozen=True, kw_only=True)
class User(Asset):
    """In an outage it must get the `critical` share of its load.

    The rest is switched off, unless the user can be shed, and so is served where that helps.
    """

    noun = "user"

    kind: Literal["user"] = "user"
    critical: float = 1.0
    shed_per_kwh: float | None = None

    @property
    def load(self) -> Quantity:
        if self.key == "load":
            return Quantity("load_kw", "load", "load", "load")
        return Quantity(f"{self.name}_kw", "load", f"{self.key}.load", f"{self.name} load")

    @property
    def sized(self) -> bool:
        return False

    def own_quantities(self) -> list[Quantity]:
        return [self.load]

    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        load_kw = values[self.load.name]
        if self.shed_per_kwh is None and not outage:
            return [Offer("load", load_kw)]
        # A negative load is generation, which can be neither shed nor switched off.
        optional_kw = np.maximum(load_kw, 0) * (1 - self.critical * outage)
        if self.shed_per_kwh is None:
            return [Offer("load", load_kw - optional_kw)]
        return [Offer("load", load_kw), Offer("supply", optional_kw, self.shed_per_kwh)]
