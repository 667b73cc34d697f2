"""The worth of stored energy, averaged over an ensemble of futures.

For one future, let level[n](λ) be the energy up to which one more kWh is worth at least λ, and
ΔE[n](λ) the best change of energy in step n at that worth. Then

    level[n](λ) = clip(level[n+1](λ) − ΔE[n](λ), lowest[n], highest[n])

which is exact where each step's cost is convex, and uses its convex hull elsewhere.

A saving now is sure, and the same saving later is not: the load may not come before the sun does.
So serving a later load counts for a hair less than serving the present one.
"""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading
from firmgrid.model.arrays import Floats
from firmgrid.operation.control.step_rule import (
    KINKS,
    TIE,
    Rule,
    Terms,
    cost_per_hour,
    expected,
    find_kinks,
    stored_kw,
    terms_at,
)

MAX_PRICES = 400
DOUBT = 20 * TIE
"""That hair, per kWh and as a share of the price of a breach."""
_BREACH_RUNGS = np.array([-2, -0.5, -0.02, 0.02, 0.5, 2])


def worth_rule(
    table: Floats,
    bounds_kwh: Floats,
    plant: Plant,
    load_kw: Floats,
    pv_kw: Floats,
    steps: int,
    guarded_kwh: Floats | float = np.inf,
) -> Rule:
    """The rule for the first `steps` of the table, with `bounds_kwh` as its corridor.

    Energy up to `guarded_kwh` may yet hold a limit, so at equal cost it is kept.
    """
    prices = _price_ladder(table)
    levels = _mean_levels(prices, bounds_kwh, plant, table, load_kw, pv_kw, steps)
    terms = Terms(*table[:steps].T)
    serving = (terms.buy - terms.wear + TIE * terms.breach) / terms.discharge_draw
    doubted = np.asarray(serving - (DOUBT + 2 * TIE) * terms.breach / terms.discharge_draw)
    tied_kwh = levels[np.arange(steps), prices.searchsorted(doubted)]
    kept_kwh = np.minimum(tied_kwh, guarded_kwh)[:, None]
    np.maximum(levels, kept_kwh, out=levels, where=prices <= np.reshape(serving, (-1, 1)))
    floor, ceiling = (side[1 : steps + 1] for side in bounds_kwh)
    return Rule(prices, levels, floor, ceiling, table[:steps], np.full(steps, np.nan))


def _price_ladder(table: Floats) -> Floats:
    """In rising order, each worth at which some step changes its best action."""
    buy, sell, wear, _, over_cap, breach, efficiency, draw = table.T[:8]
    paid = np.stack([buy, sell, 0 * buy])
    ladder = np.unique([paid / efficiency, (paid - wear) / draw])
    if len(ladder) > MAX_PRICES:
        ladder = ladder[np.linspace(0, len(ladder) - 1, MAX_PRICES).astype(int)]
    penalties = np.unique(over_cap / draw.max())
    doubted = ((buy - wear - DOUBT * breach) / draw)[np.isin((buy - wear) / draw, ladder)]
    return np.unique(np.concatenate([ladder, doubted, penalties, breach[0] * _BREACH_RUNGS, [0]]))


@compiled
def _mean_levels(
    prices: Floats,
    bounds_kwh: Floats,
    plant: Plant,
    table: Floats,
    load_kw: Floats,
    pv_kw: Floats,
    kept: int,
) -> Floats:
    """The level of each price at the end of the first `kept` steps.

    `load_kw` and `pv_kw` have a row for each future. `bounds_kwh` holds the lowest and the
    highest of the N + 1 energies. What is left after the last step is worth nothing.
    """
    futures, steps = load_kw.shape
    levels = np.empty((futures, len(prices)))
    for m in range(len(prices)):
        for k in range(futures):
            levels[k, m] = bounds_kwh[1 if prices[m] <= 0 else 0, steps]
    pooled = np.empty((kept, len(prices)))
    moves = np.empty((2, KINKS))
    for n in range(steps - 1, -1, -1):
        terms = terms_at(table, n)
        if n < kept:
            _pool(pooled[n], prices, levels, TIE * terms.breach)
        for k in range(futures):
            now = expected(0.0, load_kw[k, n], pv_kw[k, n], terms)
            count = _list_moves(moves, plant, now, terms)
            lowest, highest = bounds_kwh[0, n], bounds_kwh[1, n]
            _step_back(levels, k, prices, moves, count, TIE * terms.breach, lowest, highest)
    return pooled


@compiled
def _list_moves(moves: Floats, plant: Plant, now: Reading, terms: Terms) -> int:
    """Fill `moves` with the change of energy and the cost at each kink, and count them."""
    count = find_kinks(moves[0], plant, now, terms)
    for j in range(count):
        served_kw = max(min(-moves[0, j], now.load_kw - now.pv_kw), 0.0)
        doubt = DOUBT * terms.breach * served_kw
        moves[1, j] = now.hours * (cost_per_hour(moves[0, j], plant, now, terms) + doubt)
        moves[0, j] = now.hours * stored_kw(moves[0, j], now)
    return count


@compiled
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
def _pool(pooled: Floats, prices: Floats, levels: Floats, tie: float) -> None:
    """The levels of the mean worth, found by sweeping down from the highest energy."""
    futures, top = len(levels), len(prices) - 1
    rung = np.zeros(futures, np.int64)
    energy, m = levels[0, 0], 0
    while m < top:
        total, below = 0.0, levels[0, top]
        for k in range(futures):
            while rung[k] < top and levels[k, rung[k] + 1] >= energy:
                rung[k] += 1
            total += prices[rung[k]]
            below = max(below, levels[k, min(rung[k] + 1, top)])
        while m < top and prices[m] <= total / futures + tie:
            pooled[m] = energy
            m += 1
        energy = below
    pooled[top] = levels[0, top]
