"""Prices that change with the amount."""

from collections.abc import Iterable, Sequence

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.billing.calendar import Months
from firmgrid.model.billing.tariff import DemandBlock, EnergyBlock


def demand_cost(blocks: Sequence[DemandBlock], billed_kw: Floats) -> Floats:
    """What `billed_kw` costs for one whole month, or for one day."""
    limits_kw = _ends(block.up_to_kw for block in blocks)
    cost: Floats = _filled(billed_kw, limits_kw) @ np.array([block.per_kw for block in blocks])
    return cost


def energy_surcharge(
    blocks: Sequence[EnergyBlock], months: Months, total_kwh: Floats, billed_kw: Floats
) -> Floats:
    """What the blocks add to each month, if all of `total_kwh` pays them."""
    limits_kwh, per_kw = energy_limits(blocks, months)
    scaled = np.isfinite(per_kw)
    by_demand = np.where(scaled, np.where(scaled, per_kw, 0.0) * billed_kw[..., None], np.inf)
    amounts = _filled(total_kwh, np.minimum(limits_kwh, by_demand))
    extra: Floats = amounts @ np.array([block.extra_per_kwh for block in blocks])
    return extra


def energy_limits(blocks: Sequence[EnergyBlock], months: Months) -> tuple[Floats, Floats]:
    """By month and block, the limit in kWh and that in kWh per billed kW. The lesser holds."""
    share, days = months.share[:, None], np.maximum(months.days, 1e-12)[:, None]
    kwh = share * _ends(block.up_to_kwh for block in blocks)
    daily_kwh = days * _ends(block.up_to_kwh_per_day for block in blocks)
    per_kw = share * _ends(block.up_to_kwh_per_kw for block in blocks)
    daily_per_kw = days * _ends(block.up_to_kwh_per_kw_day for block in blocks)
    return np.minimum(kwh, daily_kwh), np.minimum(per_kw, daily_per_kw)


def _ends(limits: Iterable[float | None]) -> Floats:
    ends = np.array([np.inf if limit is None else limit for limit in limits], dtype=float)
    ends[-1:] = np.inf
    return ends


def _filled(amount: Floats, limits: Floats) -> Floats:
    """The part of `amount` in each block. One that ends before an earlier one is empty."""
    reached = np.minimum(amount[..., None], np.maximum.accumulate(limits, axis=-1))
    return np.diff(reached, axis=-1, prepend=0.0)
