"""What the purchase earns over a lifetime, beside the site as it stands."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations import physics
from firmgrid.model.money import returns
from firmgrid.model.money.cash_flow import EquipmentFlows, equipment_flows
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes

_LONGEST_YEARS = 250


@dataclass(frozen=True)
class Year:
    """What the purchase changes in one year. Money received is positive.

    `saving` is on the bill, fuel, shedding and wear. `tax` is on that, less what is deducted.
    """

    year: int
    capital: float
    rebates: float
    tax_credit: float
    saving: float
    upkeep: float
    replacements: float
    salvage: float
    tax: float
    net: float
    discounted: float


YEAR_LABELS = (
    "Year",
    "Capital",
    "Rebates",
    "Tax credit",
    "Saving",
    "Upkeep",
    "Replacements",
    "Salvage",
    "Tax",
    "Net",
    "Discounted",
)


class Running(NamedTuple):
    """Over the horizon: the cost that is scaled to a year, and the load that is served."""

    cost: float
    served_kwh: float


def outlay(problem: Problem, sizes: Sizes) -> tuple[Floats, Floats]:
    """What is paid for each size, with its fixed cost, and the rebate on it."""
    added = sizes.vector - problem.existing.vector
    fixed = _fixed_due(problem, sizes) * [prices.fixed_cost for prices in problem.prices]
    capital = added * [prices.capital for prices in problem.prices] + fixed
    return capital, added * [prices.rebate for prices in problem.prices]


def investment(
    problem: Problem, sizes: Sizes, own: Running, before: Running | None
) -> dict[str, Any]:
    """Fields of `Finance`, from the site's running with the plan and before it."""
    economics, to_a_year = problem.economics, HOURS_PER_YEAR / problem.timeline.hours
    capital, rebates = outlay(problem, sizes)
    found: dict[str, Any] = {"capital": float(capital.sum()), "incentives": float(rebates.sum())}
    if economics.basis != "lifetime":
        return found
    owned = _flows(problem, sizes, sizes.vector)
    bills = own.cost * to_a_year * economics.annuity
    found |= {
        "incentives": economics.present_value(owned.rebates + owned.tax_credit),
        "tax_relief": economics.present_value(owned.tax) + economics.tax_rate * bills,
        "upkeep_per_year": _upkeep(problem, sizes.vector),
        "replacements_less_salvage": 0.0
        - economics.present_value(owned.replacements + owned.salvage),
        "levelised_cost_per_kwh": levelised_cost(problem, sizes, own),
    }
    if before is None:
        return found
    found["levelised_cost_before_per_kwh"] = levelised_cost(problem, problem.existing, before)
    return found | returns_of(problem, sizes, before.cost - own.cost)


def returns_of(problem: Problem, sizes: Sizes, saving: float) -> dict[str, Any]:
    """The returns under the lifetime basis, if `sizes` save so much over the horizon."""
    economics, added = problem.economics, sizes.vector - problem.existing.vector
    yearly_saving = saving * HOURS_PER_YEAR / problem.timeline.hours
    per_year = yearly_saving - _upkeep(problem, added)
    value = physics.total_cost(problem, problem.existing, saving)
    found: dict[str, Any] = {
        "saving_per_year": per_year,
        "net_present_value": value - physics.total_cost(problem, sizes, 0.0),
        "payback_years": _simple_payback(problem, sizes, per_year),
    }
    if not economics.by_year:
        return found
    years = _cash_flow(problem, sizes, yearly_saving)
    net = np.array([year.net for year in years])
    # With tax the years differ even at today's prices, so no one year's saving can stand for them.
    if problem.taxed:
        found["payback_years"] = returns.payback_years(net)
    return found | {
        "cash_flow": years,
        "internal_rate_of_return": returns.internal_rate_of_return(net),
        "discounted_payback_years": returns.payback_years(net, economics.discount_rate),
    }


def _fixed_due(problem: Problem, sizes: Sizes) -> Floats:
    due = np.zeros(len(problem.prices))
    due[[item.place for item in problem.purchases if item.made(sizes.vector)]] = 1
    return due


def _upkeep(problem: Problem, kept: Floats) -> float:
    return float(kept @ [prices.upkeep_per_year for prices in problem.prices])


def _flows(problem: Problem, sizes: Sizes, kept: Floats) -> EquipmentFlows:
    """Of buying what `sizes` adds, and of keeping `kept`."""
    added, due = sizes.vector - problem.existing.vector, _fixed_due(problem, sizes)
    each = [
        equipment_flows(prices, problem.economics, added[at], kept[at], bool(due[at]))
        for at, prices in enumerate(problem.prices)
    ]
    return EquipmentFlows(*np.sum(each, axis=0))


def _cash_flow(problem: Problem, sizes: Sizes, yearly_saving: float) -> tuple[Year, ...]:
    economics = problem.economics
    flows = _flows(problem, sizes, sizes.vector - problem.existing.vector)
    saving = yearly_saving * economics.growth(economics.escalation)
    columns = flows._asdict() | {"saving": saving, "tax": flows.tax - economics.tax_rate * saving}
    net = np.sum(list(columns.values()), axis=0)
    columns |= {"net": net, "discounted": net * economics.discounts}
    return tuple(
        Year(year, **{name: float(column[year]) + 0.0 for name, column in columns.items()})
        for year in range(len(net))
    )


def levelised_cost(problem: Problem, sizes: Sizes, running: Running) -> float | None:
    """The steady price at which buying every kWh would cost as much, after tax."""
    economics = problem.economics
    if not economics.by_year or running.served_kwh <= 0:
        return None
    kwh = running.served_kwh * HOURS_PER_YEAR / problem.timeline.hours * economics.growth(0)
    cost = physics.total_cost(problem, sizes, running.cost)
    return cost / ((1 - economics.tax_rate) * economics.present_value(kwh))


def _simple_payback(problem: Problem, sizes: Sizes, per_year: float) -> float | None:
    """When savings at today's prices have paid for every purchase, for good within the project."""
    capital, rebates = outlay(problem, sizes)
    paid, found = float((capital - rebates).sum()), None
    if per_year <= 0 or paid <= 0:
        return None
    due, years = _renewals_due(problem, sizes), problem.economics.last_year
    for year, price in [*due, (math.inf, 0.0)]:
        if found is None and paid <= per_year * year:
            found = paid / per_year
        if found is not None and year >= years - 1e-9:
            break
        paid += price
        found = found if paid <= per_year * year else None
    return None if due and (found or 0) > _LONGEST_YEARS else found


def _renewals_due(problem: Problem, sizes: Sizes) -> list[tuple[float, float]]:
    """The year and the price of each replacement of what is added, far past the project's end."""
    due, added = [], (sizes.vector - problem.existing.vector).tolist()
    for prices, size in zip(problem.prices, added, strict=True):
        if prices.replacement_year is not None:
            due.append((prices.replacement_year, prices.replacement_cost * size))
        elif life := prices.life_years:
            counts = range(1, math.ceil(_LONGEST_YEARS / life))
            due += [(life * count, prices.capital * size) for count in counts]
    return sorted(item for item in due if item[1])
