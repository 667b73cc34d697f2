"""What equipment costs its buyer, year by year. docs/money.md has the formulas.

Money received is positive, and each year's is counted at its end.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.money.economics import Economics, Prices

MACRS = {
    "macrs-5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs-7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""The United States' schedules, with the half-year convention."""


class EquipmentFlows(NamedTuple):
    """Yearly arrays. All but `tax` are before tax, and `tax` is what they save of it."""

    capital: Floats
    rebates: Floats
    tax_credit: Floats
    upkeep: Floats
    replacements: Floats
    salvage: Floats
    tax: Floats

    @property
    def total(self) -> Floats:
        total: Floats = np.sum(self, axis=0)
        return total


class UnitCosts(NamedTuple):
    """Net present costs. What exists pays only for `keeping`: upkeep and replacement."""

    buying: float
    keeping: float
    fixed: float


def depreciation_shares(method: str | float | Sequence[float]) -> tuple[float, ...]:
    """From a name in `MACRS`, the years of a straight line, or the shares themselves."""
    if isinstance(method, str):
        return MACRS[method]
    if isinstance(method, int | float):
        return tuple(min(method - year, 1) / method for year in range(math.ceil(method)))
    return tuple(method)


def equipment_flows(
    prices: Prices, economics: Economics, bought: float, kept: float, fixed: bool = False
) -> EquipmentFlows:
    """The flows of buying so many kW or kWh, of keeping so many, and of the fixed cost if due."""
    capital = prices.capital * bought + prices.fixed_cost * fixed
    basis = capital * (1 - economics.credit_basis_reduction * prices.tax_credit)
    bonus, shares = prices.bonus_depreciation, np.array(prices.depreciation)
    written_off = _at(economics, np.arange(1.0, len(shares) + 1), (1 - bonus) * shares)
    written_off += _at(economics, 1, bonus)
    upkeep = -prices.upkeep_per_year * kept * economics.growth(economics.upkeep_rise)
    replacements, salvage = (kept * yearly for yearly in _renewals(prices, economics))
    return EquipmentFlows(
        capital=_at(economics, 0, -capital),
        rebates=_at(economics, 0, prices.rebate * bought),
        tax_credit=_at(economics, 1, prices.tax_credit * capital),
        upkeep=upkeep,
        replacements=replacements,
        salvage=salvage,
        tax=economics.tax_rate * (basis * written_off - upkeep - replacements - salvage),
    )


@lru_cache(maxsize=1024)
def unit_costs(prices: Prices, economics: Economics) -> UnitCosts:
    """Of one kW or kWh. The horizon basis has no years, so only the purchase itself counts."""
    if economics.basis == "horizon":
        return UnitCosts(prices.capital - prices.rebate, 0.0, prices.fixed_cost)
    units = (1, 0, False), (0, 1, False), (0, 0, True)
    buying, keeping, fixed = (equipment_flows(prices, economics, *unit) for unit in units)
    # An annuity factor may stand in for the years of upkeep.
    upkeep = (1 - economics.tax_rate) * economics.upkeep_annuity * prices.upkeep_per_year
    renewals = (1 - economics.tax_rate) * (keeping.replacements + keeping.salvage)
    return UnitCosts(
        buying=0.0 - economics.present_value(buying.total),
        keeping=upkeep - economics.present_value(renewals),
        fixed=0.0 - economics.present_value(fixed.total),
    )


def _renewals(prices: Prices, economics: Economics) -> tuple[Floats, Floats]:
    """The replacements of one kW or kWh, and the worth of the last one's unused life."""
    years, nothing = economics.last_year, _at(economics, 0, 0.0)
    if (year := prices.replacement_year) is not None:
        return _at(economics, year, -prices.replacement_cost * (year < years)), nothing
    if prices.life_years is None:
        return nothing, nothing
    lives = years / prices.life_years
    bought = math.ceil(lives - 1e-9)
    return (
        _at(economics, prices.life_years * np.arange(1.0, bought), -prices.capital),
        _at(economics, years, (bought - lives) * prices.capital),
    )


def _at(economics: Economics, times: Floats | float, amounts: Floats | float) -> Floats:
    """A yearly array with the present value of `amounts` paid at `times`.

    One inside a year is shared between that year's two ends, which keeps its sum as well. One
    after the last year is discounted into it.
    """
    times, amounts = np.broadcast_arrays(np.atleast_1d(times).astype(float), amounts)
    keep, last = 1 / (1 + economics.discount_rate), economics.last_year
    amounts = amounts * keep ** np.maximum(times - last, 0)
    years, inside = np.divmod(np.minimum(times, last), 1)
    late = inside if keep == 1 else (1 - keep**inside) / (1 - keep)
    yearly = np.zeros(last + 2)
    np.add.at(yearly, years.astype(int), amounts * (1 - late))
    np.add.at(yearly, years.astype(int) + 1, amounts * late)
    return yearly[:-1]
