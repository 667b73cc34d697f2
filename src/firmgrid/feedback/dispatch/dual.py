"""A bound on the cost that is linear in the sizes, for any prices of stored energy.

It is a Lagrangian dual, so it is valid whatever the prices are. Good prices make it tight.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.dispatch.market import Market, Slopes
from firmgrid.feedback.dispatch.step_cost import (
    ALL_BOUGHT,
    ALL_SOLD,
    AS_PRICED,
    read_prices,
    selling_pays,
)
from firmgrid.model.arrays import Floats, Ints

PER_KW, PER_CAP = -2, -1
"""After a bound's form come its slopes in the battery's power and in the step's import cap."""


@inlined
def _margin(market: Market, band: int, price: Floats, ac_price: float) -> float:
    """What each kW of a band gains against the price of AC energy, as a negative cost."""
    return min(0.0, ac_price - price[band] if market.takes[band] else price[band] - ac_price)


@inlined
def _best_price(market: Market, n: int, price: Floats, worth: float) -> tuple[float, float, float]:
    """The price of AC energy that gives the best bound, that bound, and its slope per kW."""
    stored = worth * market.charge_efficiency[n]
    drawn = worth * market.discharge_draw[n] + market.wear_per_kwh
    best, bands = (0.0, -np.inf, 0.0), len(price)
    # The bound is concave in that price, so the best is at one of its kinks.
    for k in range(bands + (2 if stored <= drawn else 1)):
        ac_price = (
            price[k] if k < bands else stored if k > bands else max(drawn, (stored + drawn) / 2)
        )
        per_kw = min(0.0, ac_price - stored, drawn - ac_price)
        bound = ac_price * market.net_kw[n] + per_kw * market.power_kw[n]
        for band in range(bands):
            bound += _margin(market, band, price, ac_price) * market.kw[band, n]
        if bound > best[1]:
            best = (ac_price, bound, per_kw)
    return best


@inlined
def _step_bound(
    market: Market, slopes: Slopes, n: int, pricing: int, worth: float, price: Floats, out: Floats
) -> None:
    read_prices(market, n, pricing, price)
    ac_price, bound, per_kw = _best_price(market, n, price, worth)
    for k in range(len(out)):
        out[k] = 0.0
    out[0], out[PER_KW] = bound, per_kw
    # Below the connection's limit, the cap moves import between two bands.
    capped = market.over_cap > market.bought and market.kw[market.over_cap, n] > 0
    if capped:
        out[PER_CAP] = _margin(market, market.bought, price, ac_price)
        out[PER_CAP] -= _margin(market, market.over_cap, price, ac_price)
    for term in range(len(slopes.band)):
        band = (
            market.over_cap if capped and slopes.band[term] == market.bought else slopes.band[term]
        )
        margin = ac_price if band < 0 else _margin(market, band, price, ac_price)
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
            _step_bound(
                market, slopes, n, ALL_BOUGHT if either else AS_PRICED, prices[n], price, own
            )
            own[PER_KW] *= uptime[n]
            if either:
                _step_bound(market, slopes, n, ALL_SOLD, prices[n], price, other)
                other[PER_KW] *= uptime[n]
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
