"""A bound on the cost that is linear in the sizes, for any prices of stored energy.

It is a Lagrangian dual, so it is valid whatever the prices are. Good prices make it tight.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.dispatch.market import CHARGE_LIMIT, NET_LOAD, OWN_OUTPUT, Market, Slopes
from firmgrid.feedback.dispatch.step_cost import (
    ALL_BOUGHT,
    ALL_SOLD,
    AS_PRICED,
    read_prices,
    selling_pays,
    window_kw,
)
from firmgrid.model.arrays import Floats, Ints

PER_KW, PER_CAP = -2, -1
"""After a bound's form come its slopes in the battery's power and in the step's import cap."""


@inlined
def _margin(market: Market, band: int, price: Floats, ac_price: float) -> float:
    """What each kW of a band gains against the price of AC energy, as a negative cost."""
    return min(0.0, ac_price - price[band] if market.takes[band] else price[band] - ac_price)


@inlined
def _battery_term(
    market: Market, n: int, worth: float, dc_price: float
) -> tuple[float, float, float]:
    """What the battery gains against `dc_price`, as a negative cost.

    With it come the slopes in the rating and in the limit that the site's own output sets.
    """
    charging = min(0.0, dc_price - worth * market.charge_efficiency[n])
    discharging = min(0.0, worth * market.discharge_draw[n] + market.wear_per_kwh - dc_price)
    per_kw, power_kw = min(charging, discharging), market.power_kw[n]
    if not len(market.limits_kw) or (charging and discharging):
        return per_kw * power_kw, per_kw, 0.0
    kw = window_kw(market, n)[0] if charging else window_kw(market, n)[1]
    if kw == power_kw:
        return per_kw * kw, per_kw, 0.0
    return per_kw * kw, 0.0, charging * (kw == market.limits_kw[OWN_OUTPUT, n])


@inlined
def _bound_at(
    market: Market, n: int, price: Floats, worth: float, ac_price: float, dc_price: float
) -> float:
    """Energy behind a shared inverter has a price of its own, which is never above the AC one."""
    bound = ac_price * market.net_kw[n] + _battery_term(market, n, worth, dc_price)[0]
    for band in range(len(price)):
        seen = dc_price if band == market.shared else ac_price
        bound += _margin(market, band, price, seen) * market.kw[band, n]
    return float(bound + (dc_price - ac_price) * market.inverter_kw)


@inlined
def _best_prices(market: Market, n: int, price: Floats, worth: float) -> tuple[float, float, float]:
    """The AC and DC prices that give the best bound, and that bound.

    The bound is concave in each, so the best are at its kinks.
    """
    stored = worth * market.charge_efficiency[n]
    drawn = worth * market.discharge_draw[n] + market.wear_per_kwh
    ac_price = dc_price = joint = 0.0
    best, bands = -np.inf, len(price)
    for apart in range(1 + (market.shared >= 0)):
        for k in range(bands + (2 if stored <= drawn else 1)):
            kink = (
                price[k] if k < bands else stored if k > bands else max(drawn, (stored + drawn) / 2)
            )
            tried = kink, kink
            if apart:
                tried = (kink, dc_price) if kink > joint else (ac_price, kink)
            bound = _bound_at(market, n, price, worth, tried[0], tried[1])
            if bound > best:
                (ac_price, dc_price), best = tried, bound
        joint = ac_price
    return ac_price, dc_price, best


@inlined
def _step_bound(
    market: Market,
    slopes: Slopes,
    n: int,
    pricing: int,
    worth: float,
    uptime: float,
    price: Floats,
    out: Floats,
) -> None:
    read_prices(market, n, pricing, price)
    ac_price, dc_price, bound = _best_prices(market, n, price, worth)
    _, per_kw, per_own_kw = _battery_term(market, n, worth, dc_price)
    for k in range(len(out)):
        out[k] = 0.0
    out[0], out[PER_KW] = bound + worth * market.standby_kw, uptime * per_kw + dc_price - ac_price
    # Below the connection's limit, the cap moves import between two bands.
    capped = market.over_cap > market.bought and market.kw[market.over_cap, n] > 0
    if capped:
        out[PER_CAP] = _margin(market, market.bought, price, ac_price)
        out[PER_CAP] -= _margin(market, market.over_cap, price, ac_price)
    for term in range(len(slopes.band)):
        band = (
            market.over_cap if capped and slopes.band[term] == market.bought else slopes.band[term]
        )
        if band in (NET_LOAD, CHARGE_LIMIT):
            margin = ac_price if band == NET_LOAD else per_own_kw
        else:
            margin = _margin(market, band, price, dc_price if band == market.shared else ac_price)
        out[1 + slopes.choice[term]] += margin * slopes.kw[term, n]


@compiled
def dual_terms(
    market: Market, slopes: Slopes, uptime: Floats, spans: Floats, prices: Floats, edges: Ints
) -> tuple[Floats, Floats]:
    """Each block's cost less the worth of what it stores, from below, and each cap's slope.

    `spans` has a row for each slope: how far below (negative) and above the point it must hold.
    """
    width = 1 + len(spans)
    blocks, per_cap = np.zeros((len(edges) - 1, width)), np.empty(len(market.net_kw))
    price, own, other = np.empty(len(market.takes)), np.empty(width), np.empty(width)
    for block in range(len(blocks)):
        for n in range(edges[block], edges[block + 1]):
            either = selling_pays(market, n)
            pricing = ALL_BOUGHT if either else AS_PRICED
            _step_bound(market, slopes, n, pricing, prices[n], uptime[n], price, own)
            if either:
                _step_bound(market, slopes, n, ALL_SOLD, prices[n], uptime[n], price, other)
                _take_chord(own, other, spans, market.kw[market.bought, n])
            for k in range(width):
                blocks[block, k] += market.hours[n] * own[k]
            per_cap[n] = market.hours[n] * own[PER_CAP]
    return blocks, per_cap


@inlined
def _take_chord(own: Floats, other: Floats, spans: Floats, cap_kw: float) -> None:
    """The lesser of two bounds is own + min(0, their difference). Its chord goes in `own`."""
    least = most = other[0] - own[0]
    for k in range(1, len(own)):
        slope, down, up = other[k] - own[k], spans[k - 1, 0], spans[k - 1, 1]
        if k == len(own) - 1:
            down, up = -cap_kw, max(up - cap_kw, 0.0)
        least, most = least + min(slope * down, slope * up), most + max(slope * down, slope * up)
    share = 0.0 if least >= 0 else 1.0 if most <= 0 else least / (least - most)
    for k in range(len(own)):
        own[k] += share * (other[k] - own[k])
    own[0] -= share * max(most, 0.0)
