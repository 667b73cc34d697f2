"""The cheapest way to serve a given battery power. Steps lie along the last axis."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.supply import Supply, offered_kw
from firmgrid.model.plan import Flows
from firmgrid.model.sizes import Sizes

LAST_RESORT = 1e30
"""As the price of passing the cap, it puts such import after every other offer."""

_UNSERVED_KW = 1e-7


class Tolls(NamedTuple):
    """Prices that steer the choice among offers, and that nobody pays.

    Import above `cap_kw` costs `over_cap` more, and what is not renewable costs `fossil` more.
    """

    cap_kw: Floats | float = np.inf
    over_cap: Floats | float = LAST_RESORT
    fossil: float = 0.0


class _Band(NamedTuple):
    place: int
    low_kw: Floats | float
    high_kw: Floats | float
    price: Floats | float
    spills: bool = False
    over_cap: bool = False


class _Way(NamedTuple):
    """One way to serve each step, judged by what it leaves unserved and then by its cost."""

    unserved_kw: Floats
    over_cap_kw: Floats
    cost: Floats
    kw: Floats
    running_kw: Floats


def serve(supply: Supply, sizes: Sizes, battery_kw: Floats, tolls: Tolls = Tolls()) -> Flows:
    """What no offer can serve or take falls to the grid, past its limit, if there is a grid."""
    need_kw = supply.net_load.at(sizes) + battery_kw
    ways = _ways(supply, sizes, battery_kw, need_kw, tolls)
    best = next(ways)
    for way in ways:
        better = way.cost < best.cost
        for own, other in zip(way[1::-1], best[1::-1], strict=True):
            better = np.where(np.abs(own - other) > _UNSERVED_KW, own < other, better)
        best = _Way(*(np.where(better, own, other) for own, other in zip(way, best, strict=True)))
    for at, offer in supply.offers:
        if offer.role == "forced":
            best.kw[at] += offered_kw(at, offer, sizes)
    return Flows(best.kw, best.running_kw)


def _ways(
    supply: Supply, sizes: Sizes, battery_kw: Floats, need_kw: Floats, tolls: Tolls
) -> Iterator[_Way]:
    """Cost is convex once the units that run are known, and whether the site buys or sells."""
    values, grid = supply.values, supply.problem.grid
    either = grid is not None and bool((values.sell_per_kwh > values.buy_per_kwh).any())
    for lineup in supply.lineups(sizes):
        for barred in ("supply", "take") if either else (None,):
            bands, standing = _bands(supply, sizes, lineup, barred, tolls)
            for index, band in enumerate(bands):
                if band.place == supply.problem.shared_source:
                    passed_kw = np.clip(sizes.battery_kw + battery_kw, 0, band.high_kw)
                    bands[index] = band._replace(high_kw=passed_kw)
            way = _fill(supply, bands, need_kw, tolls)
            for at in supply.switching:
                way.running_kw[at] = lineup[at] * sizes.assets_kw[at]
            yield way._replace(cost=way.cost + standing)


def _bands(
    supply: Supply, sizes: Sizes, lineup: Floats, barred: str | None, tolls: Tolls
) -> tuple[list[_Band], Floats | float]:
    bands: list[_Band] = []
    standing: Floats | float = 0.0
    for at, offer in supply.flexible():
        kw, is_grid = offered_kw(at, offer, sizes) * lineup[at], at == supply.problem.grid
        if is_grid and offer.role == barred:
            continue
        if offer.role == "take":
            bands.append(_Band(at, -kw, 0.0, offer.price))
            continue
        toll = tolls.fossil * (not offer.renewable)
        price = offer.price + toll * (not offer.spills)
        if at in supply.switching:
            standing = standing + (offer.standing + toll * offer.spills) * kw
        if is_grid and np.isfinite(tolls.cap_kw).any():
            under_kw = np.minimum(kw, tolls.cap_kw)
            bands.append(_Band(at, 0.0, under_kw, price))
            bands.append(_Band(at, 0.0, kw - under_kw, price + tolls.over_cap, over_cap=True))
        else:
            bands.append(_Band(at, 0.0, kw, price, offer.spills))
    return bands, standing


def _fill(supply: Supply, bands: list[_Band], need_kw: Floats, tolls: Tolls) -> _Way:
    """A band is used once every cheaper one is spent, and while every dearer one is untouched."""
    shape = np.broadcast_shapes(need_kw.shape, *(np.shape(part) for b in bands for part in b[1:4]))
    kw = np.zeros((len(supply.problem.assets), *shape))
    left_kw, cost, over_cap_kw = need_kw + np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for index, band in enumerate(bands):
        wanted_kw = need_kw
        for rank, other in enumerate(bands):
            if rank != index:
                ahead = other.price <= band.price if rank < index else other.price < band.price
                wanted_kw = wanted_kw - np.where(ahead, other.high_kw, other.low_kw)
        used_kw = np.clip(wanted_kw, band.low_kw, band.high_kw)
        left_kw -= used_kw
        kw[band.place] += band.high_kw if band.spills else used_kw
        if band.over_cap and np.all(tolls.over_cap == LAST_RESORT):
            over_cap_kw = used_kw
            cost += used_kw * bands[index - 1].price
        else:
            cost += used_kw * band.price
    if supply.problem.grid is not None:
        kw[supply.problem.grid] += np.where(np.abs(left_kw) > 1e-12, left_kw, 0.0)
    return _Way(np.abs(left_kw), over_cap_kw, cost, kw, np.zeros_like(kw))
