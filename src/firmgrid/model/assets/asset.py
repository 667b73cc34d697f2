"""What every asset is to the solvers: a size, some quantities, and offers of power."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from firmgrid.model.arrays import Floats
from firmgrid.model.money.economics import Prices
from firmgrid.model.quantities import Quantity, Scenario
from firmgrid.model.sizes import Choice

NO_LIMIT_KW = 1e15
"""Stands for infinity, which would give NaN when multiplied by a zero price."""

Role = Literal["load", "forced", "supply", "take"]


class Offer(NamedTuple):
    """So many kW at such a price, in each step.

    A `load` must be served and a `forced` output must be taken. Of a `supply` the site may use
    any part and pay `price`; to a `take` it may hand any part and be paid `price`.
    """

    role: Role
    kw: Floats | float
    price: Floats | float = 0.0
    per_kw_of_size: bool = False
    renewable: bool = False
    standing: Floats | float = 0.0
    """The cost per hour of each kW that is switched on, used or not. An asset's offers switch
    together, unit by unit."""
    spills: bool = False
    """Whether it is produced in full while switched on, and dumped if it is not needed."""


@dataclass(frozen=True, kw_only=True)
class Asset(ABC):
    """`key` is its table in the case file. One that is `maintained` has an uptime of 0 or 1."""

    noun: ClassVar[str]

    name: str
    key: str
    choice: Choice = Choice()
    prices: Prices = Prices()
    maintained: bool = False

    @abstractmethod
    def own_quantities(self) -> list[Quantity]:
        """What its offers read from a scenario."""

    @abstractmethod
    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        """Its offers, cheapest first. `outage` says that another asset has been lost."""

    @property
    def sized(self) -> bool:
        """Whether it has a size in kW."""
        return True

    @property
    def switches(self) -> bool:
        """Whether any offer has a standing cost, so that a step must decide what runs."""
        return False

    @property
    def outage_kwh(self) -> float | None:
        """The most that it can supply in one outage, if that is limited."""
        return None

    @property
    def uptime(self) -> Quantity:
        key = f"{self.key}.unavailable"
        return Quantity(f"{self.name}_available", "uptime", key, f"{self.name} uptime")

    def quantities(self) -> list[Quantity]:
        return [*self.own_quantities(), *[self.uptime] * self.maintained]

    def offers(self, values: Scenario, outage: bool = False) -> list[Offer]:
        offers = self.own_offers(values, outage)
        if not self.maintained:
            return offers
        return [offer._replace(kw=offer.kw * values[self.uptime.name]) for offer in offers]
