"""The table that a rule reads, with a row of `step_rule.Terms` for each step."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Ranges

_BREACH_FACTOR = 1000.0


def step_table(
    ranges: Ranges, hours: Floats, wear: float, caps_kw: Floats, over_cap: Floats | float = 0.0
) -> Floats:
    """Prices are nominal. A breach costs far more than anything else."""
    buy, sell = ranges.buy_per_kwh.nominal, ranges.sell_per_kwh.nominal
    dearest = max(np.abs(buy).max(), np.abs(sell).max(), wear) or 1.0
    breach = _BREACH_FACTOR * dearest + 100 * np.max(over_cap)
    money = np.broadcast_arrays(buy, sell, wear, caps_kw, over_cap, breach)
    return np.column_stack([*money, physical_columns(ranges, hours)])


def physical_columns(ranges: Ranges, hours: Floats) -> Floats:
    """The last columns: the expected, the worst and the best efficiencies, and the lengths.

    A budget may be spent already, so of its values only the nominal one is always still possible.
    """
    gain, draw = (
        signal.narrowed(0) if signal.allowances() else signal
        for signal in (ranges.charge_efficiency, ranges.discharge_draw)
    )
    ends = gain.low, draw.high, gain.high, draw.low
    return np.column_stack([gain.nominal, draw.nominal, *ends, hours])
