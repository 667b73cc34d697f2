"""From sizes, energy costs and peaks to one cost, out of the bare fields of the economics."""

from datetime import datetime

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.economics import Economics, Prices
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes


class Ledger:
    """Prices the running of one set of sizes. Steps lie along the last axis."""

    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        economics = problem.economics
        self._hours = problem.timeline.lengths_hours
        self._wear_per_kwh = problem.battery.wear_per_kwh
        self._peaks = billed_peaks(problem)
        pairs = zip(problem.prices, sizes.vector.tolist(), strict=True)
        self._equipment = sum(_owning_cost(economics, prices, size) for prices, size in pairs)
        self._weight = 1.0
        if economics.basis == "lifetime":
            self._weight = _annuity(economics) * 8760 / problem.timeline.hours

    def over_time(self, per_hour: Floats) -> Floats:
        return np.asarray(np.einsum("...n,n", per_hour, self._hours))

    def total(self, energy_cost: Floats | float, grid_kw: Floats, discharge_kw: Floats) -> Floats:
        """The whole cost, given what the assets' flows cost."""
        bill = energy_cost + self._wear_per_kwh * self.over_time(discharge_kw)
        for steps, per_kw in self._peaks:
            bill = bill + per_kw * grid_kw[..., steps].max(axis=-1, initial=0.0)
        return np.asarray(self._equipment + self._weight * bill)


def billed_peaks(problem: Problem) -> list[tuple[Ints, float]]:
    """The steps and the price per kW of each demand charge in each month, pro rata."""
    charges = [charge for charge in problem.demand if charge.per_kw_month > 0]
    timeline = problem.timeline
    peaks, months = [], 0.0
    for month in timeline.months() if charges else []:
        steps = np.arange(month.start, month.stop)
        inside = timeline.instant(month.start)
        following = (inside.year + inside.month // 12, inside.month % 12 + 1)
        begins, ends = (
            datetime(year, number, 1, tzinfo=inside.tzinfo).timestamp()
            for year, number in ((inside.year, inside.month), following)
        )
        share = timeline.lengths_hours[month].sum() * 3600 / (ends - begins)
        months += share
        peaks += [(steps[c.applies[month]], c.per_kw_month * share) for c in charges]
    yearly = peaks and problem.economics.basis == "lifetime" and problem.economics.twelve_months
    # The bill is later scaled by hours, and these charges must come to twelve months.
    scale = 12 * timeline.hours / (8760 * months) if yearly else 1.0
    return [(steps, scale * per_kw) for steps, per_kw in peaks if len(steps)]


def _annuity(economics: Economics) -> float:
    if economics.annuity_factor is not None:
        return economics.annuity_factor
    years = np.arange(1, (economics.years or 0) + 1)
    return float(np.sum(((1 + economics.escalation) / (1 + economics.discount_rate)) ** years))


def _owning_cost(economics: Economics, prices: Prices, size: float) -> float:
    price, cost = prices.capital * size, prices.capital * (size - prices.existing)
    if economics.basis == "horizon":
        return cost
    cost += _annuity(economics) * prices.upkeep_per_year * size
    life, years, interest = prices.life_years, economics.years, 1.0 + economics.discount_rate
    if life is None or years is None:
        return cost
    lives = 1
    while (lives + 1e-9) * life < years:
        cost += price / interest ** (lives * life)
        lives += 1
    salvage: float = price * (lives - years / life) / interest**years
    return cost - salvage
