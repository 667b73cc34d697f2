"""Units of money in which a cost row is of the size of the others, whatever the currency."""

import numpy as np

from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, Problem


def top_price(problem: Problem) -> float:
    """The price that counts as 1."""
    prices = (
        offer.price for _, offer in Supply(problem, problem.corner(DRAIN), relaxed=True).offers
    )
    buy, sell = problem.ranges.buy_per_kwh, problem.ranges.sell_per_kwh
    others = () if problem.grid is None else (buy.low, sell.high)
    return max(float(np.abs(price).max()) for price in (*prices, *others)) or 1.0


def bill_unit(problem: Problem) -> float:
    """What 1 in a cost row adds to the cost: one step of 1 kW at `top_price`."""
    return problem.bill_weight * problem.timeline.step_hours * top_price(problem)
