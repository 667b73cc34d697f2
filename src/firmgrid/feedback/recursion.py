"""The compiled dynamic program in one state, and the dual bound that its prices give.

The least cost of reaching each energy is convex and piecewise linear, so it is kept as
segments sorted by slope. A step merges in its own few segments; the corridor trims the ends.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.feedback.compiled import compiled
from firmgrid.model.arrays import Floats

NO_LIMIT_KW = 1e15
"""Stands for infinity, which would give NaN when multiplied by a zero price."""

_MOST_SEGMENTS = 7
_SLOPE, _LENGTH, _DISCHARGES = 0, 1, 2


class Steps(NamedTuple):
    """Nominal values with buy ≥ sell. Import above `cap_kw` costs `penalty_per_kwh` more."""

    load_kw: Floats
    pv_per_kw: Floats
    buy_per_kwh: Floats
    sell_per_kwh: Floats
    charge_efficiency: Floats
    discharge_draw: Floats
    cap_kw: Floats
    penalty_per_kwh: Floats


class Rig(NamedTuple):
    power_kw: float
    pv_kw: float
    import_limit_kw: float
    export_limit_kw: float
    curtail: bool
    wear_per_kwh: float
    step_hours: float


class Ends(NamedTuple):
    """Each kWh by which the last energy is below `goal_kwh` costs `penalty_per_kwh`."""

    start_kwh: float
    goal_kwh: float
    penalty_per_kwh: float


@compiled
def _price_bands(steps: Steps, n: int, rig: Rig, bands: Floats) -> float:
    """Fill in (price, from, to) for each stretch of c − d, and return the least c − d."""
    load_kw, pv_kw = steps.load_kw[n], rig.pv_kw * steps.pv_per_kw[n]
    buy = steps.buy_per_kwh[n]
    prices = (steps.sell_per_kwh[n], buy, buy + steps.penalty_per_kwh[n])
    edges_kw = (-rig.export_limit_kw, 0.0, steps.cap_kw[n], rig.import_limit_kw)
    spare_kw = pv_kw if rig.curtail else 0.0
    free_from_kw = edges_kw[0]
    for k in range(3):
        shift_kw = pv_kw - load_kw
        if prices[k] < 0:
            shift_kw -= spare_kw
            free_from_kw = edges_kw[k + 1]
        bands[k, 0], bands[k, 1] = prices[k], edges_kw[k] + shift_kw
        bands[k, 2] = edges_kw[k + 1] + shift_kw
    # PV that would be curtailed is free, and comes after all that is paid to be taken.
    bands[3, 0], bands[3, 2] = 0.0, free_from_kw + pv_kw - load_kw
    bands[3, 1] = bands[3, 2] - spare_kw
    return min(max(edges_kw[0] + pv_kw - spare_kw - load_kw, -rig.power_kw), rig.power_kw)


@compiled
def _emit(own: Floats, count: int, slope: float, length_kwh: float, discharges: float) -> int:
    if length_kwh <= 0:
        return count
    own[count, _SLOPE], own[count, _LENGTH], own[count, _DISCHARGES] = slope, length_kwh, discharges
    return count + 1


@compiled
def _step_segments(
    bands: Floats, least_kw: float, gain: float, draw: float, rig: Rig, relaxed: bool, own: Floats
) -> tuple[int, float]:
    """The step's cost against its change of energy: how many segments, and the least change.

    A `relaxed` step may waste energy by charging and discharging at once, with c + d ≤ P.
    """
    dt, power_kw, wear = rig.step_hours, rig.power_kw, rig.wear_per_kwh
    count, turn_kw, mean = 0, least_kw, (gain + draw) / 2
    for k in range(4):
        price, low, high = bands[k, 0], max(bands[k, 1], -power_kw), min(bands[k, 2], power_kw)
        if high <= low:
            continue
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


@compiled
def _lean(own: Floats, count: int, charging: bool) -> None:
    """Make the step convex by overstating the cost of the direction that is not favoured."""
    cheapest_charge, dearest_discharge = np.inf, -np.inf
    for k in range(count):
        if own[k, _DISCHARGES]:
            dearest_discharge = max(dearest_discharge, own[k, _SLOPE])
        else:
            cheapest_charge = min(cheapest_charge, own[k, _SLOPE])
    for k in range(count):
        if charging and own[k, _DISCHARGES]:
            own[k, _SLOPE] = min(own[k, _SLOPE], cheapest_charge)
        elif not charging and not own[k, _DISCHARGES]:
            own[k, _SLOPE] = max(own[k, _SLOPE], dearest_discharge)


@compiled
def _merge(value: Floats, size: int, slope: float, length_kwh: float) -> int:
    at = size
    while at > 0 and value[at - 1, _SLOPE] > slope:
        at -= 1
    if at > 0 and value[at - 1, _SLOPE] == slope:
        value[at - 1, _LENGTH] += length_kwh
        return size
    for k in range(size, at, -1):
        value[k, _SLOPE], value[k, _LENGTH] = value[k - 1, _SLOPE], value[k - 1, _LENGTH]
    value[at, _SLOPE], value[at, _LENGTH] = slope, length_kwh
    return size + 1


@compiled
def _trim(value: Floats, size: int, below_kwh: float, above_kwh: float) -> tuple[int, float, float]:
    """Cut both ends off. Return the size, and the slope at each end that was cut."""
    first, low_slope, high_slope = 0, -np.inf, np.inf
    while below_kwh > 0 and first < size:
        low_slope, length_kwh = value[first, _SLOPE], value[first, _LENGTH]
        value[first, _LENGTH] -= below_kwh
        below_kwh -= length_kwh
        first += below_kwh >= 0
    while above_kwh > 0 and size > first:
        high_slope, length_kwh = value[size - 1, _SLOPE], value[size - 1, _LENGTH]
        value[size - 1, _LENGTH] -= above_kwh
        above_kwh -= length_kwh
        size -= above_kwh >= 0
    for k in range(first, size if first else 0):
        value[k - first, _SLOPE], value[k - first, _LENGTH] = value[k, _SLOPE], value[k, _LENGTH]
    return size - first, low_slope, high_slope


@compiled
def _reach_kwh(value: Floats, size: int, slope: float, inclusive: bool) -> float:
    """The total length of the segments that are cheaper than `slope`."""
    total_kwh = 0.0
    for k in range(size):
        if value[k, _SLOPE] < slope or (inclusive and value[k, _SLOPE] == slope):
            total_kwh += value[k, _LENGTH]
    return total_kwh


@compiled
def _note_places(value: Floats, size: int, own: Floats, count: int, places: Floats) -> None:
    """Note where each of the step's segments lies in the merged function, and its length.

    Among equal slopes, discharge goes first and charge last, so ties leave the battery at rest.
    """
    for k in range(count):
        slope, discharges = own[k, _SLOPE], own[k, _DISCHARGES]
        place_kwh = _reach_kwh(value, size, slope, not discharges)
        for j in range(count):
            tied_ahead = own[j, _DISCHARGES] > discharges or (
                own[j, _DISCHARGES] == discharges and j < k
            )
            if own[j, _SLOPE] < slope or (own[j, _SLOPE] == slope and tied_ahead):
                place_kwh += own[j, _LENGTH]
        places[k, 0], places[k, 1] = place_kwh, own[k, _LENGTH]


@compiled
def _finish(value: Floats, size: int, lowest_kwh: float, ends: Ends) -> tuple[float, float]:
    """The best last energy, and the price of a kWh there."""
    energy_kwh = lowest_kwh + _reach_kwh(value, size, 0.0, False)
    if energy_kwh >= ends.goal_kwh:
        return energy_kwh, 0.0
    for k in range(size):
        lowest_kwh += value[k, _LENGTH]
        if lowest_kwh >= ends.goal_kwh:
            return ends.goal_kwh, value[k, _SLOPE]
    return lowest_kwh, ends.penalty_per_kwh


@compiled
def run(
    steps: Steps, rig: Rig, walls: tuple[Floats, Floats], ends: Ends, leans: Floats, trace: bool
) -> tuple[Floats, Floats]:
    """The price of a stored kWh in each step and at the end, and with `trace` the energies.

    `leans` favours charging where positive and discharging elsewhere. Empty, it relaxes.
    """
    total, relaxed = len(steps.load_kw), len(leans) == 0
    bands, own = np.empty((4, 3)), np.empty((_MOST_SEGMENTS, 3))
    value, cut_slopes = np.empty((_MOST_SEGMENTS * total, 2)), np.empty((total, 2))
    places = np.zeros((total if trace else 0, _MOST_SEGMENTS + 1, 2))
    size, lowest_kwh, highest_kwh = 0, ends.start_kwh, ends.start_kwh
    for n in range(total):
        least_kw = _price_bands(steps, n, rig, bands)
        gain, draw = steps.charge_efficiency[n], steps.discharge_draw[n]
        count, least_kwh = _step_segments(bands, least_kw, gain, draw, rig, relaxed, own)
        if not relaxed:
            _lean(own, count, leans[n] > 0)
        if trace:
            _note_places(value, size, own, count, places[n])
            places[n, -1, 0], places[n, -1, 1] = lowest_kwh + least_kwh, least_kwh
        lowest_kwh, highest_kwh = lowest_kwh + least_kwh, highest_kwh + least_kwh
        for k in range(count):
            size = _merge(value, size, own[k, _SLOPE], own[k, _LENGTH])
            highest_kwh += own[k, _LENGTH]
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
        for k in range(_MOST_SEGMENTS):
            change_kwh += min(max(above_kwh - places[n, k, 0], 0.0), places[n, k, 1])
        energies[n] = energies[n + 1] - change_kwh


@compiled
def dual_terms(steps: Steps, rig: Rig, prices: Floats) -> Floats:
    """For any prices of stored energy, a bound on each step's cost per hour net of that worth.

    The rows are the bound, and its slopes per kW of power, of PV and of the import cap.
    """
    terms = np.empty((4, len(steps.load_kw)))
    for n in range(len(steps.load_kw)):
        buy, sell, cap_kw = steps.buy_per_kwh[n], steps.sell_per_kwh[n], steps.cap_kw[n]
        over = buy + steps.penalty_per_kwh[n]
        stored = prices[n] * steps.charge_efficiency[n]
        drawn = prices[n] * steps.discharge_draw[n] + rig.wear_per_kwh
        best = -np.inf
        # The bound is concave in the price of AC energy, so the best is at one of its kinks.
        for price in (buy, sell, stored, drawn, 0.0, over, (stored + drawn) / 2):
            per_kw = min(0.0, price - stored, drawn - price)
            per_pv = -steps.pv_per_kw[n] * (max(price, 0.0) if rig.curtail else price)
            under, beyond = min(0.0, buy - price), min(0.0, over - price)
            bound = price * steps.load_kw[n] + per_kw * rig.power_kw + per_pv * rig.pv_kw
            bound += min(0.0, price - sell) * rig.export_limit_kw
            bound += under * cap_kw + beyond * (rig.import_limit_kw - cap_kw)
            if bound > best:
                best, terms[1, n], terms[2, n], terms[3, n] = bound, per_kw, per_pv, under - beyond
        terms[0, n] = best
    return terms
