"""From monthly totals and peaks to each month's parts."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.billing.blocks import demand_cost, energy_surcharge
from firmgrid.model.billing.carry_over import billed_kw, billed_kwh
from firmgrid.model.billing.tariff import Tariff
from firmgrid.model.billing.usage import Usage, measure


class Bill(NamedTuple):
    """Each part has the paths' axes, then months. `minimum` is what tops up the other three."""

    energy: Floats
    demand: Floats
    fixed: Floats
    minimum: Floats

    @property
    def by_month(self) -> Floats:
        return self.energy + self.demand + self.fixed + self.minimum

    @property
    def total(self) -> Floats:
        total: Floats = self.by_month.sum(axis=-1)
        return total


def bill(
    net_kw: Floats, buy_per_kwh: Floats | float, sell_per_kwh: Floats | float, tariff: Tariff
) -> Bill:
    """Import is positive. Steps lie on the last axis, and any axes before it broadcast."""
    return charge(measure(net_kw, buy_per_kwh, sell_per_kwh, tariff), tariff)


def charge(usage: Usage, tariff: Tariff) -> Bill:
    demand_kw = billed_kw(usage, tariff)
    energy = _energy(usage, demand_kw, tariff)
    demand = np.zeros_like(energy)
    for column, item in enumerate(tariff.demand):
        demand += tariff.demand_weights[:, column] * demand_cost(
            item.blocks, demand_kw[..., column]
        )
    fixed = np.zeros_like(energy) + tariff.fixed
    return Bill(energy, demand, fixed, _top_up(energy + demand + fixed, tariff))


def _energy(usage: Usage, demand_kw: Floats, tariff: Tariff) -> Floats:
    """Blocks apply to the month's total, and each period pays its share at its own prices."""
    kwh = billed_kwh(usage, tariff)
    cost = (kwh * usage.mean_buy_per_kwh).sum(axis=-1) if tariff.net_metering else usage.traded
    total_kwh = kwh.sum(axis=-1)
    shares = kwh / np.where(total_kwh > 0, total_kwh, 1.0)[..., None]
    column = tariff.block_demand
    scale_kw = np.zeros_like(total_kwh) if column is None else demand_kw[..., column]
    for index, period in enumerate(tariff.periods):
        if period.blocks:
            extra = energy_surcharge(period.blocks, tariff.months, total_kwh, scale_kw)
            cost = cost + shares[..., index] * extra
    return np.asarray(cost)


def _top_up(charged: Floats, tariff: Tariff) -> Floats:
    """A year's shortfall is paid in its last month, after the monthly minimums."""
    months = tariff.months
    top_up = np.zeros_like(charged)
    if tariff.minimum_per_month or tariff.minimum_per_day:
        least = np.maximum(
            tariff.minimum_per_month * months.share, tariff.minimum_per_day * months.days
        )
        top_up += np.maximum(least - charged, 0.0)
    if tariff.minimum_per_year:
        firsts = np.flatnonzero(np.diff(months.year, prepend=-1))
        least = tariff.minimum_per_year * np.add.reduceat(months.share, firsts) / 12
        paid = np.add.reduceat(charged + top_up, firsts, axis=-1)
        top_up[..., np.append(firsts[1:], len(months)) - 1] += np.maximum(least - paid, 0.0)
    return top_up
