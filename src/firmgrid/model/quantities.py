"""The quantities that vary from step to step, by name."""

from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple, TypeVar

from firmgrid.model.arrays import Floats
from firmgrid.model.uncertainty import Box

T = TypeVar("T")
U = TypeVar("U")

Kind = Literal[
    "load", "output", "limit", "uptime", "reserve", "price", "sell", "charge", "draw", "emissions"
]
_RISES_IN_SHORTAGE = ("load", "price", "draw")


class Quantity(NamedTuple):
    """`name` is its key in a `Quantities`, `key` is where the case file states it, and `label`
    is for people."""

    name: str
    kind: Kind
    key: str
    label: str

    @property
    def rises_in_shortage(self) -> bool:
        """Whether its high end is the one that leaves the site short of energy or money."""
        return self.kind in _RISES_IN_SHORTAGE


BUY = Quantity("buy_per_kwh", "price", "tariff.buy", "buy price")
SELL = Quantity("sell_per_kwh", "sell", "tariff.sell", "sell price")
CHARGE = Quantity("charge_efficiency", "charge", "battery.charge_efficiency", "charge efficiency")
DRAW = Quantity("discharge_draw", "draw", "battery.discharge_efficiency", "discharge efficiency")


class Quantities(Mapping[str, T]):
    """One item for each of a problem's quantities. Every problem has the four named here.

    `discharge_draw` is ρ = 1/ηd, the kWh taken from store for each kWh delivered, in which
    stored energy is linear.
    """

    def __init__(self, items: Mapping[str, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> T:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __or__(self, changed: Mapping[str, T]) -> "Quantities[T]":
        return Quantities({**self._items, **changed})

    def map(self, function: Callable[[T], U]) -> "Quantities[U]":
        return Quantities({name: function(item) for name, item in self._items.items()})

    def without(self, *names: str) -> "Quantities[T]":
        return Quantities({name: item for name, item in self.items() if name not in names})

    @property
    def buy_per_kwh(self) -> T:
        return self[BUY.name]

    @property
    def sell_per_kwh(self) -> T:
        return self[SELL.name]

    @property
    def charge_efficiency(self) -> T:
        return self[CHARGE.name]

    @property
    def discharge_draw(self) -> T:
        return self[DRAW.name]


Ranges = Quantities[Box]
Scenario = Quantities[Floats]
