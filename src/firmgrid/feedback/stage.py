"""One step of the dispatch, compiled: its cost against its change of energy."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats

NO_LIMIT_KW = 1e15
"""Stands for infinity, which would give NaN when multiplied by a zero price."""

_SAME_KWH = 1e-9
MOST_PIECES = MOST_SEGMENTS = 16
SLOPE, LENGTH, DISCHARGES = 0, 1, 2


class Steps(NamedTuple):
    """Nominal values. Import above `cap_kw` costs `penalty_per_kwh` more."""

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
def price_bands(steps: Steps, n: int, buy: float, sell: float, rig: Rig, bands: Floats) -> float:
    """Fill in the four stretches of c − d, and return the least c − d.

    Each is (price, from, to, offset): it costs price × (c − d) + offset an hour.
    """
    load_kw, pv_kw = steps.load_kw[n], rig.pv_kw * steps.pv_per_kw[n]
    prices = (sell, buy, buy + steps.penalty_per_kwh[n])
    rebates = (0.0, 0.0, steps.penalty_per_kwh[n] * steps.cap_kw[n])
    edges_kw = (-rig.export_limit_kw, 0.0, steps.cap_kw[n], rig.import_limit_kw)
    spare_kw = pv_kw if rig.curtail else 0.0
    free_from_kw, free_cost = edges_kw[0], sell * edges_kw[0]
    for k in range(3):
        shift_kw = pv_kw - load_kw
        if prices[k] < 0:
            shift_kw -= spare_kw
            free_from_kw = edges_kw[k + 1]
            free_cost = prices[k] * free_from_kw - rebates[k]
        bands[k, 0], bands[k, 1] = prices[k], edges_kw[k] + shift_kw
        bands[k, 2], bands[k, 3] = edges_kw[k + 1] + shift_kw, -prices[k] * shift_kw - rebates[k]
    # PV that would be curtailed is free, and comes after all that is paid to be taken.
    bands[3, 0], bands[3, 2], bands[3, 3] = 0.0, free_from_kw + pv_kw - load_kw, free_cost
    bands[3, 1] = bands[3, 2] - spare_kw
    return min(max(edges_kw[0] + pv_kw - spare_kw - load_kw, -rig.power_kw), rig.power_kw)


@compiled
def _emit(own: Floats, count: int, slope: float, length_kwh: float, discharges: float) -> int:
    if length_kwh <= 0:
        return count
    own[count, SLOPE], own[count, LENGTH], own[count, DISCHARGES] = slope, length_kwh, discharges
    return count + 1


@compiled
def step_segments(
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
def lean(own: Floats, count: int, charging: bool) -> None:
    """Make the step convex by overstating the cost of the direction that is not favoured."""
    cheapest_charge, dearest_discharge = np.inf, -np.inf
    for k in range(count):
        if own[k, DISCHARGES]:
            dearest_discharge = max(dearest_discharge, own[k, SLOPE])
        else:
            cheapest_charge = min(cheapest_charge, own[k, SLOPE])
    for k in range(count):
        if charging and own[k, DISCHARGES]:
            own[k, SLOPE] = min(own[k, SLOPE], cheapest_charge)
        elif not charging and not own[k, DISCHARGES]:
            own[k, SLOPE] = max(own[k, SLOPE], dearest_discharge)


@compiled
def true_pieces(steps: Steps, n: int, rig: Rig, bands: Floats, pieces: Floats) -> int:
    """Lines (from, to, slope, offset) in the change of energy. The least is the step's cost."""
    dt, buy, sell, count = rig.step_hours, steps.buy_per_kwh[n], steps.sell_per_kwh[n], 0
    for mode in range(2 if sell > buy else 1):
        # Where selling pays more, the cost is the lesser of all bought and all sold.
        price_bands(steps, n, sell if mode else buy, sell if mode else min(buy, sell), rig, bands)
        for k in range(4):
            low, high = max(bands[k, 1], -rig.power_kw), min(bands[k, 2], rig.power_kw)
            for first, last, factor, wear in (
                (low, min(high, 0.0), steps.discharge_draw[n], rig.wear_per_kwh),
                (max(low, 0.0), high, steps.charge_efficiency[n], 0.0),
            ):
                if first < last:
                    pieces[count, 0], pieces[count, 1] = dt * factor * first, dt * factor * last
                    pieces[count, 2] = (bands[k, 0] - wear) / factor
                    pieces[count, 3] = dt * bands[k, 3]
                    count += 1
    return count


@compiled
def hull_segments(pieces: Floats, own: Floats) -> tuple[int, float]:
    """The greatest convex function below the pieces, as `step_segments` gives it."""
    least_kwh, cost = np.inf, np.inf
    for k in range(len(pieces)):
        corner = pieces[k, 0], pieces[k, 2] * pieces[k, 0] + pieces[k, 3]
        if corner[0] < least_kwh - _SAME_KWH or (
            corner[0] < least_kwh + _SAME_KWH and corner[1] < cost
        ):
            least_kwh, cost = corner
    count, at_kwh = 0, least_kwh
    while count < MOST_SEGMENTS:
        slope, next_kwh = np.inf, at_kwh
        for k in range(len(pieces)):
            for end_kwh in (pieces[k, 0], pieces[k, 1]):
                if end_kwh > at_kwh + _SAME_KWH:
                    chord = (pieces[k, 2] * end_kwh + pieces[k, 3] - cost) / (end_kwh - at_kwh)
                    if chord < slope:
                        slope, next_kwh = chord, end_kwh
        if next_kwh == at_kwh:
            break
        count = _emit(own, count, slope, next_kwh - at_kwh, 0.0)
        at_kwh, cost = next_kwh, cost + slope * (next_kwh - at_kwh)
    return count, least_kwh
