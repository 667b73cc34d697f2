"""The six quantities that may be uncertain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Generic, TypeVar

from firmgrid.model.arrays import Floats
from firmgrid.model.uncertainty import Box

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True, eq=False)
class Quantities(Generic[T]):
    """One item for each quantity.

    `pv_per_kw` is the output of each kW installed. `discharge_draw` is ρ = 1/ηd, the kWh
    taken from store for each kWh delivered, in which stored energy is linear.
    """

    load_kw: T
    pv_per_kw: T
    buy_per_kwh: T
    sell_per_kwh: T
    charge_efficiency: T
    discharge_draw: T

    def items(self) -> Iterator[tuple[str, T]]:
        return ((field.name, getattr(self, field.name)) for field in fields(self))

    def map(self, function: Callable[[T], U]) -> "Quantities[U]":
        return Quantities(*(function(item) for _, item in self.items()))


Ranges = Quantities[Box]
Scenario = Quantities[Floats]

CASE_KEYS = Quantities(
    "load",
    "pv.output",
    "tariff.buy",
    "tariff.sell",
    "battery.charge_efficiency",
    "battery.discharge_efficiency",
)
