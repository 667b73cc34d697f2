"""The dynamic program on a grid of energies, for a battery on its true curves.

Chords stand for the loss curve while a move is chosen. The move itself is made exactly.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.curves import (
    AT,
    VALUE,
    Curves,
    Step,
    added_kwh,
    after_kwh,
    before_kwh,
    power_to_kw,
    step_of,
    taper_kw,
    tapered_kw,
)
from firmgrid.feedback.dispatch.energy_grid import Grid, best_move, grid_for, step_back
from firmgrid.feedback.dispatch.market import Market
from firmgrid.feedback.dispatch.recursion import Ends
from firmgrid.feedback.dispatch.step_cost import (
    ALL_BOUGHT,
    ALL_SOLD,
    PIECE,
    Bench,
    bench_for,
    selling_pays,
    supply_curve,
    window_kw,
)
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor


def curved_energies(
    market: Market, curves: Curves, corridor: Corridor, ends: Ends, levels: int
) -> Floats:
    """The energies of a nearly cheapest dispatch. Every energy in `corridor` must have a move."""
    knots_kw = _knots_kw(curves.losses, 0.1 / levels)
    pieces = np.empty(2 * len(market.lineups) * (len(market.takes) + len(knots_kw)), PIECE)
    bench, grid = bench_for(market)._replace(pieces=pieces), grid_for(corridor, ends, levels)
    return _plan(market, curves, knots_kw, ends.start_kwh, grid, bench)


def _knots_kw(losses: Floats, error: float) -> Floats:
    """Powers between which the chord misses the stored power by `error` of the largest, or less."""
    kw, efficiency = losses[AT], losses[VALUE]
    misses = np.diff(kw) * np.abs(np.diff(efficiency)) / 4
    parts = np.ceil(np.sqrt(misses / (error * kw.max(initial=1e-12)))).astype(int)
    between = [
        np.linspace(low, high, count + 1)
        for low, high, count in zip(kw, kw[1:], parts, strict=False)
    ]
    inside = np.concatenate([kw[:1], *(part[1:] for part in between)])
    return np.unique(np.r_[-inside, 0.0, inside, np.inf])


@inlined
def _step(market: Market, curves: Curves, n: int) -> Step:
    return step_of(curves, market.charge_efficiency[n], market.discharge_draw[n], market.hours[n])


@inlined
def _pieces(market: Market, curves: Curves, knots_kw: Floats, n: int, bench: Bench) -> int:
    """Fill in lines in the energy that the step adds, and count them. The least is its cost."""
    count, step, dt = 0, _step(market, curves, n), market.hours[n]
    for lineup in range(len(market.lineups)):
        for pricing in range(ALL_BOUGHT, ALL_SOLD + 1) if selling_pays(market, n) else range(1):
            knot = 0
            for k in range(supply_curve(market, n, pricing, lineup, bench)[0]):
                stretch = bench.stretches[k]
                first_kw, first_kwh = stretch.first, added_kwh(curves, step, stretch.first)
                while True:
                    while knots_kw[knot] <= first_kw:
                        knot += 1
                    last_kw, piece = min(knots_kw[knot], stretch.last), bench.pieces[count]
                    price = stretch.slope - market.wear_per_kwh * (first_kw < 0)
                    piece.first, piece.last = first_kwh, added_kwh(curves, step, last_kw)
                    piece.slope = (
                        dt * price * (last_kw - first_kw) / max(piece.last - first_kwh, 1e-12)
                    )
                    piece.offset = (
                        dt * (stretch.offset + price * first_kw) - piece.slope * first_kwh
                    )
                    count, first_kw, first_kwh = count + 1, last_kw, piece.last
                    if last_kw >= stretch.last:
                        break
    return count


@inlined
def _taper_tops(market: Market, curves: Curves, grid: Grid, n: int) -> None:
    """The highest level that the taper lets each level reach, from the start that each needs."""
    (floor_kwh, ceiling_kwh), top, step = (
        grid.corridor,
        len(grid.tops) - 1,
        _step(market, curves, n),
    )
    spacing_kwh, own_kwh = (
        (ceiling_kwh[n + 1] - floor_kwh[n + 1]) / top,
        (ceiling_kwh[n] - floor_kwh[n]) / top,
    )
    level, below_kwh, above_kwh = -1, -np.inf, -np.inf
    for i in range(top + 1):
        energy_kwh = floor_kwh[n] + i * own_kwh
        while level < top and above_kwh <= energy_kwh:
            level += 1
            level_kwh = floor_kwh[n + 1] + level * spacing_kwh
            below_kwh = above_kwh
            above_kwh = before_kwh(curves, step, level_kwh, taper_kw(curves, level_kwh))
        if above_kwh <= energy_kwh or not level:
            grid.tops[i] = level
        else:
            grid.tops[i] = level - (above_kwh - energy_kwh) / (above_kwh - below_kwh)


@compiled
def _plan(
    market: Market, curves: Curves, knots_kw: Floats, start_kwh: float, grid: Grid, bench: Bench
) -> Floats:
    steps = len(market.net_kw)
    for n in range(steps - 1, -1, -1):
        if curves.taper.shape[1]:
            _taper_tops(market, curves, grid, n)
        pieces = bench.pieces[: _pieces(market, curves, knots_kw, n, bench)]
        step_back(pieces, grid, n, _step(market, curves, n).kept)
    energies = np.full(steps + 1, start_kwh)
    for n in range(steps):
        step = _step(market, curves, n)
        pieces = bench.pieces[: _pieces(market, curves, knots_kw, n, bench)]
        most_kw = tapered_kw(curves, step, energies[n], window_kw(market, n)[0])
        top_kwh = after_kwh(curves, step, energies[n], most_kw)
        energies[n + 1] = best_move(pieces, grid, n, step.kept * energies[n], top_kwh)
    return energies


@compiled
def following_kw(market: Market, curves: Curves, energies: Floats) -> Floats:
    """The powers that keep nearest to `energies`."""
    battery_kw, energy_kwh = np.empty(len(market.net_kw)), energies[0]
    for n in range(len(battery_kw)):
        step, (charge_kw, discharge_kw) = _step(market, curves, n), window_kw(market, n)
        kw = power_to_kw(curves, step, energy_kwh, energies[n + 1])
        battery_kw[n] = tapered_kw(curves, step, energy_kwh, min(max(kw, -discharge_kw), charge_kw))
        energy_kwh = after_kwh(curves, step, energy_kwh, battery_kw[n])
    return battery_kw
