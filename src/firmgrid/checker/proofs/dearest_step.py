"""The most that each step can cost within a box.

Dear prices, low limits and little to curtail leave the response no better choice. That leaves the
need: the load less what must be taken. Cost rises with it, unless a grid price is negative.
Then the least need may be dearest, or the one at which paid import starts to beat selling.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firmgrid.checker.physics.response import Responder
from firmgrid.checker.physics.sets import Span
from firmgrid.checker.physics.site import Site
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Quantities

_HALVINGS = 60


def dearest_per_hour(site: Site, battery_kw: Floats, spans: Mapping[str, Span]) -> Floats:
    short = _at_end(site, spans, short=True)
    costs = [short.to(battery_kw).cost_per_hour]
    if site.problem.grid is not None and min(np.min(short.grid.price), np.min(short.sell)) < 0:
        needs = _Needs(short, _at_end(site, spans, short=False), battery_kw)
        tried_kw = needs.low_kw, np.clip(0.0, needs.low_kw, needs.high_kw), needs.turn_kw()
        costs += [*map(needs.cost, tried_kw), needs.cost_past_cap()]
    return np.asarray(np.max(np.broadcast_arrays(*costs), axis=0))


def _at_end(site: Site, spans: Mapping[str, Span], short: bool) -> Responder:
    highs = ("price", "load" if short else "output")
    kinds = site.problem.quantities
    return site.responder(Quantities({n: s[kinds[n].kind in highs] for n, s in spans.items()}))


class _Needs:
    """The way from the least need to the most that leaves the response least choice.

    What can be shed rises last, and the cheapest to shed last of all.
    """

    def __init__(self, short: Responder, flush: Responder, battery_kw: Floats) -> None:
        self._short, self._flush, self._battery_kw = short, flush, battery_kw
        self.low_kw, self.high_kw = (end.net_load_kw + battery_kw for end in (flush, short))

    def cost(self, need_kw: Floats) -> Floats:
        return self._at(need_kw).to(need_kw).cost_per_hour

    def turn_kw(self) -> Floats:
        """Selling earns less as the need rises, and import is paid more. Where do they meet?"""
        buy, sell = self._short.grid.price, self._short.sell
        turns = (buy < 0) & (sell >= 0)
        below_kw, above_kw = self.low_kw, np.where(turns, self.high_kw, self.low_kw)
        for _ in range(_HALVINGS if np.any(below_kw < above_kw) else 0):
            need_kw = (below_kw + above_kw) / 2
            selling = replace(self._at(need_kw), grid=self._short.grid._replace(price=sell))
            sells = selling.to(need_kw).cost_per_hour < buy * need_kw
            below_kw, above_kw = np.where(sells, (need_kw, above_kw), (below_kw, need_kw))
        return below_kw

    def cost_past_cap(self) -> Floats:
        """Import past the cap is forced, and at a negative price the least of it is dearest."""
        short, top_kw = self._short, self._short.top_kw
        least_kw, most_kw = (
            self._battery_kw + sum(able.load_kw - able.most_kw for able in end.own)
            for end in (self._flush, short)
        )
        own = sum(a.width_kw * (a.price + a.running) for a in short.own)
        paid = short.grid.price * np.clip(top_kw, least_kw, most_kw)
        return np.where((most_kw > top_kw) & (short.grid.price < 0), own + paid, -np.inf)

    def _at(self, need_kw: Floats) -> Responder:
        """The site without its loads, and with what it can do about them at this need."""
        pairs = list(zip(self._short.own, self._flush.own, strict=True))
        grows_kw = [np.maximum(short.width_kw - flush.width_kw, 0.0) for short, flush in pairs]
        own, left_kw = list(self._short.own), self.high_kw - need_kw
        for at in sorted(range(len(own)), key=lambda at: float(np.mean(own[at].price))):
            most_kw = own[at].width_kw - np.clip(left_kw, 0.0, grows_kw[at])
            own[at] = own[at]._replace(load_kw=0.0, least_kw=0.0, most_kw=most_kw)
            left_kw = left_kw - grows_kw[at]
        return replace(self._short, own=own)
