"""From sizes, energy costs and peaks to one cost, out of the bare fields of the economics.

Prices, flat demand charges and fixed charges are counted here afresh. Any other rule of a tariff
is defined by the exact bill, which no solver's model of it shares.
"""

from datetime import datetime

import numpy as np

from firmgrid.checker.physics.response import hourly_cost
from firmgrid.model import billing
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.model.timeline import Timeline


class Ledger:
    """Prices the running of one set of sizes. Steps lie along the last axis."""

    def __init__(self, problem: Problem, sizes: Sizes) -> None:
        economics = problem.economics
        self._hours = problem.timeline.lengths_hours
        self._wear_per_kwh = problem.battery.wear_per_kwh
        self._wish, self._capacity_kwh = problem.battery.terminal_cost, sizes.battery_kwh
        tariff = problem.billing
        self._tariff = problem.costing if tariff.bends or tariff.intervals else None
        self._peaks, self._fixed = ([], 0.0) if self._tariff else monthly_charges(problem)
        pairs = zip(problem.prices, sizes.vector.tolist(), strict=True)
        self._equipment = sum(_owning_cost(economics, prices, size) for prices, size in pairs)
        self._equipment += _fixed_costs(problem, sizes)
        self._weight = 1.0
        if economics.basis == "lifetime":
            self._weight = _annuity(economics, economics.escalation) * 8760 / problem.timeline.hours

    def ending(self, final_kwh: Floats | float) -> Floats | float:
        """The terminal cost of the horizon's last energy."""
        if (wish := self._wish) is None:
            return 0.0
        missing_kwh = np.maximum(wish.soc * self._capacity_kwh - final_kwh, 0.0)
        return self._weight * wish.per_kwh * missing_kwh

    def over_time(self, per_hour: Floats) -> Floats:
        return np.asarray(np.einsum("...n,n", per_hour, self._hours))

    def total(
        self, energy_cost: Floats | float, grid_kw: Floats, discharge_kw: Floats, values: Scenario
    ) -> Floats:
        """The whole cost, given what the assets' flows cost at the prices of each step."""
        bill = energy_cost + self._wear_per_kwh * self.over_time(discharge_kw) + self._fixed
        if self._tariff is not None:
            prices = values.buy_per_kwh, values.sell_per_kwh
            bill = bill - self.over_time(hourly_cost(grid_kw, *prices))
            bill = bill + billing.bill(grid_kw, *prices, self._tariff).total
        for steps, per_kw in self._peaks:
            bill = bill + per_kw * grid_kw[..., steps].max(axis=-1, initial=0.0)
        return np.asarray(self._equipment + self._weight * bill)


def monthly_charges(problem: Problem) -> tuple[list[tuple[Ints, float]], float]:
    """Pro rata: the steps and price per kW of each demand charge a month, and the fixed charges."""
    if problem.tariff is None or problem.grid is None:
        return [], 0.0
    timeline, tariff = problem.timeline, problem.tariff
    peaks, months = [], 0.0
    for month in timeline.months():
        steps = np.arange(month.start, month.stop)
        inside = timeline.instant(month.start)
        following = (inside.year + inside.month // 12, inside.month % 12 + 1)
        begins, ends = (
            datetime(year, number, 1, tzinfo=inside.tzinfo).timestamp()
            for year, number in ((inside.year, inside.month), following)
        )
        share = timeline.lengths_hours[month].sum() * 3600 / (ends - begins)
        months += share
        peaks += [
            (steps[c.applies[month]], c.blocks[0].per_kw, share, c.daily, _days(timeline, month))
            for c in tariff.demand
            if c.blocks and inside.month in c.months and c.applies[month].any()
        ]
    yearly = problem.economics.basis == "lifetime" and problem.economics.twelve_months
    # The bill is later scaled by hours, and these charges must come to twelve months.
    scale = 12 * timeline.hours / (8760 * months) if yearly else 1.0
    fixed = tariff.fixed_per_day * _days(timeline, slice(0, timeline.steps))
    return [
        (steps, per_kw * (days if daily else scale * share))
        for steps, per_kw, share, daily, days in peaks
    ], fixed + tariff.fixed_per_month * scale * months


def _days(timeline: Timeline, steps: slice) -> float:
    """By the clock, so that a day of 23 hours is still a day."""
    begins, ends = (timeline.instant(n).tz_localize(None) for n in (steps.start, steps.stop))
    minutes = (ends - begins).total_seconds() / 60 - timeline.late_minutes * (steps.start == 0)
    return max(float(minutes), 0.0) / 1440


def _annuity(economics: Economics, rise: float) -> float:
    """What a deductible cost of 1 a year comes to, after tax."""
    years = np.arange(1, (economics.years or 0) + 1)
    factor = economics.annuity_factor or np.sum(
        ((1 + rise) / (1 + economics.discount_rate)) ** years
    )
    return float((1 - economics.tax_rate) * factor)


def _fixed_costs(problem: Problem, sizes: Sizes) -> float:
    pairs = zip(problem.prices, sizes.vector.tolist(), strict=True)
    grew = [size - prices.existing > 1e-9 * (1 + prices.existing) for prices, size in pairs]
    grew[0] = grew[0] or grew[1]  # The battery is one purchase.
    return sum(
        prices.fixed_cost * _net_share(problem.economics, prices)
        for prices, bought in zip(problem.prices, grew, strict=True)
        if bought
    )


def _net_share(economics: Economics, prices: Prices) -> float:
    """What is left of a price after its tax credit and depreciation."""
    if economics.basis == "horizon":
        return 1.0
    interest, bonus = 1.0 + economics.discount_rate, prices.bonus_depreciation
    spread = sum(share / interest**year for year, share in enumerate(prices.depreciation, 1))
    basis = 1 - economics.credit_basis_reduction * prices.tax_credit
    deducted = basis * (bonus / interest + (1 - bonus) * spread)
    return 1 - prices.tax_credit / interest - economics.tax_rate * deducted


def _owning_cost(economics: Economics, prices: Prices, size: float) -> float:
    net_price = prices.capital * _net_share(economics, prices) - prices.rebate
    cost = net_price * (size - prices.existing)
    if economics.basis == "horizon":
        return cost
    rise = economics.upkeep_escalation
    annuity = _annuity(economics, economics.escalation if rise is None else rise)
    renewals = (1 - economics.tax_rate) * _renewals(economics, prices)
    return cost + (annuity * prices.upkeep_per_year + renewals) * size


def _renewals(economics: Economics, prices: Prices) -> float:
    life, years, interest = prices.life_years, economics.years or 0, 1.0 + economics.discount_rate
    if (year := prices.replacement_year) is not None:
        return float(prices.replacement_cost / interest**year) if year < years else 0.0
    if life is None or not years:
        return 0.0
    lives, cost = 1, 0.0
    while (lives + 1e-9) * life < years:
        cost += prices.capital / interest ** (lives * life)
        lives += 1
    salvage: float = prices.capital * (lives - years / life) / interest**years
    return cost - salvage
