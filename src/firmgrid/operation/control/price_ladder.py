"""The worths of a stored kWh at which some step changes its best action."""

from functools import lru_cache

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.curves import VALUE
from firmgrid.model.arrays import Floats, Ints
from firmgrid.operation.control.offers import IMPORT, OVER_CAP, OWN, SPILLS, Offers
from firmgrid.operation.control.step_rule import TIE

MAX_PRICES = 400
DOUBT = 20 * TIE
"""Serving a later load counts for this much less per kWh, as a share of the price of a breach."""
_BREACH_RUNGS = np.array([-2, -0.5, -0.02, 0.02, 0.5, 2])
_CURVE_RUNGS = 16
_PART_LOAD_RUNGS = np.geomspace(0.1, 10, 41)
_TERMS = np.array([0, 2, 4, 5, 6, 7])
"""The table's columns for buying, wear, passing a cap, a breach, and the two efficiencies."""


def price_ladder(table: Floats, offers: Offers, wished: float) -> Floats:
    """In rising order. Most tariffs repeat, so one that was made lately is used again."""
    rows, inverter = _changes(table, offers.price, offers.standing), offers.curves.losses[VALUE]
    least = float(inverter.min()) if len(inverter) else None
    if len(rows) > MAX_PRICES:
        return _ladder(rows, offers.roles, least, wished)
    return _remembered(rows.tobytes(), offers.roles.tobytes(), least, wished)


@compiled
def _changes(table: Floats, price: Floats, standing: Floats) -> Floats:
    """The prices of each step that differs from the one before it."""
    bands, count = price.shape[1], 0
    rows = np.empty((len(table), len(_TERMS) + 2 * bands))
    for n in range(len(table)):
        for at in range(len(_TERMS)):
            rows[count, at] = table[n, _TERMS[at]]
        for j in range(bands):
            rows[count, len(_TERMS) + j] = price[n, j]
            rows[count, len(_TERMS) + bands + j] = standing[n, j]
        differs = count == 0
        for at in range(rows.shape[1] if count else 0):
            differs |= rows[count, at] != rows[count - 1, at]
        count += differs
    return rows[:count]


@lru_cache(maxsize=64)
def _remembered(rows: bytes, roles: bytes, inverter: float | None, wished: float) -> Floats:
    bands = np.frombuffer(roles, np.int64)
    table = np.frombuffer(rows).reshape(-1, len(_TERMS) + 2 * len(bands))
    return _ladder(table, bands, inverter, wished)


def _ladder(rows: Floats, roles: Ints, inverter: float | None, wished: float) -> Floats:
    """`inverter` is the least efficiency on its curve, if it has one."""
    buy, wear, over_cap, breach, efficiency, draw = rows.T[: len(_TERMS)]
    price, standing = rows.T[len(_TERMS) :].reshape(2, len(roles), -1)
    full_load = price + standing
    paid = np.vstack([buy, price[roles != OVER_CAP], full_load[(roles == SPILLS) | (roles == OWN)]])
    ladder = np.unique([paid / efficiency, (paid - wear) / draw])
    if inverter is not None:
        shares = np.linspace(inverter**2, 1, _CURVE_RUNGS)
        ladder = np.unique(np.outer(ladder, np.r_[shares, 1 / shares]))
    if len(ladder) > MAX_PRICES:
        ladder = ladder[np.linspace(0, len(ladder) - 1, MAX_PRICES).astype(int)]
    spared = full_load[(roles == OWN) | (roles == IMPORT)] - wear
    listed = ladder.take(ladder.searchsorted(spared / draw), mode="clip") == spared / draw
    doubted = ((spared - DOUBT * breach) / draw)[listed]
    rungs = [ladder, doubted, over_cap / draw.max(), breach[0] * _BREACH_RUNGS, [0.0, wished]]
    if (switching := standing.any(axis=1)).any():
        # What a unit's kWh costs depends on how much of its rating is used.
        rungs.append(full_load[switching].mean() * _PART_LOAD_RUNGS)
    return np.unique(np.concatenate(rungs))
