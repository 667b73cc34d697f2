"""A bound on each step's cost that is linear in the sizes, for any prices of stored energy.

It is a Lagrangian dual, so it is valid whatever the prices are. Good prices make it tight.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.stage import Rig, Steps
from firmgrid.model.arrays import Floats


class Spans(NamedTuple):
    """How far below (negative) and above the rig's sizes the bound must hold."""

    power_down_kw: float
    power_up_kw: float
    pv_down_kw: float
    pv_up_kw: float


@compiled
def _convex_bound(
    steps: Steps, n: int, buy: float, sell: float, rig: Rig, worth: float
) -> tuple[float, float, float, float]:
    cap_kw, over = steps.cap_kw[n], buy + steps.penalty_per_kwh[n]
    stored = worth * steps.charge_efficiency[n]
    drawn = worth * steps.discharge_draw[n] + rig.wear_per_kwh
    best = (-np.inf, 0.0, 0.0, 0.0)
    # The bound is concave in the price of AC energy, so the best is at one of its kinks.
    for price in (buy, sell, stored, drawn, 0.0, over, (stored + drawn) / 2):
        per_kw = min(0.0, price - stored, drawn - price)
        per_pv = -steps.pv_per_kw[n] * (max(price, 0.0) if rig.curtail else price)
        under, beyond = min(0.0, buy - price), min(0.0, over - price)
        bound = price * steps.load_kw[n] + per_kw * rig.power_kw + per_pv * rig.pv_kw
        bound += min(0.0, price - sell) * rig.export_limit_kw
        bound += under * cap_kw + beyond * (rig.import_limit_kw - cap_kw)
        if bound > best[0]:
            best = (bound, per_kw, per_pv, under - beyond)
    return best


@compiled
def dual_terms(steps: Steps, rig: Rig, spans: Spans, prices: Floats) -> Floats:
    """Each step's cost per hour less the worth of what it stores, from below.

    The rows are the bound, and its slopes per kW of power, of PV and of the import cap.
    """
    terms = np.empty((4, len(steps.load_kw)))
    for n in range(len(steps.load_kw)):
        buy, sell = steps.buy_per_kwh[n], steps.sell_per_kwh[n]
        bought = _convex_bound(steps, n, buy, min(buy, sell), rig, prices[n])
        for row in range(4):
            terms[row, n] = bought[row]
        if sell <= buy:
            continue
        # The cost is the lesser of two, bought + min(0, difference). Take that kink's chord.
        sold = _convex_bound(steps, n, sell, sell, rig, prices[n])
        cap_up_kw = max(steps.load_kw[n] + rig.power_kw + spans.power_up_kw - steps.cap_kw[n], 0.0)
        least = most = sold[0] - bought[0]
        for slope, down, up in (
            (sold[1] - bought[1], spans.power_down_kw, spans.power_up_kw),
            (sold[2] - bought[2], spans.pv_down_kw, spans.pv_up_kw),
            (sold[3] - bought[3], -steps.cap_kw[n], cap_up_kw),
        ):
            least, most = (
                least + min(slope * down, slope * up),
                most + max(slope * down, slope * up),
            )
        share = 0.0 if least >= 0 else 1.0 if most <= 0 else least / (least - most)
        for row in range(4):
            terms[row, n] += share * (sold[row] - bought[row])
        terms[0, n] -= share * max(most, 0.0)
    return terms
