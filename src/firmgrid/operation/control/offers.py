"""A site's offers as plain arrays, for the compiled kernels."""

from typing import NamedTuple

import numpy as np

from firmgrid.feedback.curves import Curves, curves_of
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.assets import NO_LIMIT_KW, Offer
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Supply, offered_kw, total
from firmgrid.model.sizes import Sizes

FREE, OWN, SPILLS, TAKE, IMPORT, OVER_CAP = range(6)
"""What a band is. Import above the cap is a second view of the band of import."""
MOST_CHARGE, MOST_DISCHARGE, CLIPPED = range(3)


class Offers(NamedTuple):
    """Bands of so many kW at such a price, for some futures that share their prices.

    `need_kw[future, step]` is the load less what must be taken, and `kw[band, future, step]` a
    band's width. `price`, `standing` and the merit `order` have a row for each step. Each of
    `ways` gives the share of every band that is on, and within one way cost is convex.

    `limits_kw` is empty, or like `kw` with the rows that `MOST_CHARGE`, `MOST_DISCHARGE` and
    `CLIPPED` name. The last is the output that a shared inverter cannot pass.
    """

    need_kw: Floats
    kw: Floats
    price: Floats
    standing: Floats
    order: Ints
    roles: Ints
    ways: Floats
    limits_kw: Floats
    curves: Curves


def offers_of(
    supply: Supply, sizes: Sizes, over_cap: Floats | float = 0.0, *, barring: bool = True
) -> Offers:
    """The supply's values have one row, or a row for each future. `over_cap` adds to the price.

    Without `barring`, the caller sees to `one_way_trade`.
    """
    grid, steps = supply.problem.grid, len(supply.values.buy_per_kwh)
    free_kw: Floats | float = 0.0
    bands: list[tuple[int, int, Offer]] = []
    for at, offer in supply.flexible():
        role, kw = _role(offer, at == grid), offered_kw(at, offer, sizes)
        if role == FREE:
            free_kw = free_kw + kw
        elif not offer.per_kw_of_size or sizes.assets_kw[at]:
            bands.append((role, at, offer._replace(kw=kw)))
        if role == IMPORT and np.any(over_cap):
            bands.append((OVER_CAP, at, offer._replace(kw=kw, price=offer.price + over_cap)))
    bands.append((FREE, -1, Offer("supply", free_kw)))
    need_kw = supply.net_load.at(sizes)
    shape = np.broadcast_shapes((1, steps), np.shape(need_kw), *(np.shape(b[2].kw) for b in bands))
    widths_kw, (price, standing) = np.empty((len(bands), *shape)), np.empty((2, steps, len(bands)))
    for j, (_, _, offer) in enumerate(bands):
        widths_kw[j], price[:, j], standing[:, j] = offer.kw, offer.price, offer.standing
    roles = np.array([role for role, _, _ in bands])
    ways = _lineups(supply, sizes, roles, [at for _, at, _ in bands])
    if barring and (supply.values.sell_per_kwh > supply.values.buy_per_kwh).any():
        ways = one_way_trade(ways, roles)
    order = price.argsort(axis=1, kind="stable")
    battery = _limits_kw(supply, sizes, shape), curves_of(supply.problem.battery, sizes)
    return Offers(
        need_kw + np.zeros(shape), widths_kw, price, standing, order, roles, ways, *battery
    )


def _limits_kw(supply: Supply, sizes: Sizes, shape: tuple[int, ...]) -> Floats:
    limits, shared = power_limits(supply), supply.problem.shared_source
    if not (limits.charging or limits.discharging or limits.through_inverter):
        return np.empty((0, *shape))
    table = np.full((3, *shape), NO_LIMIT_KW)
    for row, own in ((MOST_CHARGE, limits.charging), (MOST_DISCHARGE, limits.discharging)):
        for limit in own:
            table[row] = np.minimum(table[row], limit.at(sizes))
    outputs = [offered_kw(at, offer, sizes) for at, offer in supply.offers if at == shared]
    table[CLIPPED] = sum(outputs) - sizes.battery_kw
    return table


def own_room_kw(supply: Supply, sizes: Sizes) -> Floats:
    """The most c − d with no import."""
    grid = supply.problem.grid
    return np.asarray(supply.room_without(*[] if grid is None else [grid]).at(sizes))


def spare_kw(supply: Supply, sizes: Sizes) -> Floats:
    """What the sources can give, less the load."""
    kept = ((at, o) for at, o in supply.offers if o.renewable or o.role == "load")
    return np.asarray(total((at, o, 1 if o.renewable else -1) for at, o in kept).at(sizes))


def _role(offer: Offer, is_grid: bool) -> int:
    if offer.role == "take":
        return TAKE
    if is_grid:
        return IMPORT
    if offer.spills:
        return SPILLS
    return FREE if offer.renewable and not np.any(offer.price + offer.standing) else OWN


def _lineups(supply: Supply, sizes: Sizes, roles: Ints, places: list[int]) -> Floats:
    if not supply.switching:
        return np.ones((1, len(roles)))
    return np.ascontiguousarray(np.where(roles == FREE, 1.0, supply.lineups(sizes)[:, places]))


def one_way_trade(ways: Floats, roles: Ints) -> Floats:
    """Where selling pays more than buying costs, each way bars one of the two."""
    if TAKE not in roles:
        return ways
    return np.vstack([ways * (roles != TAKE), ways * (roles < IMPORT)])
