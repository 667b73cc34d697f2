"""What each battery power costs in step `n` of future `k`: the merit order, compiled.

Power that no offer can serve or take is priced as a breach.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import inlined
from firmgrid.model.arrays import Floats
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.offers import (
    CLIPPED,
    FREE,
    IMPORT,
    MOST_CHARGE,
    MOST_DISCHARGE,
    OVER_CAP,
    TAKE,
    Offers,
)


class Reach(NamedTuple):
    """The offers allow any c − d from `least_kw` to `most_kw`.

    From `low_kw` to `high_kw`, the battery adds nothing to a breach or to the peak. `unmet_kw` is
    the load that free output leaves, and `ample_kw` is more than can cross the meter.
    """

    least_kw: float
    most_kw: float
    low_kw: float
    high_kw: float
    unmet_kw: float
    ample_kw: float


@inlined
def reach_of(offers: Offers, k: int, n: int, terms: Terms) -> Reach:
    need_kw, free_kw, own_kw, import_kw, take_kw = offers.need_kw[k, n], 0.0, 0.0, 0.0, 0.0
    for j in range(len(offers.roles)):
        role, kw = offers.roles[j], offers.kw[j, k, n]
        free_kw += kw if role == FREE else 0.0
        own_kw += kw if role < TAKE else 0.0
        take_kw += kw if role == TAKE else 0.0
        import_kw += kw if role == IMPORT else 0.0
    least_kw, easy_kw = -need_kw - take_kw, own_kw - need_kw + min(import_kw, terms.cap_kw)
    most_kw, useful_kw = own_kw - need_kw + import_kw, least_kw
    if len(offers.limits_kw):
        least_kw = max(least_kw, -offers.limits_kw[MOST_DISCHARGE, k, n])
        most_kw = min(most_kw, offers.limits_kw[MOST_CHARGE, k, n])
        useful_kw, easy_kw = max(least_kw, offers.limits_kw[CLIPPED, k, n]), min(easy_kw, most_kw)
    return Reach(
        least_kw,
        most_kw,
        max(min(useful_kw, 0.0), -terms.power_kw),
        min(max(easy_kw, 0.0), terms.power_kw),
        need_kw - free_kw,
        abs(need_kw) + own_kw + terms.power_kw,
    )


@inlined
def unserved_kw(offers: Offers, n: int) -> float:
    """In the first future, the load that only the grid or the battery can serve."""
    kw = offers.need_kw[0, n]
    for j in range(len(offers.roles)):
        kw -= offers.kw[j, 0, n] if offers.roles[j] < TAKE else 0.0
    return float(kw)


@inlined
def _width_kw(offers: Offers, j: int, k: int, n: int, cap_kw: float, ample_kw: float) -> float:
    kw, role = min(offers.kw[j, k, n], ample_kw), offers.roles[j]
    if role < IMPORT:
        return float(kw)
    return float(kw - min(kw, cap_kw) if role == OVER_CAP else min(kw, cap_kw))


@inlined
def _foot(offers: Offers, way: int, k: int, n: int, ample_kw: float) -> tuple[float, float]:
    """The least c − d of one way, and its cost an hour."""
    kw, cost = -offers.need_kw[k, n], 0.0
    for j in range(len(offers.roles)):
        on_kw = offers.ways[way, j] * min(offers.kw[j, k, n], ample_kw)
        cost += on_kw * offers.standing[n, j]
        if offers.roles[j] == TAKE:
            kw, cost = kw - on_kw, cost - on_kw * offers.price[n, j]
    return kw, cost


@inlined
def cheapest_way(
    kw: float, offers: Offers, k: int, n: int, terms: Terms, reach: Reach
) -> tuple[int, float]:
    """The way to serve `kw`, and its cost an hour with wear and penalties."""
    best, least = 0, np.inf
    for way in range(len(offers.ways)):
        foot_kw, cost = _foot(offers, way, k, n, reach.ample_kw)
        left_kw = kw - foot_kw
        cost += min(left_kw, 0.0) * (terms.sell - terms.breach)
        for rank in range(len(offers.roles)):
            j = offers.order[n, rank]
            width_kw = offers.ways[way, j] * _width_kw(
                offers, j, k, n, terms.cap_kw, reach.ample_kw
            )
            cost += min(max(left_kw, 0.0), width_kw) * offers.price[n, j]
            left_kw -= width_kw
        if left_kw > 1e-13 * reach.ample_kw:
            cost += left_kw * (terms.buy + terms.over_cap + terms.breach)
        if cost < least:
            best, least = way, cost
    return best, least + terms.wear * max(-kw, 0.0)


@inlined
def grid_kw(kw: float, way: int, offers: Offers, n: int, terms: Terms, reach: Reach) -> float:
    """The import, with any breach, when `way` serves `kw` in the first future."""
    left_kw, flow_kw = kw - _foot(offers, way, 0, n, reach.ample_kw)[0], 0.0
    for rank in range(len(offers.roles)):
        j = offers.order[n, rank]
        width_kw = offers.ways[way, j] * _width_kw(offers, j, 0, n, terms.cap_kw, reach.ample_kw)
        used_kw = min(max(left_kw, 0.0), width_kw)
        flow_kw += (
            used_kw - width_kw * (offers.roles[j] == TAKE) if offers.roles[j] >= TAKE else 0.0
        )
        left_kw -= used_kw
    return flow_kw + max(left_kw, 0.0)


@inlined
def most_kinks(offers: Offers) -> int:
    return len(offers.ways) * (len(offers.roles) + 5)


@inlined
def list_kinks(kinks: Floats, offers: Offers, k: int, n: int, terms: Terms, reach: Reach) -> int:
    """Fill `kinks` with a row of powers and a row of costs an hour before wear, and count them.

    Each way's cost is linear between its own, which run from `low_kw` to `high_kw`.
    """
    marks = reach.low_kw, min(max(-reach.unmet_kw, reach.low_kw), 0.0), 0.0, reach.high_kw
    count, bands, hair_kw = 0, len(offers.roles), 1e-13 * reach.ample_kw
    for way in range(len(offers.ways)):
        kw, cost = _foot(offers, way, k, n, reach.ample_kw)
        slope, mark, last_kw = terms.sell - terms.breach, 0, -np.inf
        for rank in range(bands + 2):
            while mark < 4 and (marks[mark] <= kw + hair_kw or rank > bands):
                if marks[mark] > last_kw:
                    kinks[0, count] = last_kw = marks[mark]
                    kinks[1, count] = cost + slope * (last_kw - kw)
                    count += 1
                mark += 1
            if mark == 4:
                break
            if mark and kw > last_kw + hair_kw:
                kinks[0, count], kinks[1, count], last_kw = kw, cost, kw
                count += 1
            if rank < bands:
                j = offers.order[n, rank]
                width_kw = _width_kw(offers, j, k, n, terms.cap_kw, reach.ample_kw)
                width_kw, slope = offers.ways[way, j] * width_kw, offers.price[n, j]
                kw, cost = kw + width_kw, cost + slope * width_kw
            else:
                slope = terms.buy + terms.over_cap + terms.breach
    return count
