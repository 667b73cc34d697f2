"""The exact adversary for the cost: the path that makes a plan dearest."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import CASE_KEYS, Ranges, Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.limits import DRAIN, corner
from firmgrid.programs.linear import Program

# The direction in which each quantity raises the bill while prices are positive.
_DEARER = {"load_kw": 1, "pv_per_kw": -1, "buy_per_kwh": 1, "sell_per_kwh": -1}


class Move(NamedTuple):
    """Up to `quota` steps a day may each move by one of `fractions`, signed as in `Box.moved`."""

    fractions: tuple[float, ...]
    quota: int


def budgeted(problem: Problem) -> list[str]:
    """The quantities in the bill whose steps share a budget too small to move them all."""
    return [
        name
        for name in _DEARER
        if any(
            moves < steps.stop - steps.start
            for steps, moves in getattr(problem.ranges, name).allowances()
        )
    ]


def vertex_moves(problem: Problem, name: str) -> list[Move]:
    """At a vertex of a budget, steps move fully or not at all, but for one remainder."""
    whole, remainder = divmod(round(getattr(problem.ranges, name).allowances()[0].moves, 12), 1)
    prices = (problem.ranges.buy_per_kwh, problem.ranges.sell_per_kwh)
    both_ways = not name.endswith("per_kwh") and any((p.low < 0).any() for p in prices)
    signs = (1, -1) if both_ways else (_DEARER[name],)
    return [
        Move(tuple(sign * length for sign in signs), quota)
        for length, quota in ((1.0, int(whole)), (remainder, 1))
        if length and quota
    ]


def pinned(problem: Problem, values: Scenario) -> Ranges:
    """The ranges with each budgeted quantity in the bill held at `values`."""
    held = {name: Box.certain(getattr(values, name)) for name in budgeted(problem)}
    return replace(problem.ranges, **held)


def refuse_inexact_budgets(problem: Problem) -> None:
    """The search over a budget's vertices is exact only where the bill is convex in it."""
    mildest = pinned(problem, problem.nominal)
    selling_pays = mildest.sell_per_kwh.low > mildest.buy_per_kwh.high
    for name in budgeted(problem):
        signal, is_price = getattr(problem.ranges, name), name.endswith("per_kwh")
        if selling_pays.any():
            when = problem.timeline.instant(int(selling_pays.argmax()))
            clash = f"steps where selling pays more than buying (first at {when:%Y-%m-%d %H:%M})"
        elif problem.peaks and not is_price:
            clash = "tariff.demand"
        elif (
            is_price
            and problem.curtail
            and (signal.nominal * signal.moved(_DEARER[name]) < 0).any()
        ):
            clash = "pv.curtail and a price whose range crosses zero"
        else:
            continue
        raise InputError(
            f"{getattr(CASE_KEYS, name)}.budget_hours: cannot be solved exactly together with "
            f"{clash}. Remove budget_hours to cover the whole range."
        )


def dearest(problem: Problem, plan: Plan) -> tuple[Scenario, float]:
    """The dearest path for `plan`, and the plan's worst-case cost."""
    ranges = _dearest_moves(problem, plan) if budgeted(problem) else problem.ranges
    path, per_hour = _dearest_in_box(problem, ranges, plan)
    # The lowest price calls for the most curtailment, and so for the highest peak.
    top = replace(corner(problem, DRAIN), buy_per_kwh=problem.ranges.buy_per_kwh.least)
    others = physics.bill(problem, top, _net_kw(problem, top, plan), plan.discharge_kw)
    bill = others._replace(energy=physics.over_time(problem, per_hour))
    return path, physics.total_cost(problem, plan.sizes, bill.total)


def _net_kw(problem: Problem, values: Scenario, plan: Plan) -> Floats:
    return physics.net_kw(problem, values, plan.sizes.pv_kw, plan.battery_kw, plan.import_cap_kw)


def _dearest_in_box(problem: Problem, ranges: Ranges, plan: Plan) -> tuple[Scenario, Floats]:
    """Try each step at both ends of its range, and at the kink between them."""
    load, pv = ranges.load_kw, ranges.pv_per_kw
    buy, sell = ranges.buy_per_kwh.high, ranges.sell_per_kwh.low
    pv_first = pv.low if problem.curtail else pv.high
    first_kw = load.low - plan.sizes.pv_kw * pv_first + plan.battery_kw
    width_kw = load.high - load.low + plan.sizes.pv_kw * (pv_first - pv.low)
    kink_kw = np.zeros(problem.steps)
    if problem.curtail:
        np.divide(buy * plan.sizes.pv_kw * pv.low, sell - buy, out=kink_kw, where=sell > buy)
    to_kink = np.clip((kink_kw - first_kw) / np.maximum(width_kw, 1e-300), 0, 1)
    shares = np.stack([np.ones_like(to_kink), np.zeros_like(to_kink), to_kink])

    def along(share: Floats) -> Scenario:
        return replace(
            problem.nominal,
            load_kw=(1 - share) * load.low + share * load.high,
            pv_per_kw=(1 - share) * pv_first + share * pv.low,
            buy_per_kwh=buy,
            sell_per_kwh=sell,
        )

    costs = physics.cost_per_hour(along(shares), _net_kw(problem, along(shares), plan))
    return along(np.choose(costs.argmax(axis=0), shares)), costs.max(axis=0)


def _dearest_moves(problem: Problem, plan: Plan) -> Ranges:
    """Pick one combination of moves for each step: a multiple-choice knapsack."""
    names = budgeted(problem)
    moves = [vertex_moves(problem, name) for name in names]
    choices = ([0.0, *(f for move in own for f in move.fractions)] for own in moves)
    options = np.array(list(product(*choices)))

    def moved(fractions: Floats) -> Ranges:
        paths = {
            n: getattr(problem.ranges, n).moved(f) for n, f in zip(names, fractions, strict=True)
        }
        return pinned(problem, replace(problem.nominal, **paths))

    costs = np.column_stack([_dearest_in_box(problem, moved(o), plan)[1] for o in options])
    gains = (costs - costs[:, :1]) * (problem.lengths_hours / problem.step_hours)[:, None]
    program = Program()
    picks = program.variables(gains.size, 0, gains.ravel() > 0, -gains.ravel(), whole=True)
    picks = picks.reshape(gains.shape)
    program.rows((1, picks), high=1)
    for own, fractions in zip(moves, options.T, strict=True):
        for move, steps in product(own, problem.timeline.days()):
            program.row((1, picks[steps][:, np.isin(fractions, move.fractions)]), high=move.quota)
    best = program.search()
    assert best is not None  # Moving nothing is always allowed.
    return moved((np.round(best.values[picks]) @ options).T)
