"""The most that energy can cost under fixed battery powers."""

import math
from itertools import product

import highspy
import numpy as np

from firmgrid.checker.money import billed_peaks
from firmgrid.checker.sets import Span, daily_moves, part_way
from firmgrid.checker.site import Site, hourly_cost
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import CASE_KEYS

_BILLED = ("load_kw", "pv_per_kw", "buy_per_kwh", "sell_per_kwh")


def dearest_energy_cost(site: Site, battery_kw: Floats) -> float:
    """The most that energy costs over all the steps, for any values in the sets.

    The cost is convex in each signal that has a budget, or the case is refused. So its
    maximum lies at a vertex: some steps go all the way, and one a day takes the remainder.
    """
    problem = site.problem
    signals = [getattr(problem.ranges, name) for name in _BILLED]
    moves = [daily_moves(problem, signal) for signal in signals]
    _refuse_inexact(problem, dict(zip(_BILLED, moves, strict=True)))
    options = list(product(*map(_fractions, moves)))
    costs = problem.timeline.lengths_hours * np.array(
        [_dearest_in_box(site, battery_kw, *map(part_way, signals, each)) for each in options]
    )
    total = float(costs[0].sum())
    if len(options) == 1:
        return total
    uses, allowed = _budget_rows(np.array(options[1:]), moves)
    gains = costs[1:] - costs[0]
    return total + sum(_best_gain(gains[:, day], uses, allowed) for day in problem.timeline.days())


def _dearest_in_box(
    site: Site, battery_kw: Floats, load: Span, pv: Span, buy: Span, sell: Span
) -> Floats:
    """Each step's highest cost per hour. Any flow costs most at a high buy and a low sell."""
    prices = buy.high, sell.low
    low_kw, high_kw = load.low + battery_kw, load.high + battery_kw
    sun_kw = site.pv_kw * pv.low
    least_kw, most_kw = low_kw - site.pv_kw * pv.high, high_kw - sun_kw
    if not site.problem.curtail:
        flows_kw = np.array([least_kw, np.clip(0.0, least_kw, most_kw), most_kw])
        return np.asarray(hourly_cost(flows_kw, *prices).max(axis=0))

    # Less PV leaves less choice, so only the load is left to search, from kink to kink.
    edges_kw = np.array(np.broadcast_arrays(-site.problem.export_limit_kw, 0.0, site.cap_kw))
    kinks_kw = np.vstack([low_kw, high_kw, edges_kw, edges_kw + sun_kw])
    kinks_kw = np.sort(np.clip(kinks_kw, low_kw, high_kw), axis=0)
    lowest_kw, highest_kw = site.choices_kw(kinks_kw - sun_kw, kinks_kw)
    lead = hourly_cost(lowest_kw, *prices) - hourly_cost(highest_kw, *prices)
    demand_kw = np.vstack([kinks_kw, _zero_crossings(kinks_kw, lead)])
    rates = hourly_cost(site.cheapest_kw(demand_kw - sun_kw, demand_kw, *prices), *prices)
    # The exception: past its cap a flow is forced, and at a negative price more of it is cheaper.
    capped = (least_kw <= site.cap_kw) & (site.cap_kw <= most_kw)
    at_cap = hourly_cost(np.where(capped, site.cap_kw, 0.0), *prices)
    return np.asarray(np.maximum(rates.max(axis=0), np.where(capped, at_cap, -np.inf)))


def _zero_crossings(points: Floats, values: Floats) -> Floats:
    """Where `values`, linear between rows, change sign; elsewhere the earlier point."""
    crosses = values[:-1] * values[1:] < 0
    share = np.divide(
        values[:-1], values[:-1] - values[1:], out=np.zeros(crosses.shape), where=crosses
    )
    return np.asarray(points[:-1] + share * np.diff(points, axis=0))


def _fractions(moves: float) -> list[float]:
    """How far a step can have moved at a vertex of the set, the least first."""
    if math.isinf(moves):
        return [1.0]
    return sorted({0.0, moves % 1, min(moves, 1.0)})


def _budget_rows(options: Floats, moves: list[float]) -> tuple[Floats, Floats]:
    """Which options use a whole move or the remainder of each budget, and how many may."""
    uses, allowed = [], []
    for fractions, limit in zip(options.T, moves, strict=True):
        if math.isfinite(limit):
            uses += [fractions == 1, (fractions > 0) & (fractions < 1)]
            allowed += [math.floor(limit), 1]
    return np.array(uses, dtype=float), np.array(allowed, dtype=float)


def _best_gain(gains: Floats, uses: Floats, allowed: Floats) -> float:
    """The most that one day gains from at most one option (a row of `gains`) in each step."""
    option, step = np.nonzero(gains > 0)
    count, steps = len(step), gains.shape[1]
    if count == 0:
        return 0.0
    column, budget = np.nonzero(uses[:, option].T)
    columns = np.concatenate([np.arange(count), column])
    rows = np.concatenate([step, steps + budget])[np.argsort(columns, kind="stable")]
    starts = np.searchsorted(np.sort(columns), np.arange(count))
    upper = np.concatenate([np.ones(steps), allowed])
    # The solver's tolerances are absolute, so give it gains of a known, large size.
    unit = gains.max() / 1e4

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addRows(len(upper), np.zeros(len(upper)), upper, 0, [], [], [])
    bounds = np.zeros(count), np.ones(count)
    costs = -gains[option, step] / unit
    highs.addCols(count, costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"The check of the budgets ended with {highs.getModelStatus()}.")
    return float(-highs.getInfo().mip_dual_bound * unit)


def _refuse_inexact(problem: Problem, moves: dict[str, float]) -> None:
    budgeted = [name for name in _BILLED if 0 < moves[name] < math.inf]
    buy, sell = problem.ranges.buy_per_kwh, problem.ranges.sell_per_kwh
    lowest_buy = part_way(buy, _fractions(moves["buy_per_kwh"])[0]).high
    highest_sell = part_way(sell, _fractions(moves["sell_per_kwh"])[0]).low
    for name in budgeted:
        signal, is_price = getattr(problem.ranges, name), name.endswith("kwh")
        # Only a rise in the buying price, or a fall in the selling price, adds to the cost.
        low, high = (buy.nominal, buy.high) if name == "buy_per_kwh" else (sell.low, sell.nominal)
        if ((highest_sell > lowest_buy) & (signal.low < signal.high)).any():
            clash = "steps where selling pays more than buying"
        elif not is_price and billed_peaks(problem):
            clash = "demand charges"
        elif is_price and _can_curtail(problem) and ((low < 0) & (high > 0)).any():
            clash = "curtailment and a range of that price that crosses zero"
        else:
            continue
        key = f"{getattr(CASE_KEYS, name)}.budget_hours"
        raise InputError(f"{key} cannot be checked exactly together with {clash}. Remove {key}.")


def _can_curtail(problem: Problem) -> bool:
    return problem.curtail and problem.catalogue.pv.high > 0
