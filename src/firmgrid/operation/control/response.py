"""How the other assets answer the battery under a rule."""

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.merit_order import serve
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import BUY, SELL, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.offers import Offers, offers_of
from firmgrid.operation.control.step_table import OVER_CAP, tolls_of


def _priced(problem: Problem, values: Scenario, table: Floats) -> Supply:
    return Supply(problem, values | {BUY.name: table[:, 0], SELL.name: table[:, 1]})


def offers_under(
    problem: Problem, sizes: Sizes, values: Scenario, table: Floats, *, barring: bool = True
) -> Offers:
    """The offers for `values`, at the table's prices."""
    over_cap = tolls_of(table).over_cap if table[:, OVER_CAP].any() else 0.0
    return offers_of(_priced(problem, values, table), sizes, over_cap, barring=barring)


def flows_under(
    problem: Problem, sizes: Sizes, values: Scenario, table: Floats, battery_kw: Floats
) -> Flows:
    """The cheapest way to serve `battery_kw`, at the table's prices."""
    return serve(_priced(problem, values, table), sizes, battery_kw, tolls_of(table))
