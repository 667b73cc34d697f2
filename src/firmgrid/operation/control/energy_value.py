"""The worth of stored energy, averaged over an ensemble of futures.

For one future, let level[n](λ) be the energy up to which one more kWh is worth at least λ, and
ΔE[n](λ) the best change of energy in step n at that worth. Then

    level[n](λ) = clip(level[n+1](λ) − ΔE[n](λ), lowest[n], highest[n])

which is exact where each step's cost is convex, and uses its convex hull elsewhere.

A saving now is sure, and the same saving later is not: the load may not come before the sun does.
So serving a later load counts for a hair less than serving the present one.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.curves import added_kwh
from firmgrid.model.arrays import Floats
from firmgrid.operation.control.battery import Terms, step_at, terms_at
from firmgrid.operation.control.offers import Offers
from firmgrid.operation.control.price_ladder import DOUBT, price_ladder
from firmgrid.operation.control.step_cost import list_kinks, most_kinks, reach_of
from firmgrid.operation.control.step_rule import TIE, Rule


class Wish(NamedTuple):
    """A terminal cost: at one `instant`, a kWh below `kwh` is worth `per_kwh` at the least."""

    instant: int
    kwh: float
    per_kwh: float


NO_WISH = Wish(-1, 0.0, 0.0)


def worth_rule(
    table: Floats,
    bounds_kwh: Floats,
    offers: Offers,
    steps: int,
    guarded_kwh: Floats | None = None,
    wish: Wish = NO_WISH,
    weights: Floats | None = None,
) -> Rule:
    """The rule for the first `steps` of the table, with `bounds_kwh` as its corridor.

    Energy up to `guarded_kwh` may yet hold a limit, so at equal cost it is kept. By default that
    is all of it, and the futures have equal `weights`.
    """
    prices = price_ladder(table, offers, wish.per_kwh)
    weights = np.ones(len(offers.need_kw)) if weights is None else weights
    levels = _mean_levels(prices, bounds_kwh, table, offers, steps, wish, weights)
    _keep_guarded(
        levels, prices, table, np.full(steps, np.inf) if guarded_kwh is None else guarded_kwh
    )
    floor, ceiling = bounds_kwh[0, 1 : steps + 1], bounds_kwh[1, 1 : steps + 1]
    return Rule(prices, levels, floor, ceiling, table[:steps], np.full(steps, np.nan))


@compiled
def _keep_guarded(levels: Floats, prices: Floats, table: Floats, guarded_kwh: Floats) -> None:
    for n in range(len(levels)):
        terms = terms_at(table, n)
        serving = (terms.buy - terms.wear + TIE * terms.breach) / terms.discharge_draw
        doubted, rung = serving - (DOUBT + 2 * TIE) * terms.breach / terms.discharge_draw, 0
        while prices[rung] < doubted:
            rung += 1
        kept_kwh = min(levels[n, rung], guarded_kwh[n])
        for m in range(len(prices)):
            levels[n, m] = max(levels[n, m], kept_kwh) if prices[m] <= serving else levels[n, m]


@compiled
def _mean_levels(
    prices: Floats,
    bounds_kwh: Floats,
    table: Floats,
    offers: Offers,
    kept: int,
    wish: Wish,
    weights: Floats,
) -> Floats:
    """The level of each price at the end of the first `kept` steps.

    `bounds_kwh` holds the lowest and the highest of the N + 1 energies. What is left after the
    last step is worth nothing.
    """
    futures, steps = offers.need_kw.shape
    levels = np.empty((futures, len(prices)))
    for m in range(len(prices)):
        for k in range(futures):
            levels[k, m] = bounds_kwh[1 if prices[m] <= 0 else 0, steps]
    pooled = np.empty((kept, len(prices)))
    moves = np.empty((2, most_kinks(offers)))
    for n in range(steps - 1, -1, -1):
        terms = terms_at(table, n)
        for m in range(len(prices) if n + 1 == wish.instant else 0):
            wished_kwh = min(wish.kwh, bounds_kwh[1, n + 1]) if prices[m] <= wish.per_kwh else 0.0
            for k in range(futures):
                levels[k, m] = max(levels[k, m], wished_kwh)
        if n < kept:
            _pool(pooled[n], prices, levels, weights, TIE * terms.breach)
        for k in range(futures):
            count = _list_moves(moves, offers, k, n, terms)
            lowest, highest = bounds_kwh[0, n], bounds_kwh[1, n]
            _step_back(levels, k, prices, moves, count, TIE * terms.breach, lowest, highest)
    return pooled


@inlined
def _list_moves(moves: Floats, offers: Offers, k: int, n: int, terms: Terms) -> int:
    """Fill `moves` with the change of energy and the cost at each kink, and count them."""
    reach = reach_of(offers, k, n, terms)
    count, step = list_kinks(moves, offers, k, n, terms, reach), step_at(offers.curves, terms)
    for j in range(count):
        kw = moves[0, j]
        doubt = DOUBT * terms.breach * max(min(-kw, reach.unmet_kw), 0.0)
        moves[0, j] = added_kwh(offers.curves, step, kw)
        moves[1, j] = terms.hours * (moves[1, j] + terms.wear * max(-kw, 0.0) + doubt)
    return count


@inlined
def _step_back(
    levels: Floats,
    k: int,
    prices: Floats,
    moves: Floats,
    count: int,
    tie: float,
    lowest: float,
    highest: float,
) -> None:
    """Walk the lower hull of the moves from the deepest discharge, as the worth rises."""
    here, m = 0, 1
    for j in range(1, count):
        if moves[0, j] == moves[0, 0] and moves[1, j] < moves[1, here]:
            here = j
    while m < len(prices):
        ahead, slope = here, np.inf
        for j in range(count):
            gained = moves[0, j] - moves[0, here]
            if gained > 0 and moves[1, j] - moves[1, here] < slope * gained:
                ahead, slope = j, (moves[1, j] - moves[1, here]) / gained
        while m < len(prices) and prices[m] <= slope + tie:
            levels[k, m] = min(max(levels[k, m] - moves[0, here], lowest), highest)
            m += 1
        here = ahead
    levels[k, 0], levels[k, -1] = highest, lowest


@compiled
def _pool(pooled: Floats, prices: Floats, levels: Floats, weights: Floats, tie: float) -> None:
    """The levels of the mean worth, found by sweeping down from the highest energy."""
    futures, top = len(levels), len(prices) - 1
    rung = np.zeros(futures, np.int64)
    energy, m = levels[0, 0], 0
    while m < top:
        total, weight, below = 0.0, 0.0, levels[0, top]
        for k in range(futures):
            while rung[k] < top and levels[k, rung[k] + 1] >= energy:
                rung[k] += 1
            total, weight = total + weights[k] * prices[rung[k]], weight + weights[k]
            below = max(below, levels[k, min(rung[k] + 1, top)])
        while m < top and prices[m] <= total / weight + tie:
            pooled[m] = energy
            m += 1
        energy = below
    pooled[top] = levels[0, top]
