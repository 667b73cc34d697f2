"""How sizes and a bill add up to one cost."""

import math
from dataclasses import dataclass
from typing import Literal

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Prices:
    """What one size costs, per kW or per kWh. With no `life_years` it lasts the project out.

    `existing` is the part of the size that stands already. It needs upkeep and replacement,
    but no capital.
    """

    capital: float = 0.0
    upkeep_per_year: float = 0.0
    life_years: float | None = None
    existing: float = 0.0


@dataclass(frozen=True)
class Economics:
    """cost = what the sizes cost to own + bill_weight × the horizon's bill."""

    basis: Literal["horizon", "lifetime"] = "horizon"
    years: int | None = None
    discount_rate: float = 0.0
    escalation: float = 0.0
    annuity_factor: float | None = None
    twelve_months: bool = True
    """Whether monthly charges are scaled to a year by months. Format 1 scaled them by hours."""

    @property
    def annuity(self) -> float:
        """A = Σ ((1 + escalation) / (1 + discount_rate))^k for k = 1…years."""
        if self.annuity_factor is not None:
            return self.annuity_factor
        growth = (1 + self.escalation) / (1 + self.discount_rate)
        return sum(growth**year for year in range(1, (self.years or 0) + 1))

    def bill_weight(self, hours: float) -> float:
        return 1.0 if self.basis == "horizon" else self.annuity * HOURS_PER_YEAR / hours

    def size_cost(self, prices: Prices) -> float:
        """What one more kW or kWh adds to the cost."""
        if self.basis == "horizon":
            return prices.capital
        return prices.capital + self.annuity * prices.upkeep_per_year + self.renewals(prices)

    def renewals(self, prices: Prices) -> float:
        """Each replacement costs today's price; the last one's unused life is sold back."""
        if prices.life_years is None or self.years is None:
            return 0.0
        lives = self.years / prices.life_years
        bought = math.ceil(lives - 1e-9)
        discount = 1 / (1 + self.discount_rate)
        replaced: float = sum(discount ** (k * prices.life_years) for k in range(1, bought))
        return prices.capital * (replaced - (bought - lives) * discount**self.years)
