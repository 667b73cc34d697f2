"""From a grid flow to the monthly totals and peaks on which a bill depends."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.billing.tariff import Tariff


class Usage(NamedTuple):
    """Each array has the paths' axes, then months, then the axis named here."""

    import_kwh: Floats
    """By period."""
    export_kwh: Floats
    """By period."""
    peak_kw: Floats
    """By demand charge, before any ratchet."""
    traded: Floats
    """Σ dt·(buy·import − sell·export), with no further axis. Net metering does not use it."""
    mean_buy_per_kwh: Floats
    """By period, as a mean over time. Only net metering uses it."""


def measure(
    net_kw: Floats, buy_per_kwh: Floats | float, sell_per_kwh: Floats | float, tariff: Tariff
) -> Usage:
    """Import is positive. Steps lie on the last axis, and any axes before it broadcast."""
    hours, groups, intervals = tariff.step_hours, tariff.energy_groups, tariff.intervals
    import_kw = np.maximum(net_kw, 0.0)
    import_kwh = import_kw * hours
    export_kwh = (import_kw - net_kw) * hours
    traded = buy_per_kwh * import_kwh - sell_per_kwh * export_kwh
    period_hours = groups.sums(hours)
    return Usage(
        import_kwh=groups.sums(import_kwh),
        export_kwh=groups.sums(export_kwh),
        peak_kw=tariff.demand_groups.maxima(intervals.means(import_kw) if intervals else import_kw),
        traded=np.add.reduceat(traded, tariff.months.first_step, axis=-1),
        mean_buy_per_kwh=groups.sums(buy_per_kwh * hours) / np.where(period_hours, period_hours, 1),
    )
