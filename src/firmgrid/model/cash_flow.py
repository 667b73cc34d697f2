"""What equipment costs its buyer, year by year. docs/tariffs.md has the formulas.

A yearly array runs from year 0, the purchase, to the project's last year. Money received is
positive, and each year's is counted at its end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats

MACRS = {
    "macrs-5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs-7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""The United States' schedules, with the half-year convention."""


@dataclass(frozen=True)
class Terms:
    """The buyer's horizon and rates. With no `upkeep_escalation`, upkeep rises as bills do."""

    years: int
    discount_rate: float = 0.0
    escalation: float = 0.0
    upkeep_escalation: float | None = None
    tax_rate: float = 0.0
    credit_basis_reduction: float = 0.0

    @property
    def discounts(self) -> Floats:
        return (1.0 + self.discount_rate) ** -np.arange(self.years + 1.0)

    @property
    def bill_factors(self) -> Floats:
        """What a yearly bill of 1 at today's prices costs in each year, after tax."""
        return (1 - self.tax_rate) * _growth(self.escalation, self.years)

    @property
    def upkeep_factors(self) -> Floats:
        rate = self.escalation if self.upkeep_escalation is None else self.upkeep_escalation
        return (1 - self.tax_rate) * _growth(rate, self.years)

    def present_value(self, yearly: Floats) -> float:
        return float(yearly @ self.discounts)


@dataclass(frozen=True)
class Replacement:
    year: float
    cost_per_kw: float = 0.0
    cost_per_kwh: float = 0.0


@dataclass(frozen=True)
class Prices:
    """One asset's prices and incentives. A `replacement` takes the place of `life_years`.

    `depreciation` is the share of the basis that is deducted in each year from the first.
    """

    cost_per_kw: float = 0.0
    cost_per_kwh: float = 0.0
    fixed_cost: float = 0.0
    upkeep_per_kw_year: float = 0.0
    life_years: float | None = None
    replacement: Replacement | None = None
    tax_credit: float = 0.0
    rebate_per_kw: float = 0.0
    rebate_per_kwh: float = 0.0
    depreciation: tuple[float, ...] = ()
    bonus_depreciation: float = 0.0


class AssetFlows(NamedTuple):
    """Yearly arrays, after tax. `depreciation` is the tax that it saves."""

    capital: Floats
    rebates: Floats
    tax_credit: Floats
    depreciation: Floats
    replacements: Floats
    salvage: Floats
    upkeep: Floats

    @property
    def total(self) -> Floats:
        total: Floats = np.sum(self, axis=0)
        return total


class UnitCosts(NamedTuple):
    """Net present costs. The first three leave out upkeep, which existing equipment pays too."""

    per_kw: float
    per_kwh: float
    fixed: float
    upkeep_per_kw: float


def depreciation_shares(method: str | float | Sequence[float]) -> tuple[float, ...]:
    """From a name in `MACRS`, the years of a straight line, or the shares themselves."""
    if isinstance(method, str):
        return MACRS[method]
    if isinstance(method, int | float):
        return tuple(min(method - year, 1) / method for year in range(math.ceil(method)))
    return tuple(method)


def asset_flows(prices: Prices, terms: Terms, kw: float, kwh: float = 0.0) -> AssetFlows:
    """The flows of buying `kw` and `kwh`. The fixed cost is paid if either is above 0."""
    return _flows(prices, terms, kw, kwh, prices.fixed_cost if kw > 0 or kwh > 0 else 0.0)


def unit_costs(prices: Prices, terms: Terms) -> UnitCosts:
    units = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, prices.fixed_cost)
    flows = [_flows(prices, terms, *unit) for unit in units]
    per_kw, per_kwh, fixed = (terms.present_value(flow.upkeep - flow.total) for flow in flows)
    return UnitCosts(per_kw, per_kwh, fixed, 0.0 - terms.present_value(flows[0].upkeep))


def degradation_factor(per_year: float, terms: Terms) -> float:
    """The steady share of a new source's output that is worth as much as its fading output."""
    weights = (_growth(terms.escalation, terms.years) * terms.discounts)[1:]
    return float(np.average(output_shares(per_year, terms)[1:], weights=weights))


def output_shares(per_year: float, terms: Terms) -> Floats:
    """A source's output in each year, as a share of its first. A guarantee needs the last."""
    return np.append(0.0, (1.0 - per_year) ** np.arange(terms.years))


def _flows(prices: Prices, terms: Terms, kw: float, kwh: float, fixed: float) -> AssetFlows:
    equipment = prices.cost_per_kw * kw + prices.cost_per_kwh * kwh
    capital = equipment + fixed
    basis = capital * (1 - terms.credit_basis_reduction * prices.tax_credit)
    bonus, shares = prices.bonus_depreciation, np.array(prices.depreciation)
    deducted = _at(terms, np.arange(1, len(shares) + 1, dtype=float), (1 - bonus) * shares)
    deducted += _at(terms, 1, bonus)
    replaced, salvage = _renewals(prices, terms, kw, kwh, equipment)
    return AssetFlows(
        capital=_at(terms, 0, -capital),
        rebates=_at(terms, 0, prices.rebate_per_kw * kw + prices.rebate_per_kwh * kwh),
        tax_credit=_at(terms, 1, prices.tax_credit * capital),
        depreciation=terms.tax_rate * basis * deducted,
        replacements=(1 - terms.tax_rate) * replaced,
        salvage=_at(terms, terms.years, (1 - terms.tax_rate) * salvage),
        upkeep=0.0 - prices.upkeep_per_kw_year * kw * terms.upkeep_factors,
    )


def _renewals(
    prices: Prices, terms: Terms, kw: float, kwh: float, equipment: float
) -> tuple[Floats, float]:
    """Yearly replacements, and the worth of the last unit's unused life, before tax."""
    if (stated := prices.replacement) is not None:
        cost = stated.cost_per_kw * kw + stated.cost_per_kwh * kwh
        return _at(terms, stated.year, -cost if stated.year < terms.years else 0.0), 0.0
    life = prices.life_years or terms.years
    lives = terms.years / life
    bought = math.ceil(lives - 1e-9)
    return _at(terms, life * np.arange(1.0, bought), -equipment), (bought - lives) * equipment


def _at(terms: Terms, times: Floats | float, amounts: Floats | float) -> Floats:
    """A yearly array with the present value of `amounts` paid at `times`.

    One inside a year is shared between that year's two ends, which keeps its sum as well. One
    after the last year is discounted into it.
    """
    times, amounts = np.broadcast_arrays(np.atleast_1d(times).astype(float), amounts)
    keep = 1 / (1 + terms.discount_rate)
    amounts = amounts * keep ** np.maximum(times - terms.years, 0)
    years, inside = np.divmod(np.minimum(times, terms.years), 1)
    late = inside if keep == 1 else (1 - keep**inside) / (1 - keep)
    yearly = np.zeros(terms.years + 2)
    np.add.at(yearly, years.astype(int), amounts * (1 - late))
    np.add.at(yearly, years.astype(int) + 1, amounts * late)
    return yearly[:-1]


def _growth(rate: float, years: int) -> Floats:
    return np.append(0.0, (1.0 + rate) ** np.arange(1, years + 1))
