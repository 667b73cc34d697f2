"""Everything that a solver needs, with no trace of files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.assets import GRID, NO_LIMIT_KW, Asset, Connection
from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge, Tariff
from firmgrid.model.billing.peaks import Peak, peaks_of, span_caps_kw, step_caps_kw
from firmgrid.model.money.cash_flow import unit_costs
from firmgrid.model.money.economics import HOURS_PER_YEAR, Economics, Prices
from firmgrid.model.money.purchases import Purchase, purchases_of
from firmgrid.model.quantities import BUY, SELL, Quantities, Quantity, Ranges, Scenario
from firmgrid.model.sizes import Catalogue, Choice, Sizes
from firmgrid.model.timeline import Timeline

Policy = Literal["open_loop", "feedback"]
A = TypeVar("A", bound=Asset)

DRAIN, FILL = -1, 1
"""The two adverse sides of the ranges: short of energy, and flush with it."""


@dataclass(frozen=True)
class HeldPower:
    """The controller of a schedule: it holds one power to a step's end, blind to efficiencies.

    It never moves the state further beyond the battery's own bounds, which these are. A start
    outside them widens those of the `Battery`.
    """

    soc_min: float
    soc_max: float


@dataclass(frozen=True)
class Outage:
    """The asset named `lose`, or the battery, may be gone for up to `hours` from any start."""

    hours: float
    lose: str = GRID

    def steps(self, timeline: Timeline) -> int:
        return max(math.ceil(self.hours / timeline.step_hours - 1e-9), 1)


class Strikes(NamedTuple):
    """One outage on each of many paths: it takes the steps from `first` up to `stop`."""

    outage: Outage
    first: Ints
    stop: Ints


def quantities_of(battery: Battery, assets: Sequence[Asset]) -> Quantities[Quantity]:
    own = [quantity for asset in assets for quantity in asset.quantities()]
    return Quantities({item.name: item for item in (*own, BUY, SELL, *battery.quantities())})


@dataclass(frozen=True, eq=False)
class Problem:
    """A battery and a list of assets. `ranges` holds every quantity that they read.

    With no `tariff`, the bill is only the prices of each step.
    """

    timeline: Timeline
    ranges: Ranges
    battery: Battery
    assets: tuple[Asset, ...]
    economics: Economics = Economics()
    policy: Policy = "open_loop"
    tariff: Tariff | None = None
    outages: tuple[Outage, ...] = ()
    renewable_share: float | None = None
    held: HeldPower | None = None
    grid_co2_kg_per_kwh: Floats | None = None

    @property
    def steps(self) -> int:
        return self.timeline.steps

    @property
    def step_hours(self) -> float:
        return self.timeline.step_hours

    @property
    def lengths_hours(self) -> Floats:
        return self.timeline.lengths_hours

    @cached_property
    def quantities(self) -> Quantities[Quantity]:
        return quantities_of(self.battery, self.assets)

    @cached_property
    def nominal(self) -> Scenario:
        return self.ranges.map(lambda signal: signal.nominal)

    def corner(self, side: int) -> Scenario:
        """Each step at its own extreme, with the dearest prices on both sides."""
        return self._corners[side]

    @cached_property
    def _corners(self) -> dict[int, Scenario]:
        return {side: self._corner(side) for side in (DRAIN, FILL)}

    def _corner(self, side: int) -> Scenario:
        values = {}
        for name, signal in self.ranges.items():
            quantity = self.quantities[name]
            mirrored = side == FILL and quantity.kind not in ("price", "sell", "limit")
            values[name] = signal.most if quantity.rises_in_shortage != mirrored else signal.least
        return Quantities(values)

    @cached_property
    def grid(self) -> int | None:
        """The connection's place among the assets; None on an island."""
        return next(iter(self.of_kind(Connection)), None)

    @cached_property
    def shared_source(self) -> int | None:
        """The place of the source that shares the battery's inverter."""
        return None if self.battery.shares_with is None else self.place(self.battery.shares_with)

    @cached_property
    def worn(self) -> "Problem | None":
        """The same site in the battery's worst year, unless this is it."""
        battery = self.battery
        if battery.ageing is None or battery.ageing.least >= battery.health:
            return None
        return replace(self, battery=battery.at_health(battery.ageing.least))

    def of_kind(self, kind: type[A]) -> dict[int, A]:
        """The assets of one kind, by their places."""
        return {at: asset for at, asset in enumerate(self.assets) if isinstance(asset, kind)}

    def place(self, name: str) -> int | None:
        return next((at for at, asset in enumerate(self.assets) if asset.name == name), None)

    @cached_property
    def catalogue(self) -> Catalogue:
        battery, own = self.battery, (asset.choice for asset in self.assets)
        return Catalogue((battery.capacity, battery.power, *own), battery.tied_kw)

    @property
    def prices(self) -> list[Prices]:
        """In the order of a vector of sizes."""
        own = (asset.prices for asset in self.assets)
        return [self.battery.capacity_prices, self.battery.power_prices, *own]

    @property
    def existing(self) -> Sizes:
        return Sizes.of(np.array([prices.existing for prices in self.prices], dtype=float))

    @property
    def taxed(self) -> bool:
        return bool(self.economics.tax_rate) or any(prices.tax_credit for prices in self.prices)

    @property
    def bill_weight(self) -> float:
        return self.economics.bill_weight(self.timeline.hours)

    @cached_property
    def size_costs(self) -> Floats:
        """What one more kW or kWh of each size adds to the cost."""
        costs = (unit_costs(prices, self.economics) for prices in self.prices)
        return np.array([cost.buying + cost.keeping for cost in costs])

    @cached_property
    def purchases(self) -> tuple[Purchase, ...]:
        return purchases_of(self.prices, self.economics)

    @property
    def unit_costs(self) -> Floats:
        """The cost of one more of each of the catalogue's choices."""
        return self.size_costs @ self.catalogue.matrix

    @cached_property
    def sunk_cost(self) -> float:
        """The capital of what stands already, which is no part of the cost."""
        return sum(unit_costs(item, self.economics).buying * item.existing for item in self.prices)

    @cached_property
    def billing(self) -> Tariff:
        """The tariff, as the supplier applies it to this timeline."""
        if self.tariff is None or self.grid is None:
            return Tariff.plain(self.timeline)
        same = self.tariff.timeline == self.timeline
        return self.tariff if same else replace(self.tariff, timeline=self.timeline)

    @cached_property
    def costing(self) -> Tariff:
        """The tariff as it counts in the cost, with `month_weight` on its monthly amounts."""
        weight = 1.0 if self.tariff is None else self.month_weight
        return self.billing if weight == 1 else self.billing.with_months_weighted(weight)

    @property
    def demand(self) -> tuple[DemandCharge, ...]:
        return self.billing.demand

    @property
    def fixed_charges(self) -> float:
        """The part of the horizon's bill that no flow changes."""
        return 0.0 if self.tariff is None else float(self.costing.fixed.sum())

    @property
    def month_weight(self) -> float:
        """What a monthly charge counts for beside energy, so that a year has twelve of them."""
        if self.economics.basis == "horizon" or not self.economics.twelve_months:
            return 1.0
        return 12 / float(self.billing.months.share.sum()) * self.timeline.hours / HOURS_PER_YEAR

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        return peaks_of(self.costing)

    def import_limit_kw(self, values: Scenario, sizes: Sizes) -> Floats:
        """For each step: infinite where there is no limit, and 0 on an island."""
        return self._grid_kw("supply", values, sizes)

    def export_limit_kw(self, values: Scenario, sizes: Sizes) -> Floats:
        return self._grid_kw("take", values, sizes)

    def _grid_kw(self, role: str, values: Scenario, sizes: Sizes) -> Floats:
        kw = np.zeros(self.steps)
        for at, grid in self.of_kind(Connection).items():
            for offer in (offer for offer in grid.offers(values) if offer.role == role):
                kw = kw + offer.kw * (sizes.assets_kw[at] if offer.per_kw_of_size else 1)
        return np.where(kw < NO_LIMIT_KW, kw, np.inf)

    def binding_tanks(self, outage: Outage) -> list[int]:
        """The places of the assets whose fuel could run out in `outage`."""
        hours = outage.steps(self.timeline) * self.step_hours
        return [
            at
            for at, asset in enumerate(self.assets)
            if asset.outage_kwh is not None and asset.name != outage.lose
            if asset.outage_kwh < hours * asset.choice.high * asset.choice.unit
        ]

    def import_caps_kw(
        self, peaks_kw: Floats, shape_kw: Floats | None = None, top_kw: Floats | None = None
    ) -> Floats:
        """The most that each step may import if every one of `peaks` is to hold.

        Steps that the meter averages differ in their caps as in `shape_kw`, up to `top_kw`.
        """
        tariff = self.costing
        return step_caps_kw(tariff, span_caps_kw(tariff, self.peaks, peaks_kw), shape_kw, top_kw)

    def with_asset(self, place: int, **changes: Any) -> "Problem":
        """The same problem with one asset changed. Ranges that it no longer reads are dropped."""
        assets = list(self.assets)
        assets[place] = replace(assets[place], **changes)
        unread = self.ranges.keys() - quantities_of(self.battery, assets).keys()
        return replace(self, assets=tuple(assets), ranges=self.ranges.without(*unread))

    def with_choices(self, choices: Sequence[Choice]) -> "Problem":
        """The same problem with another catalogue."""
        capacity, power, *own = choices
        assets = (replace(a, choice=choice) for a, choice in zip(self.assets, own, strict=True))
        battery = replace(self.battery, capacity=capacity, power=power)
        return replace(self, battery=battery, assets=tuple(assets))

    def with_prices(self, prices: Sequence[Prices]) -> "Problem":
        capacity, power, *own = prices
        assets = (replace(a, prices=item) for a, item in zip(self.assets, own, strict=True))
        battery = replace(self.battery, capacity_prices=capacity, power_prices=power)
        return replace(self, battery=battery, assets=tuple(assets))

    def installed(self, sizes: Sizes) -> "Problem":
        """The same equipment at `sizes`, with nothing left to choose."""
        pairs = zip(self.catalogue.choices, self.catalogue.units(sizes).tolist(), strict=True)
        return self.with_choices([choice.fixed_at(units) for choice, units in pairs])

    def narrowed(self, share: float) -> "Problem":
        """The same problem with `share` of every range kept; 0 makes it certain."""
        return replace(self, ranges=self.ranges.map(lambda signal: signal.narrowed(share)))

    def window(self, first: int, stop: int) -> "Problem":
        """Steps `first` up to `stop`, under the same battery rules."""
        co2 = self.grid_co2_kg_per_kwh
        return replace(
            self,
            grid_co2_kg_per_kwh=None if co2 is None else co2[first:stop],
            timeline=self.timeline.window(first, stop),
            ranges=self.ranges.map(lambda signal: signal.window(first, stop)),
            tariff=self.tariff and self.tariff.window(first, stop),
        )
