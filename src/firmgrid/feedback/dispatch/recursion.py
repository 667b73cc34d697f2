"""The compiled dynamic program in one state.

The least cost of reaching each energy is convex and piecewise linear, so it is kept as
segments sorted by slope. A step merges in its own few segments; the corridor trims the ends.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.dispatch.market import Market
from firmgrid.feedback.dispatch.step_cost import (
    SEGMENT,
    Bench,
    Records,
    bench_for,
    hull_segments,
    lean,
    selling_pays,
    step_segments,
    true_pieces,
)
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor

_FIRST_ROOM = 4096


class Ends(NamedTuple):
    """Each kWh by which the last energy is below `goal_kwh` costs `penalty_per_kwh`."""

    start_kwh: float
    goal_kwh: float
    penalty_per_kwh: float


def energy_prices(market: Market, corridor: Corridor, ends: Ends) -> Floats:
    """The price of a stored kWh in each step and at the end, with every step made convex."""
    return _solve(market, corridor, ends, np.empty(0))[0]


def best_energies(market: Market, corridor: Corridor, ends: Ends, leans: Floats) -> Floats:
    """The N + 1 energies. Selling must not pay more than buying.

    A step that is still not convex favours charging where `leans` is positive, else discharging.
    """
    return _solve(market, corridor, ends, leans)[1]


def _solve(market: Market, corridor: Corridor, ends: Ends, leans: Floats) -> tuple[Floats, Floats]:
    steps, room = len(market.net_kw), _FIRST_ROOM
    cut_slopes, prices, energies = np.empty((steps, 2)), np.empty(steps + 1), np.empty(steps + 1)
    # Besides its own segments, one of which may be split at rest, a step notes where they begin.
    places = np.zeros((len(leans), len(market.takes) + 2, 2))
    while True:
        value, bench = np.empty(room, SEGMENT), bench_for(market)
        size, lowest_kwh = _go_forward(
            market, corridor, ends, leans, bench, value, cut_slopes, places
        )
        if size >= 0:
            _go_back(value[:size], lowest_kwh, ends, cut_slopes, places, prices, energies)
            return prices, energies
        room *= 16


@inlined
def _merge(value: Records, size: int, slope: float, kwh: float) -> int:
    at = size
    while at > 0 and value[at - 1].slope > slope:
        at -= 1
    if at > 0 and value[at - 1].slope == slope:
        value[at - 1].kwh += kwh
        return size
    for k in range(size, at, -1):
        value[k].slope, value[k].kwh = value[k - 1].slope, value[k - 1].kwh
    value[at].slope, value[at].kwh = slope, kwh
    return size + 1


@inlined
def _trim(
    value: Records, size: int, below_kwh: float, above_kwh: float
) -> tuple[int, float, float]:
    """Cut both ends off. Return the size, and the slope at each end that was cut."""
    first, low_slope, high_slope = 0, -np.inf, np.inf
    while below_kwh > 0 and first < size:
        low_slope, kwh = value[first].slope, value[first].kwh
        value[first].kwh -= below_kwh
        below_kwh -= kwh
        first += below_kwh >= 0
    while above_kwh > 0 and size > first:
        high_slope, kwh = value[size - 1].slope, value[size - 1].kwh
        value[size - 1].kwh -= above_kwh
        above_kwh -= kwh
        size -= above_kwh >= 0
    for k in range(first, size if first else 0):
        value[k - first].slope, value[k - first].kwh = value[k].slope, value[k].kwh
    return size - first, low_slope, high_slope


@inlined
def _reach_kwh(value: Records, size: int, slope: float, inclusive: bool) -> float:
    """The total length of the segments that are cheaper than `slope`."""
    total_kwh = 0.0
    for k in range(size):
        if value[k].slope < slope or (inclusive and value[k].slope == slope):
            total_kwh += value[k].kwh
    return total_kwh


@inlined
def _note_places(value: Records, size: int, own: Records, count: int, places: Floats) -> None:
    """Note where each of the step's segments lies in the merged function, and its length.

    Among equal slopes, discharge goes first and charge last, so ties leave the battery at rest.
    """
    for k in range(count):
        slope, discharges = own[k].slope, own[k].discharges
        place_kwh = _reach_kwh(value, size, slope, not discharges)
        for j in range(count):
            tied_ahead = own[j].discharges > discharges or (
                own[j].discharges == discharges and j < k
            )
            if own[j].slope < slope or (own[j].slope == slope and tied_ahead):
                place_kwh += own[j].kwh
        places[k, 0], places[k, 1] = place_kwh, own[k].kwh


@compiled
def _go_forward(
    market: Market,
    corridor: Corridor,
    ends: Ends,
    leans: Floats,
    bench: Bench,
    value: Records,
    cut_slopes: Floats,
    places: Floats,
) -> tuple[int, float]:
    """The number of segments at the end, or −1 if `value` is too short, and the least energy."""
    relaxed, own = len(leans) == 0, bench.segments
    size, lowest_kwh, highest_kwh = 0, ends.start_kwh, ends.start_kwh
    for n in range(len(cut_slopes)):
        lines = true_pieces(market, n, bench) if selling_pays(market, n) else 0
        if lines:
            count, least_kwh = hull_segments(bench, lines)
        else:
            count, least_kwh = step_segments(market, n, relaxed, bench)
        if size + count > len(value):
            return -1, 0.0
        if not relaxed:
            lean(own, count, leans[n] > 0)
            _note_places(value, size, own, count, places[n])
            places[n, -1, 0], places[n, -1, 1] = lowest_kwh + least_kwh, least_kwh
        lowest_kwh, highest_kwh = lowest_kwh + least_kwh, highest_kwh + least_kwh
        for k in range(count):
            size = _merge(value, size, own[k].slope, own[k].kwh)
            highest_kwh += own[k].kwh
        floor_kwh, ceiling_kwh = corridor.floor_kwh[n + 1], corridor.ceiling_kwh[n + 1]
        size, cut_slopes[n, 0], cut_slopes[n, 1] = _trim(
            value, size, floor_kwh - lowest_kwh, highest_kwh - ceiling_kwh
        )
        lowest_kwh = min(max(lowest_kwh, floor_kwh), ceiling_kwh)
        highest_kwh = min(max(highest_kwh, floor_kwh), ceiling_kwh)
    return size, lowest_kwh


@inlined
def _finish(value: Records, lowest_kwh: float, ends: Ends) -> tuple[float, float]:
    """The best last energy, and the price of a kWh there."""
    energy_kwh = lowest_kwh + _reach_kwh(value, len(value), 0.0, False)
    if energy_kwh >= ends.goal_kwh:
        return energy_kwh, 0.0
    for k in range(len(value)):
        lowest_kwh += value[k].kwh
        if lowest_kwh >= ends.goal_kwh:
            return ends.goal_kwh, value[k].slope
    return lowest_kwh, ends.penalty_per_kwh


@compiled
def _go_back(
    value: Records,
    lowest_kwh: float,
    ends: Ends,
    cut_slopes: Floats,
    places: Floats,
    prices: Floats,
    energies: Floats,
) -> None:
    energies[-1], prices[-1] = _finish(value, lowest_kwh, ends)
    for n in range(len(cut_slopes) - 1, -1, -1):
        prices[n] = min(max(prices[n + 1], cut_slopes[n, 0]), cut_slopes[n, 1])
    for n in range(len(places) - 1, -1, -1):
        above_kwh, change_kwh = energies[n + 1] - places[n, -1, 0], places[n, -1, 1]
        for k in range(places.shape[1] - 1):
            change_kwh += min(max(above_kwh - places[n, k, 0], 0.0), places[n, k, 1])
        energies[n] = energies[n + 1] - change_kwh
