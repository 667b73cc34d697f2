"""How sizes and a bill add up to one cost."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmgrid.model.arrays import Floats

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Asset:
    """Prices of a battery or of PV. With no `life_years` it lasts as long as the project."""

    cost_per_kwh: float = 0.0
    cost_per_kw: float = 0.0
    upkeep_per_kw_year: float = 0.0
    life_years: float | None = None


@dataclass(frozen=True)
class Economics:
    """cost = size_costs · sizes + bill_weight × the horizon's bill.

    The methods that return three numbers give them per kWh, per kW and per kW of PV.
    """

    battery: Asset = Asset()
    pv: Asset = Asset()
    basis: Literal["horizon", "lifetime"] = "horizon"
    years: int | None = None
    discount_rate: float = 0.0
    escalation: float = 0.0
    annuity_factor: float | None = None
    twelve_months: bool = False
    """Whether monthly charges are scaled to a year by months. Early results scaled by hours."""

    @property
    def annuity(self) -> float:
        """A = Σ ((1 + escalation) / (1 + discount_rate))^k for k = 1…years."""
        if self.annuity_factor is not None:
            return self.annuity_factor
        growth = (1 + self.escalation) / (1 + self.discount_rate)
        return sum(growth**year for year in range(1, (self.years or 0) + 1))

    def bill_weight(self, hours: float) -> float:
        return 1.0 if self.basis == "horizon" else self.annuity * HOURS_PER_YEAR / hours

    def capital(self) -> Floats:
        return np.array([self.battery.cost_per_kwh, self.battery.cost_per_kw, self.pv.cost_per_kw])

    def upkeep_per_year(self) -> Floats:
        return np.array([0.0, self.battery.upkeep_per_kw_year, self.pv.upkeep_per_kw_year])

    def renewals(self) -> Floats:
        """Discounted replacements less salvage."""
        battery, pv = self._renewal_share(self.battery), self._renewal_share(self.pv)
        return self.capital() * np.array([battery, battery, pv], dtype=np.float64)

    def size_costs(self) -> Floats:
        if self.basis == "horizon":
            return self.capital()
        return self.capital() + self.annuity * self.upkeep_per_year() + self.renewals()

    def _renewal_share(self, asset: Asset) -> float:
        """Each replacement costs today's price; the last one's unused life is sold back."""
        if asset.life_years is None or self.years is None:
            return 0.0
        lives = self.years / asset.life_years
        bought = math.ceil(lives - 1e-9)
        discount = 1 / (1 + self.discount_rate)
        replaced: float = sum(discount ** (k * asset.life_years) for k in range(1, bought))
        return replaced - (bought - lives) * discount**self.years
