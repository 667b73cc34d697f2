"""The budgets that move the bill: their vertices, and when a vertex is sure to be the worst."""

from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.quantities import BUY, SELL, Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.programs.cost_lines import switching

MOST_OPTIONS = 256
"""Of the ways in which the budgets together can move one step."""

PRICES = ("price", "sell")
FLOWS = ("load", "output", "limit")
"""The kinds of quantity that move the bill."""


class Move(NamedTuple):
    """Up to `quota` steps a day may each move by one of `fractions`, signed as in `Box.moved`."""

    fractions: tuple[float, ...]
    quota: int


def in_bill(problem: Problem, kinds: tuple[str, ...] = PRICES + FLOWS) -> list[str]:
    unused = (BUY, SELL) if problem.grid is None else ()
    return [n for n, q in problem.quantities.items() if q.kind in kinds and q not in unused]


def budgeted(problem: Problem) -> list[str]:
    """The quantities in the bill whose steps share a budget too small to move them all."""
    return [
        name
        for name in in_bill(problem)
        if any(moves < day.stop - day.start for day, moves in problem.ranges[name].allowances())
    ]


def vertex_moves(problem: Problem, name: str) -> list[Move]:
    """At a vertex of a budget, steps move fully or not at all, but for one remainder."""
    whole, remainder = divmod(round(problem.ranges[name].allowances()[0].moves, 12), 1)
    quantity, prices = problem.quantities[name], in_bill(problem, PRICES)
    negative = any((problem.ranges[price].low < 0).any() for price in prices)
    dearer = 1 if quantity.rises_in_shortage else -1
    signs = (1, -1) if negative and quantity.kind in ("load", "output") else (dearer,)
    return [
        Move(tuple(sign * length for sign in signs), quota)
        for length, quota in ((1.0, int(whole)), (remainder, 1))
        if length and quota
    ]


def fractions_of(problem: Problem, name: str) -> list[float]:
    return [0.0, *(fraction for move in vertex_moves(problem, name) for fraction in move.fractions)]


def pinned(problem: Problem, values: Scenario) -> Problem:
    """The problem with each budgeted quantity in the bill held at `values`."""
    held = {name: Box.certain(values[name]) for name in budgeted(problem)}
    return replace(problem, ranges=problem.ranges | held)


def refuse_inexact_budgets(problem: Problem) -> None:
    """The search over a budget's vertices is exact only where the bill is convex in it."""
    names = [name for name in budgeted(problem) if vertex_moves(problem, name)]
    for count, name in enumerate(names, 1):
        clash = _clash(problem, name)
        if prod(len(fractions_of(problem, other)) for other in names[:count]) > MOST_OPTIONS:
            clash = f"{count - 1} other budgets, which move a step in over {MOST_OPTIONS} ways"
        if clash:
            raise InputError(
                f"{problem.quantities[name].key}.budget_hours: cannot be solved exactly together "
                f"with {clash}. Remove budget_hours to cover the whole range."
            )


def _clash(problem: Problem, name: str) -> str | None:
    mild, signal = pinned(problem, problem.nominal).corner(DRAIN), problem.ranges[name]
    selling_pays = mild.sell_per_kwh > mild.buy_per_kwh
    if problem.grid is not None and selling_pays.any():
        when = problem.timeline.instant(int(selling_pays.argmax()))
        return f"steps where selling pays more than buying (first at {when:%Y-%m-%d %H:%M})"
    if places := switching(problem):
        return f"the minimum load or running cost of {problem.assets[places[0]].key}"
    if problem.quantities[name].kind in PRICES:
        return _price_passed(problem, name, mild)
    if problem.peaks:
        return "tariff.demand"
    owners = (a for a in problem.assets if problem.quantities[name] in a.quantities())
    roles = {offer.role for asset in owners for offer in asset.offers(mild)}
    if roles >= {"load", "supply"} and ((signal.least < 0) & (signal.most > 0)).any():
        return "shedding and a load whose range crosses zero"
    return None


def _price_passed(problem: Problem, name: str, mild: Scenario) -> str | None:
    """The bill is linear in a price only while the order of the offers stays the same."""
    harsh = problem.corner(DRAIN)
    low, high = np.sort([mild[name], harsh[name]], axis=0)
    # Every offer is at its largest, and the price's own is no rival to it.
    same = {flow: problem.ranges[flow].most for flow in in_bill(problem, FLOWS)}
    same[name] = np.full(problem.steps, np.inf)
    ends = (Supply(problem, values | same).flexible() for values in (mild, harsh))
    for (at, first), (_, last) in zip(*ends, strict=True):
        least, most = np.minimum(first.price, last.price), np.maximum(first.price, last.price)
        asset = problem.assets[at]
        offered = (last.kw > 0) & (not last.per_kw_of_size or asset.choice.high > 0)
        if ((low < most) & (least < high) & (low < high) & offered).any():
            passed = "that of" if np.any(most) else "zero, the price of"
            return f"a price whose range crosses {passed} {asset.key}"
    return None
