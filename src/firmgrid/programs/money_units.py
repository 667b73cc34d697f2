"""Units of money in which a cost row is of the size of the others, whatever the currency."""

from dataclasses import replace

import numpy as np

from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Ranges
from firmgrid.model.uncertainty import Box


def top_price(problem: Problem) -> float:
    """The price that counts as 1."""
    buy, sell = problem.ranges.buy_per_kwh, problem.ranges.sell_per_kwh
    return float(np.abs([buy.low, buy.high, sell.low, sell.high]).max()) or 1.0


def bill_unit(problem: Problem) -> float:
    """What 1 in a cost row adds to the cost: one step of 1 kW at `top_price`."""
    return problem.bill_weight * problem.step_hours * top_price(problem)


def in_top_prices(problem: Problem, ranges: Ranges) -> Ranges:
    """`ranges` with each price at its dearest end, in `bill_unit` for 1 kW over its step."""
    shares = problem.lengths_hours / problem.step_hours
    buy, sell = (
        Box.certain(shares * price / top_price(problem))
        for price in (ranges.buy_per_kwh.high, ranges.sell_per_kwh.low)
    )
    return replace(ranges, buy_per_kwh=buy, sell_per_kwh=sell)
