"""One step of the dispatch, compiled: its cost against its power, and its change of energy."""

from typing import Any, NamedTuple

import numpy as np

from firmgrid.compiled import inlined
from firmgrid.feedback.dispatch.market import Market
from firmgrid.model.arrays import Floats, Ints

PIECE = np.dtype([(name, float) for name in ("first", "last", "slope", "offset")])
"""From `first` to `last`, a cost of offset + slope × the power or the change of energy."""
SEGMENT = np.dtype([(name, float) for name in ("slope", "kwh", "discharges")])

Records = Any
"""An array of one of the record types above."""

AS_PRICED, ALL_BOUGHT, ALL_SOLD = range(3)
"""Where selling pays more than buying, a step costs the lesser of the last two."""

_SAME = 1e-9


class Bench(NamedTuple):
    """Room to work on one step. `order` keeps the bands sorted from step to step."""

    order: Ints
    price: Floats
    stretches: Records
    pieces: Records
    segments: Records


def bench_for(market: Market) -> Bench:
    bands = len(market.takes)
    pieces = 2 * (bands + 1) * len(market.lineups)
    return Bench(
        np.arange(bands),
        np.empty(bands),
        np.empty(bands, PIECE),
        np.empty(pieces, PIECE),
        np.empty(2 * pieces, SEGMENT),
    )


@inlined
def selling_pays(market: Market, n: int) -> bool:
    return market.sold >= 0 and market.price[market.sold, n] > market.price[market.bought, n]


@inlined
def read_prices(market: Market, n: int, pricing: int, price: Floats) -> None:
    for band in range(len(price)):
        price[band] = market.price[band, n]
    if pricing == ALL_BOUGHT:
        price[market.sold] = price[market.bought]
    elif pricing == ALL_SOLD:
        price[market.over_cap] = price[market.sold] + (
            price[market.over_cap] - price[market.bought]
        )
        price[market.bought] = price[market.sold]


@inlined
def _sort(order: Ints, price: Floats) -> None:
    for k in range(1, len(order)):
        band, at = order[k], k
        while at and (price[order[at - 1]], order[at - 1]) > (price[band], band):
            order[at] = order[at - 1]
            at -= 1
        order[at] = band


@inlined
def supply_curve(
    market: Market, n: int, pricing: int, lineup: int, bench: Bench
) -> tuple[int, float]:
    """Fill in the cost per hour of each stretch of c − d. Return their number, and the least c − d.

    What is taken is summed from the dear end, and what is supplied from the cheap end, so that a
    band with no limit spoils no other's digits.
    """
    order, price, stretches, power_kw = (
        bench.order,
        bench.price,
        bench.stretches,
        market.power_kw[n],
    )
    read_prices(market, n, pricing, price)
    _sort(order, price)
    taken_kw = earned = cost = 0.0
    for k in range(len(order) - 1, -1, -1):
        band = order[k]
        stretches[k].last, stretches[k].offset = taken_kw, earned
        kw = market.kw[band, n] * market.lineups[lineup, band]
        cost += market.standing[band, n] * kw
        if market.takes[band]:
            taken_kw, earned = taken_kw + kw, earned + price[band] * kw
    count, given_kw = 0, -market.net_kw[n]
    least_kw = min(max(given_kw - taken_kw, -power_kw), power_kw)
    for k in range(len(order)):
        band = order[k]
        kw = market.kw[band, n] * market.lineups[lineup, band]
        rest_kw, rest_cost = given_kw - stretches[k].last, cost - stretches[k].offset
        first, last = (rest_kw - kw, rest_kw) if market.takes[band] else (rest_kw, rest_kw + kw)
        first, last = max(first, -power_kw), min(last, power_kw)
        if first < last or (first < last + _SAME and not count):
            stretch = stretches[count]
            stretch.first, stretch.last, stretch.slope = min(first, last), last, price[band]
            stretch.offset = rest_cost - price[band] * rest_kw
            count += 1
        if not market.takes[band]:
            given_kw, cost = given_kw + kw, cost + price[band] * kw
    return count, least_kw


@inlined
def _emit(segments: Records, count: int, slope: float, kwh: float, discharges: float) -> int:
    if kwh <= 0:
        return count
    segment = segments[count]
    segment.slope, segment.kwh, segment.discharges = slope, kwh, discharges
    return count + 1


@inlined
def step_segments(market: Market, n: int, relaxed: bool, bench: Bench) -> tuple[int, float]:
    """The step's cost against its change of energy: how many segments, and the least change.

    A `relaxed` step may waste energy by charging and discharging at once, with c + d ≤ P.
    """
    stretches, least_kw = supply_curve(market, n, AS_PRICED, 0, bench)
    dt, power_kw, wear, own = (
        market.hours[n],
        market.power_kw[n],
        market.wear_per_kwh,
        bench.segments,
    )
    gain, draw = market.charge_efficiency[n], market.discharge_draw[n]
    count, turn_kw, mean = 0, least_kw, (gain + draw) / 2
    for k in range(stretches):
        stretch = bench.stretches[k]
        price, low, high = stretch.slope, stretch.first, stretch.last
        if relaxed and price * (draw - gain) + wear * gain < 0:
            count = _emit(own, count, (price - wear / 2) / mean, dt * mean * (high - low), 0.0)
            turn_kw = max(turn_kw, high)
        else:
            count = _emit(own, count, (price - wear) / draw, dt * draw * (min(high, 0) - low), 1.0)
            count = _emit(own, count, price / gain, dt * gain * (high - max(low, 0)), 0.0)
    if not relaxed or draw <= gain:
        return count, dt * least_kw * (gain if least_kw > 0 else draw)
    waste_kwh = dt * (draw - gain) * (power_kw - abs(turn_kw)) / 2
    count = _emit(own, count, -wear / (draw - gain), waste_kwh, 1.0)
    return count, dt * (gain * (power_kw + least_kw) - draw * (power_kw - least_kw)) / 2


@inlined
def lean(segments: Records, count: int, charging: bool) -> None:
    """Make the step convex by overstating the cost of the direction that is not favoured."""
    cheapest_charge, dearest_discharge = np.inf, -np.inf
    for k in range(count):
        if segments[k].discharges:
            dearest_discharge = max(dearest_discharge, segments[k].slope)
        else:
            cheapest_charge = min(cheapest_charge, segments[k].slope)
    for k in range(count):
        if charging and segments[k].discharges:
            segments[k].slope = min(segments[k].slope, cheapest_charge)
        elif not charging and not segments[k].discharges:
            segments[k].slope = max(segments[k].slope, dearest_discharge)


@inlined
def true_pieces(market: Market, n: int, bench: Bench) -> int:
    """Fill in lines in the change of energy, and count them. The least is the step's cost."""
    count, either = 0, selling_pays(market, n)
    for lineup in range(len(market.lineups)):
        for pricing in range(ALL_BOUGHT, ALL_SOLD + 1) if either else range(1):
            for k in range(supply_curve(market, n, pricing, lineup, bench)[0]):
                count = _in_energy(market, n, bench.stretches[k], bench.pieces, count)
    return count


@inlined
def _in_energy(market: Market, n: int, stretch: Any, pieces: Records, count: int) -> int:
    dt = market.hours[n]
    for charging in (False, True):
        if (stretch.last > 0 or stretch.first >= 0) if charging else stretch.first < 0:
            piece = pieces[count]
            if charging:
                first, last, factor = (
                    max(stretch.first, 0.0),
                    stretch.last,
                    market.charge_efficiency[n],
                )
            else:
                first, last, factor = (
                    stretch.first,
                    min(stretch.last, 0.0),
                    market.discharge_draw[n],
                )
            piece.first, piece.last = dt * factor * first, dt * factor * last
            piece.slope = (stretch.slope - (0.0 if charging else market.wear_per_kwh)) / factor
            piece.offset = dt * stretch.offset
            count += 1
    return count


@inlined
def hull_segments(bench: Bench, lines: int) -> tuple[int, float]:
    """The greatest convex function below the pieces, as `step_segments` gives it."""
    pieces, least_kwh, cost = bench.pieces, np.inf, np.inf
    for k in range(lines):
        kwh, own = pieces[k].first, pieces[k].slope * pieces[k].first + pieces[k].offset
        if kwh < least_kwh - _SAME or (kwh < least_kwh + _SAME and own < cost):
            least_kwh, cost = kwh, own
    count, at_kwh = 0, least_kwh
    while count < len(bench.segments):
        slope, next_kwh = np.inf, at_kwh
        for k in range(lines):
            piece = pieces[k]
            for end_kwh in (piece.first, piece.last):
                if end_kwh > at_kwh + _SAME:
                    chord = (piece.slope * end_kwh + piece.offset - cost) / (end_kwh - at_kwh)
                    if chord < slope:
                        slope, next_kwh = chord, end_kwh
        if next_kwh == at_kwh:
            break
        count = _emit(bench.segments, count, slope, next_kwh - at_kwh, 0.0)
        at_kwh, cost = next_kwh, cost + slope * (next_kwh - at_kwh)
    return count, least_kwh
