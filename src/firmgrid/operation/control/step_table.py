"""The table that a rule reads, with a row of `battery.Terms` for each step."""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.merit_order import Tolls
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.battery import Terms

CAP, OVER_CAP, BREACH, EXPECTED = map(
    Terms._fields.index, ("cap_kw", "over_cap", "breach", "charge_efficiency")
)
_BREACH_FACTOR = 1000.0


def step_table(
    problem: Problem, sizes: Sizes, caps_kw: Floats | float, over_cap: Floats | float = 0.0
) -> Floats:
    """Prices are nominal. A breach costs far more than anything else."""
    return finished(draft_table(problem, sizes, over_cap), caps_kw + np.zeros(problem.steps), 1.0)


def draft_table(problem: Problem, sizes: Sizes, over_cap: Floats | float) -> Floats:
    """Any run of its rows can be `finished`. Until then, `BREACH` has a step's dearest price."""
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
    dearest = np.max([np.abs(buy), np.abs(sell), *(price / 10 for price in own)], 0, initial=wear)
    money = np.broadcast_arrays(buy, sell, wear, np.inf, over_cap, dearest)
    return np.column_stack([*money, physical_columns(problem, sizes)])


@compiled
def finished(draft: Floats, caps_kw: Floats, share: float) -> Floats:
    """With its caps, the price of a breach, and `share` of the ranges of the efficiencies."""
    table, dearest, over_cap = draft.copy(), 0.0, 0.0
    for n in range(len(table)):
        dearest, over_cap = max(dearest, table[n, BREACH]), max(over_cap, table[n, OVER_CAP])
    for n in range(len(table)):
        table[n, CAP] = caps_kw[n]
        table[n, BREACH] = _BREACH_FACTOR * (dearest if dearest else 1.0) + 100 * over_cap
        for end in range(2, 6 if share < 1 else 0):
            expected = table[n, EXPECTED + end % 2]
            table[n, EXPECTED + end] = expected + share * (table[n, EXPECTED + end] - expected)
    return table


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
