"""A site's offers as the tables that the kernels read."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.space import Space
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.assets import NO_LIMIT_KW, Offer
from firmgrid.model.equations.merit_order import Tolls
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Linear, Supply, total
from firmgrid.model.quantities import BUY, SELL
from firmgrid.model.sizes import POWER

CHARGER, OWN_OUTPUT, OWN_LOAD = range(3)
NET_LOAD, CHARGE_LIMIT = -1, -2


class Market(NamedTuple):
    """Offers at one price form a band. Tables have a row for each band, and a column a step.

    A band supplies up to `kw`, or `takes` that much. Each row of `lineups` is one way to switch
    units on: the share of every band that is then offered, at `standing` per kW and hour.
    The grid's export is band `sold`, and its import is the bands from `bought` to `over_cap`.
    They are −1 on an island.

    `limits_kw` has no rows, or those that `CHARGER`, `OWN_OUTPUT` and `OWN_LOAD` name. The band
    `shared`, if any, passes with the battery through an inverter of `inverter_kw`.
    """

    net_kw: Floats
    kw: Floats
    price: Floats
    standing: Floats
    takes: Flags
    lineups: Floats
    sold: int
    bought: int
    over_cap: int
    power_kw: Floats
    charge_efficiency: Floats
    discharge_draw: Floats
    hours: Floats
    wear_per_kwh: float
    limits_kw: Floats = np.empty((0, 0))
    standby_kw: float = 0.0
    shared: int = -1
    inverter_kw: float = 0.0


class Slopes(NamedTuple):
    """Row t adds `kw[t]` to band `band[t]` for each unit of the open choice `choice[t]`.

    Two bands are no offers: `NET_LOAD`, and the `CHARGE_LIMIT` that the site's own output sets.
    """

    band: Ints
    choice: Ints
    kw: Floats


class Bands:
    """The part of a market that does not change while sizes are searched."""

    def __init__(self, space: Space, supply: Supply) -> None:
        self.space, self.supply, problem = space, supply, supply.problem
        groups = _grouped(supply)
        roles = [(group[0][0] == problem.grid, group[0][1].role) for group in groups]
        self.sold, self.bought = (
            roles.index((True, role)) if (True, role) in roles else -1
            for role in ("take", "supply")
        )
        self.over_cap = self.bought + bool(problem.peaks and self.bought >= 0)
        if self.over_cap > self.bought:
            at, offer = groups[self.bought][0]
            groups.insert(self.over_cap, [(at, offer._replace(kw=0.0))])
        self.places = np.array([group[0][0] for group in groups])
        self._offers = [group[0][1] for group in groups]
        self._price, self._standing = (
            self._table([getattr(offer, name) for offer in self._offers])
            for name in ("price", "standing")
        )
        sums = [total((at, offer, 1) for at, offer in group) for group in groups]
        self._limits = power_limits(supply)
        self._limited = bool(self._limits.charging or self._limits.discharging)
        sums += [self._limits.own_output or Linear(NO_LIMIT_KW, {})] * self._limited
        self._base_kw, self.slopes = self._split([*sums, supply.net_load])
        places = self.places.tolist()
        self.shared = places.index(problem.shared_source) if problem.shared_source in places else -1

    def _table(self, rows: list[Floats | float]) -> Floats:
        table = np.empty((len(rows), self.supply.problem.steps))
        for index, row in enumerate(rows):
            table[index] = row
        return table

    def _split(self, sums: list[Linear]) -> tuple[Floats, Slopes]:
        bases, places, rows = [], [], []
        for band, linear in enumerate(sums):
            line = self.space.line(linear)
            bases.append(line.base)
            for choice in np.flatnonzero(line.slopes.any(axis=1)):
                places.append((band if band < len(self.places) else band - len(sums), choice))
                rows.append(line.slopes[choice])
        bands, choices = np.array(places, dtype=np.int64).reshape(-1, 2).T
        return np.array(bases), Slopes(bands.copy(), choices.copy(), self._table(list(rows)))

    @cached_property
    def _battery(self) -> tuple[Floats, ...]:
        """Uptime, both efficiencies with the inverter at its best, and the hours, for each step."""
        problem, values = self.supply.problem, self.supply.values
        best = problem.battery.best_efficiency
        losses = best * values.charge_efficiency, values.discharge_draw / best
        return tuple(self._table([problem.battery.uptime(values), *losses, problem.lengths_hours]))

    @property
    def uptime(self) -> Floats:
        return self._battery[0]

    @cached_property
    def dearest_per_kwh(self) -> float:
        return float(np.abs(self._price + self._standing).max())

    @cached_property
    def convex(self) -> bool:
        """Whether every step's cost is convex in its change of energy."""
        awkward = self.sold >= 0 and (self._price[self.sold] > self._price[self.bought]).any()
        return not (self.supply.switching or awkward or self._price.min() < 0)

    def repriced(self, buy_per_kwh: Floats, sell_per_kwh: Floats) -> "Bands":
        """The same offers, with other prices for the grid."""
        bands, supply = copy(self), self.supply
        values = supply.values | {BUY.name: buy_per_kwh, SELL.name: sell_per_kwh}
        bands.supply = Supply(supply.problem, values, relaxed=not supply.switching)
        bands._price = self._price.copy()
        bands._price[self.sold] = sell_per_kwh
        bands._price[[self.bought, self.over_cap]] = buy_per_kwh
        for cached in ("dearest_per_kwh", "convex"):
            vars(bands).pop(cached, None)
        return bands

    def market(self, units: Floats, tolls: Tolls, weight: float = 1.0) -> Market:
        """The market at `units`. Real prices count `weight` times beside the tolls."""
        problem, kw = self.supply.problem, self._base_kw.copy()
        for band, choice, per_unit_kw in zip(*self.slopes, strict=True):
            kw[band] += units[choice] * per_unit_kw
        price, standing = self._price, self._standing
        if weight != 1 or tolls.fossil:
            fossil = np.array([[o.role == "supply" and not o.renewable] for o in self._offers])
            spills = np.array([[offer.spills] for offer in self._offers])
            price = weight * price + tolls.fossil * (fossil & ~spills)
            standing = weight * standing + tolls.fossil * (fossil & spills)
        if self.over_cap > self.bought:
            price = price.copy()
            price[self.over_cap] += weight * tolls.over_cap
            kw[self.over_cap] = np.maximum(kw[self.bought] - tolls.cap_kw, 0)
            kw[self.bought] = np.minimum(kw[self.bought], tolls.cap_kw)
        sizes, (uptime, gain, draw, hours) = self.space.sizes(units), self._battery
        lineups = np.ones((1, len(price)))
        if self.supply.switching:
            lineups = np.ascontiguousarray(self.supply.lineups(sizes)[:, self.places])
        limits_kw: list[Floats | float] = []
        if self._limited:
            limits_kw = [self._limits.charge_kw, kw[CHARGE_LIMIT], self._limits.discharge_kw]
        return Market(
            kw[NET_LOAD],
            kw[: len(price)],
            price,
            standing,
            np.array([offer.role == "take" for offer in self._offers]),
            lineups,
            self.sold,
            self.bought,
            self.over_cap,
            sizes[POWER] * uptime,
            gain,
            draw,
            hours,
            weight * float(problem.battery.wear_per_kwh),
            self._table(limits_kw),
            float(problem.battery.drain_kw),
            self.shared,
            float(sizes.battery_kw),
        )


def _grouped(supply: Supply) -> list[list[tuple[int, Offer]]]:
    """Offers of one kind at one constant price are one band, however many assets make them."""
    groups: dict[object, list[tuple[int, Offer]]] = {}
    for index, (at, offer) in enumerate(supply.flexible()):
        alone = (
            at in (supply.problem.grid, supply.problem.shared_source, *supply.switching)
            or np.ptp(offer.price) > 0
        )
        key = index if alone else (offer.role, offer.renewable, float(np.max(offer.price)))
        groups.setdefault(key, []).append((at, offer))
    return list(groups.values()) or [[(0, Offer("supply", 0.0))]]
