"""The prices of equipment, and the buyer's horizon and rates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmgrid.model.arrays import Floats

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Prices:
    """What one size costs, per kW or per kWh. With no `life_years` it lasts the project out.

    `existing` is the part of the size that stands already. It needs upkeep and replacement,
    but no capital, and earns no incentive. `fixed_cost` is paid once if any more is bought.
    `depreciation` is the share of the basis that is deducted in each year from the first.
    A replacement at a stated price takes the place of `life_years`.
    """

    capital: float = 0.0
    upkeep_per_year: float = 0.0
    life_years: float | None = None
    existing: float = 0.0
    fixed_cost: float = 0.0
    rebate: float = 0.0
    tax_credit: float = 0.0
    depreciation: tuple[float, ...] = ()
    bonus_depreciation: float = 0.0
    replacement_year: float | None = None
    replacement_cost: float = 0.0


@dataclass(frozen=True)
class Economics:
    """cost = what the sizes cost to own + bill_weight × the horizon's bill.

    A yearly array runs from year 0, the purchase, to the last year.
    """

    basis: Literal["horizon", "lifetime"] = "horizon"
    years: int | None = None
    discount_rate: float = 0.0
    escalation: float = 0.0
    annuity_factor: float | None = None
    twelve_months: bool = True
    """Whether monthly charges are scaled to a year by months. Format 1 scaled them by hours."""
    upkeep_escalation: float | None = None
    tax_rate: float = 0.0
    credit_basis_reduction: float = 0.0

    @property
    def by_year(self) -> bool:
        """Whether each year's money is known, and not only its present value."""
        return self.basis == "lifetime" and self.annuity_factor is None

    @property
    def last_year(self) -> int:
        return self.years or 0

    @property
    def annuity(self) -> float:
        """A = Σ ((1 + escalation) / (1 + discount_rate))^k for k = 1…years."""
        return self._annuity(self.escalation)

    @property
    def upkeep_annuity(self) -> float:
        return self._annuity(self.upkeep_rise)

    @property
    def upkeep_rise(self) -> float:
        return self.escalation if self.upkeep_escalation is None else self.upkeep_escalation

    @property
    def discounts(self) -> Floats:
        return (1.0 + self.discount_rate) ** -np.arange(self.last_year + 1.0)

    def present_value(self, yearly: Floats) -> float:
        return float(yearly @ self.discounts)

    def growth(self, rate: float) -> Floats:
        """What 1 a year at today's prices comes to in each year."""
        return np.append(0.0, (1.0 + rate) ** np.arange(1, self.last_year + 1))

    def bill_weight(self, hours: float) -> float:
        if self.basis == "horizon":
            return 1.0
        return (1 - self.tax_rate) * self.annuity * HOURS_PER_YEAR / hours

    def _annuity(self, rise: float) -> float:
        if self.annuity_factor is not None:
            return self.annuity_factor
        growth = (1 + rise) / (1 + self.discount_rate)
        return sum(growth**year for year in range(1, self.last_year + 1))
