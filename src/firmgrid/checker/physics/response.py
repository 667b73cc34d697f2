"""How the assets answer a battery power once a step's values are known: as cheaply as they can.

Steps lie along the last axis.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from firmgrid.checker.physics.assets import Ability, Kw
from firmgrid.model.arrays import Flags, Floats

_SHORT_KW = 1e-7


class Tier(NamedTuple):
    kw: Kw
    price: Kw


class Inverter(NamedTuple):
    """The battery's, through which the asset at `place` among the site's own passes too."""

    place: int
    kw: float


class Response(NamedTuple):
    """`over_cap_kw` is the need that neither the site nor capped import can meet."""

    grid_kw: Floats
    cost_per_hour: Floats
    over_cap_kw: Kw = 0.0


def hourly_cost(grid_kw: Floats, buy: Kw, sell: Kw) -> Floats:
    import_kw = np.maximum(grid_kw, 0.0)
    return np.asarray(buy * import_kw + sell * (grid_kw - import_kw))


@dataclass(frozen=True, eq=False)
class Responder:
    """`own` are the assets but the connection. A lineup has the share of each that may run."""

    own: list[Ability]
    lineups: list[list[float]]
    grid: Ability
    sell: Kw
    cap_kw: Kw
    inverter: Inverter | None = None

    @property
    def net_load_kw(self) -> Kw:
        """The load less all output that must be taken."""
        return _sum([able.load_kw for able in self.own]) - _sum(
            [able.least_kw for able in self.own]
        )

    @property
    def top_kw(self) -> Kw:
        """The most that is imported by choice."""
        return np.minimum(self.grid.most_kw, self.cap_kw)

    @property
    def room_kw(self) -> Kw:
        """The most c − d that can be supplied."""
        supply_kw = _sum([able.most_kw for able in self.own]) + self.grid.most_kw
        return supply_kw - _sum([able.load_kw for able in self.own])

    @property
    def surplus_kw(self) -> Kw:
        """The least c − d that leaves nothing over."""
        return self.grid.least_kw - self.net_load_kw

    @property
    def past_inverter_kw(self) -> Kw:
        """The load that a shared inverter would have to pass beyond its rating."""
        if self.inverter is None:
            return -np.inf
        return self.own[self.inverter.place].most_kw - self.room_kw - self.inverter.kw

    def to(self, battery_kw: Kw) -> Response:
        """What cannot be served or passed on goes through the grid, past its limits."""
        if self.inverter is not None:
            (place, kw), own = self.inverter, list(self.own)
            own[place] = own[place]._replace(
                most_kw=np.clip(kw + battery_kw, 0, own[place].most_kw)
            )
            return replace(self, own=own, inverter=None).to(battery_kw)
        need_kw = np.asarray(self.net_load_kw + battery_kw)
        found = (self._with(tiers, standing, need_kw) for tiers, standing in self._tiers())
        best = next(found)
        for other in found:
            better = np.where(
                np.abs(other.over_cap_kw - best.over_cap_kw) > _SHORT_KW,
                other.over_cap_kw < best.over_cap_kw,
                other.cost_per_hour < best.cost_per_hour,
            )
            best = Response._make(np.where(better, a, b) for a, b in zip(other, best, strict=True))
        return best

    def _tiers(self) -> Iterator[tuple[list[Tier], Kw]]:
        """For each lineup: what the site can then supply, and its cost at rest."""
        for lineup in self.lineups:
            tiers, free, standing = [], [], []
            for able, share in zip(self.own, lineup, strict=True):
                if able.most_kw is able.least_kw or not np.any(able.most_kw):
                    continue
                kw = able.width_kw
                if able.switches:
                    standing.append(share * kw * (able.running + able.min_load * able.price))
                    free.append(share * kw * able.min_load)
                    kw = share * kw * (1 - able.min_load)
                if np.any(able.price):
                    tiers.append(Tier(kw, able.price))
                else:
                    free.append(kw)
            yield [Tier(_sum(free), 0.0)] * bool(free) + tiers, _sum(standing)

    def _with(self, tiers: list[Tier], standing: Kw, need_kw: Floats) -> Response:
        buy, sell = self.grid.price, self.sell
        if not tiers:
            return Response(need_kw, hourly_cost(need_kw, buy, sell))
        top_kw = self.top_kw
        bare_kw = need_kw - _sum([tier.kw for tier in tiers])
        lowest_kw = np.maximum(bare_kw, np.minimum(need_kw, self.grid.least_kw))
        highest_kw = np.maximum(lowest_kw, np.minimum(need_kw, top_kw))
        over_kw = np.maximum(bare_kw - top_kw, 0.0) if len(self.lineups) > 1 else 0.0

        def costed(grid_kw: Floats) -> Response:
            cost = hourly_cost(grid_kw, buy, sell) + own_cost(tiers, need_kw - grid_kw) + standing
            return Response(grid_kw, cost, over_kw)

        least = min(np.min(buy), np.min(sell))
        if all(_beats(np.max(tier.price), least) for tier in tiers):
            return costed(lowest_kw)
        sides = []
        for price, side in ((sell, np.minimum), (buy, np.maximum)):
            worthwhile_kw = _sum([np.where(_beats(t.price, price), t.kw, 0.0) for t in tiers])
            sides.append(costed(np.clip(side(need_kw - worthwhile_kw, 0.0), lowest_kw, highest_kw)))
        buying = sides[1].cost_per_hour < sides[0].cost_per_hour
        grid_kw, cost = (np.where(buying, sides[1][k], sides[0][k]) for k in (0, 1))
        return Response(grid_kw, cost, over_kw)


def _beats(own: Kw, grid: Kw) -> Flags:
    """At equal prices the grid comes first, except before what is free."""
    return np.asarray((own < grid) | ((own == 0) & (grid == 0)))


def own_cost(tiers: list[Tier], kw: Floats) -> Kw:
    """What `kw` from the site's own tiers costs an hour, the cheapest first."""
    costs = []
    for rank, tier in enumerate(tiers):
        if np.any(tier.price):
            cheaper = [
                np.where(
                    (other.price < tier.price) | ((other.price == tier.price) & (k < rank)),
                    other.kw,
                    0.0,
                )
                for k, other in enumerate(tiers)
                if k != rank
            ]
            costs.append(tier.price * np.clip(kw - _sum(cheaper), 0.0, tier.kw))
    return _sum(costs)


def _sum(terms: Sequence[Kw]) -> Kw:
    """A sum that makes no pass over an array to add a plain zero."""
    kept = [term for term in terms if np.ndim(term) or term]
    return sum(kept[1:], kept[0]) if kept else 0.0
