"""The compiled dynamic program in one state.

The least cost of reaching each energy is convex and piecewise linear, so it is kept as
segments sorted by slope. A step merges in its own few segments; the corridor trims the ends.
"""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.stage import (
    DISCHARGES,
    LENGTH,
    MOST_PIECES,
    MOST_SEGMENTS,
    SLOPE,
    Ends,
    Rig,
    Steps,
    hull_segments,
    lean,
    price_bands,
    step_segments,
    true_pieces,
)
from firmgrid.model.arrays import Floats

_MOST_PLACES = 5
"""Four bands of price, one of which may be split at rest."""


@compiled
def _merge(value: Floats, size: int, slope: float, length_kwh: float) -> int:
    at = size
    while at > 0 and value[at - 1, SLOPE] > slope:
        at -= 1
    if at > 0 and value[at - 1, SLOPE] == slope:
        value[at - 1, LENGTH] += length_kwh
        return size
    for k in range(size, at, -1):
        value[k, SLOPE], value[k, LENGTH] = value[k - 1, SLOPE], value[k - 1, LENGTH]
    value[at, SLOPE], value[at, LENGTH] = slope, length_kwh
    return size + 1


@compiled
def _trim(value: Floats, size: int, below_kwh: float, above_kwh: float) -> tuple[int, float, float]:
    """Cut both ends off. Return the size, and the slope at each end that was cut."""
    first, low_slope, high_slope = 0, -np.inf, np.inf
    while below_kwh > 0 and first < size:
        low_slope, length_kwh = value[first, SLOPE], value[first, LENGTH]
        value[first, LENGTH] -= below_kwh
        below_kwh -= length_kwh
        first += below_kwh >= 0
    while above_kwh > 0 and size > first:
        high_slope, length_kwh = value[size - 1, SLOPE], value[size - 1, LENGTH]
        value[size - 1, LENGTH] -= above_kwh
        above_kwh -= length_kwh
        size -= above_kwh >= 0
    for k in range(first, size if first else 0):
        value[k - first, SLOPE], value[k - first, LENGTH] = value[k, SLOPE], value[k, LENGTH]
    return size - first, low_slope, high_slope


@compiled
def _reach_kwh(value: Floats, size: int, slope: float, inclusive: bool) -> float:
    """The total length of the segments that are cheaper than `slope`."""
    total_kwh = 0.0
    for k in range(size):
        if value[k, SLOPE] < slope or (inclusive and value[k, SLOPE] == slope):
            total_kwh += value[k, LENGTH]
    return total_kwh


@compiled
def _note_places(value: Floats, size: int, own: Floats, count: int, places: Floats) -> None:
    """Note where each of the step's segments lies in the merged function, and its length.

    Among equal slopes, discharge goes first and charge last, so ties leave the battery at rest.
    """
    for k in range(count):
        slope, discharges = own[k, SLOPE], own[k, DISCHARGES]
        place_kwh = _reach_kwh(value, size, slope, not discharges)
        for j in range(count):
            tied_ahead = own[j, DISCHARGES] > discharges or (
                own[j, DISCHARGES] == discharges and j < k
            )
            if own[j, SLOPE] < slope or (own[j, SLOPE] == slope and tied_ahead):
                place_kwh += own[j, LENGTH]
        places[k, 0], places[k, 1] = place_kwh, own[k, LENGTH]


@compiled
def _finish(value: Floats, size: int, lowest_kwh: float, ends: Ends) -> tuple[float, float]:
    """The best last energy, and the price of a kWh there."""
    energy_kwh = lowest_kwh + _reach_kwh(value, size, 0.0, False)
    if energy_kwh >= ends.goal_kwh:
        return energy_kwh, 0.0
    for k in range(size):
        lowest_kwh += value[k, LENGTH]
        if lowest_kwh >= ends.goal_kwh:
            return ends.goal_kwh, value[k, SLOPE]
    return lowest_kwh, ends.penalty_per_kwh


@compiled
def run(
    steps: Steps, rig: Rig, walls: tuple[Floats, Floats], ends: Ends, leans: Floats
) -> tuple[Floats, Floats]:
    """The price of a stored kWh in each step and at the end, and the energies.

    `leans` favours charging where positive and discharging elsewhere. Selling must then not pay
    more than buying. With no `leans`, each step is relaxed and only the prices are found.
    """
    total, relaxed = len(steps.load_kw), len(leans) == 0
    bands, pieces, own = np.empty((4, 4)), np.empty((MOST_PIECES, 4)), np.empty((MOST_SEGMENTS, 3))
    value, cut_slopes = np.empty((MOST_SEGMENTS * total, 2)), np.empty((total, 2))
    places = np.zeros((0 if relaxed else total, _MOST_PLACES + 1, 2))
    size, lowest_kwh, highest_kwh = 0, ends.start_kwh, ends.start_kwh
    for n in range(total):
        buy, sell = steps.buy_per_kwh[n], steps.sell_per_kwh[n]
        least_kw = price_bands(steps, n, buy, min(buy, sell), rig, bands)
        gain, draw = steps.charge_efficiency[n], steps.discharge_draw[n]
        count, least_kwh = step_segments(bands, least_kw, gain, draw, rig, relaxed, own)
        lines = true_pieces(steps, n, rig, bands, pieces) if sell > buy else 0
        if lines:
            count, least_kwh = hull_segments(pieces[:lines], own)
        if not relaxed:
            lean(own, count, leans[n] > 0)
            _note_places(value, size, own, count, places[n])
            places[n, -1, 0], places[n, -1, 1] = lowest_kwh + least_kwh, least_kwh
        lowest_kwh, highest_kwh = lowest_kwh + least_kwh, highest_kwh + least_kwh
        for k in range(count):
            size = _merge(value, size, own[k, SLOPE], own[k, LENGTH])
            highest_kwh += own[k, LENGTH]
        floor_kwh, ceiling_kwh = walls[0][n + 1], walls[1][n + 1]
        size, cut_slopes[n, 0], cut_slopes[n, 1] = _trim(
            value, size, floor_kwh - lowest_kwh, highest_kwh - ceiling_kwh
        )
        lowest_kwh = min(max(lowest_kwh, floor_kwh), ceiling_kwh)
        highest_kwh = min(max(highest_kwh, floor_kwh), ceiling_kwh)
    prices, energies = np.empty(total + 1), np.empty(total + 1)
    energies[total], prices[total] = _finish(value, size, lowest_kwh, ends)
    _go_back(cut_slopes, places, prices, energies)
    return prices, energies


@compiled
def _go_back(cut_slopes: Floats, places: Floats, prices: Floats, energies: Floats) -> None:
    for n in range(len(cut_slopes) - 1, -1, -1):
        prices[n] = min(max(prices[n + 1], cut_slopes[n, 0]), cut_slopes[n, 1])
    for n in range(len(places) - 1, -1, -1):
        above_kwh, change_kwh = energies[n + 1] - places[n, -1, 0], places[n, -1, 1]
        for k in range(_MOST_PLACES):
            change_kwh += min(max(above_kwh - places[n, k, 0], 0.0), places[n, k, 1])
        energies[n] = energies[n + 1] - change_kwh
