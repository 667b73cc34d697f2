"""Random money keys for a problem, and a day's case that can be worked by hand."""

from dataclasses import replace

import numpy as np

from firmgrid.model.money.cash_flow import depreciation_shares
from firmgrid.model.money.economics import Economics


def with_money(problem, seed):
    """A lifetime with tax, in which every price keeps its proportion to the bill."""
    rng = np.random.default_rng([seed, 2])
    economics = Economics(
        "lifetime",
        int(rng.integers(1, 30)),
        *rng.uniform(0, 0.1, 2),
        upkeep_escalation=rng.uniform(-0.02, 0.05),
        tax_rate=rng.uniform(0, 0.5),
        credit_basis_reduction=rng.random(),
    )
    scale = economics.bill_weight(problem.timeline.hours)

    def priced(prices):
        capital = scale * prices.capital
        return replace(
            prices,
            capital=capital,
            upkeep_per_year=0.01 * rng.random() * capital,
            life_years=rng.choice([None, rng.uniform(5, 30)]),
            fixed_cost=capital * rng.choice([0, 0.5, 3]),
            rebate=capital * rng.choice([0, 0.2, 0.8]),
            tax_credit=rng.choice([0, 0.3]),
            depreciation=depreciation_shares([(), "macrs-5", 12.5][rng.integers(3)]),
            bonus_depreciation=rng.choice([0, 0.6]),
            replacement_year=rng.choice([None, 7.5]),
            replacement_cost=0.4 * capital,
        )

    prices = [priced(item) for item in problem.prices]
    prices[1] = replace(prices[1], fixed_cost=0.0)
    return replace(problem.with_prices(prices), economics=economics)


# 10 kW for a year cost 8,760. Each kW of PV gives 0.5 kW all day, which saves 438 a year.
SUNNY = """
policy = "feedback"
load = 10

[time]
timezone = "UTC"
start = "2024-03-01"
end = "2024-03-02"
step_minutes = 60

[pv]
output = 0.5
rated_kw = 1
capacity_kw = { max = 20 }
cost_per_kw = 600

[tariff]
buy = 0.1

[economics]
years = 2
"""


def sunny(folder):
    path = folder / "sunny.toml"
    path.write_text(SUNNY)
    return path
