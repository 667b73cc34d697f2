"""The worth of stored energy, averaged over an ensemble of futures.

For one future, let level[n](λ) be the energy up to which one more kWh is worth at least λ, and
ΔE[n](λ) the best change of energy in step n at that worth. Then

    level[n](λ) = clip(level[n+1](λ) − ΔE[n](λ), lowest[n], highest[n])

which is exact where each step's cost is convex, and uses its convex hull elsewhere.

A saving now is sure, and the same saving later is not: the load may not come before the sun does.
So serving a later load counts for a hair less than serving the present one.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.model.arrays import Floats
from firmgrid.operation.control.battery import Terms, change_kwh, terms_at
from firmgrid.operation.control.offers import IMPORT, OVER_CAP, OWN, SPILLS, Offers
from firmgrid.operation.control.step_cost import list_kinks, most_kinks, reach_of
from firmgrid.operation.control.step_rule import TIE, Rule

MAX_PRICES = 400
DOUBT = 20 * TIE
"""That hair, per kWh and as a share of the price of a breach."""
_BREACH_RUNGS = np.array([-2, -0.5, -0.02, 0.02, 0.5, 2])
_PART_LOAD_RUNGS = np.geomspace(0.1, 10, 41)


def worth_rule(
    table: Floats,
    bounds_kwh: Floats,
    offers: Offers,
    steps: int,
    guarded_kwh: Floats | float = np.inf,
) -> Rule:
    """The rule for the first `steps` of the table, with `bounds_kwh` as its corridor.

    Energy up to `guarded_kwh` may yet hold a limit, so at equal cost it is kept.
    """
    prices = _price_ladder(table, offers)
    levels = _mean_levels(prices, bounds_kwh, table, offers, steps)
    terms = Terms(*table[:steps].T)
    serving = (terms.buy - terms.wear + TIE * terms.breach) / terms.discharge_draw
    doubted = np.asarray(serving - (DOUBT + 2 * TIE) * terms.breach / terms.discharge_draw)
    tied_kwh = levels[np.arange(steps), prices.searchsorted(doubted)]
    kept_kwh = np.minimum(tied_kwh, guarded_kwh)[:, None]
    np.maximum(levels, kept_kwh, out=levels, where=prices <= np.reshape(serving, (-1, 1)))
    floor, ceiling = (side[1 : steps + 1] for side in bounds_kwh)
    return Rule(prices, levels, floor, ceiling, table[:steps], np.full(steps, np.nan))


def _price_ladder(table: Floats, offers: Offers) -> Floats:
    """In rising order, each worth at which some step changes its best action."""
    buy, _, wear, _, over_cap, breach, efficiency, draw = table.T[:8]
    roles, full_load = offers.roles, (offers.price + offers.standing).T
    paid = np.vstack([buy, offers.price.T[roles != OVER_CAP], full_load[roles == SPILLS]])
    paid = np.vstack([paid, full_load[roles == OWN]])
    ladder = np.unique([paid / efficiency, (paid - wear) / draw])
    if len(ladder) > MAX_PRICES:
        ladder = ladder[np.linspace(0, len(ladder) - 1, MAX_PRICES).astype(int)]
    spared = full_load[(roles == OWN) | (roles == IMPORT)] - wear
    doubted = ((spared - DOUBT * breach) / draw)[np.isin(spared / draw, ladder)]
    rungs = [ladder, doubted, over_cap / draw.max(), breach[0] * _BREACH_RUNGS, np.zeros(1)]
    if (switching := offers.standing.any(axis=0)).any():
        # What a unit's kWh costs depends on how much of its rating is used.
        rungs.append(full_load[switching].mean() * _PART_LOAD_RUNGS)
    return np.unique(np.concatenate(rungs))


@compiled
def _mean_levels(
    prices: Floats, bounds_kwh: Floats, table: Floats, offers: Offers, kept: int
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
        if n < kept:
            _pool(pooled[n], prices, levels, TIE * terms.breach)
        for k in range(futures):
            count = _list_moves(moves, offers, k, n, terms)
            lowest, highest = bounds_kwh[0, n], bounds_kwh[1, n]
            _step_back(levels, k, prices, moves, count, TIE * terms.breach, lowest, highest)
    return pooled


@inlined
def _list_moves(moves: Floats, offers: Offers, k: int, n: int, terms: Terms) -> int:
    """Fill `moves` with the change of energy and the cost at each kink, and count them."""
    reach = reach_of(offers, k, n, terms)
    count = list_kinks(moves, offers, k, n, terms, reach)
    for j in range(count):
        kw = moves[0, j]
        doubt = DOUBT * terms.breach * max(min(-kw, reach.unmet_kw), 0.0)
        moves[0, j] = change_kwh(kw, terms.charge_efficiency, terms.discharge_draw, terms.hours)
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
