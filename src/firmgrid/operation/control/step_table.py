"""The table that a rule reads, with a row of `battery.Terms` for each step."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.merit_order import Tolls
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.supply import Supply
from firmgrid.operation.control.battery import Terms

CAP, OVER_CAP = (Terms._fields.index(name) for name in ("cap_kw", "over_cap"))
_BREACH_FACTOR = 1000.0


def step_table(
    problem: Problem, sizes: Sizes, caps_kw: Floats | float, over_cap: Floats | float = 0.0
) -> Floats:
    """Prices are nominal. A breach costs far more than anything else."""
    buy, sell = problem.nominal.buy_per_kwh, problem.nominal.sell_per_kwh
    own = [
        offer.price + np.zeros(problem.steps)
        for at, offer in Supply(problem, problem.nominal, relaxed=True).flexible()
        if at != problem.grid and not offer.renewable
        if sizes.assets_kw[at] or not offer.per_kw_of_size
    ]
    if problem.grid is None and own:
        buy = np.min(own, axis=0)
    wear = problem.battery.wear_per_kwh
    dearest = max(np.abs(buy).max(), np.abs(sell).max(), wear, np.max(own, initial=0) / 10) or 1.0
    breach = _BREACH_FACTOR * dearest + 100 * np.max(over_cap)
    money = np.broadcast_arrays(buy, sell, wear, caps_kw, over_cap, breach)
    return np.column_stack([*money, physical_columns(problem, sizes)])


def physical_columns(problem: Problem, sizes: Sizes) -> Floats:
    """The last columns: the expected, worst and best efficiencies, the rating and the lengths.

    A budget may be spent already, so of its values only the nominal one is always still possible.
    """
    gain, draw = (
        signal.narrowed(0) if signal.allowances() else signal
        for signal in (problem.ranges.charge_efficiency, problem.ranges.discharge_draw)
    )
    ends = gain.low, draw.high, gain.high, draw.low
    power_kw = np.full(problem.steps, sizes.battery_kw * problem.battery.uptime(problem.nominal))
    return np.column_stack([gain.nominal, draw.nominal, *ends, power_kw, problem.lengths_hours])


def tolls_of(table: Floats) -> Tolls:
    """The table's caps for the merit order. No price is so low that passing one pays."""
    terms = Terms(*table.T)
    return Tolls(terms.cap_kw, np.maximum(terms.over_cap, -(1 + 1e-9) * terms.buy))
