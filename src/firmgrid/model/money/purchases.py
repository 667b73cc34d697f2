"""Equipment with a fixed cost, which is paid if any of it is bought."""

from collections.abc import Sequence
from typing import NamedTuple

from firmgrid.model.arrays import Floats
from firmgrid.model.money.cash_flow import unit_costs
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER

_ROUNDING = 1e-9


class Purchase(NamedTuple):
    """`existing` has the part that stands already, by its places in a vector of sizes.

    `cost` is the fixed cost, net of incentives. The battery's is among its capacity's prices.
    """

    place: int
    existing: dict[int, float]
    cost: float

    def made(self, sizes: Floats) -> bool:
        return any(sizes[at] - had > _ROUNDING * (1 + had) for at, had in self.existing.items())


def purchases_of(prices: Sequence[Prices], economics: Economics) -> tuple[Purchase, ...]:
    """`prices` is in the order of a vector of sizes."""
    groups = [(CAPACITY, POWER), *((at,) for at in range(FIRST_ASSET, len(prices)))]
    return tuple(
        Purchase(
            group[0],
            {at: prices[at].existing for at in group},
            unit_costs(prices[group[0]], economics).fixed,
        )
        for group in groups
        if prices[group[0]].fixed_cost
    )
