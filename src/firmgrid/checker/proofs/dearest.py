"""The most that energy can cost under fixed battery powers, for any values in the sets."""

import math
from itertools import product

import highspy
import numpy as np

from firmgrid.checker.physics.assets import Kw
from firmgrid.checker.physics.sets import part_way
from firmgrid.checker.physics.site import Site
from firmgrid.checker.proofs.dearest_step import dearest_per_hour
from firmgrid.checker.proofs.exact_budgets import budgets_in_bill, vertex_fractions
from firmgrid.model.arrays import Floats


def dearest_energy_cost(site: Site, battery_kw: Floats, nominal_per_hour: Kw = -np.inf) -> float:
    """The cost is convex in each signal that has a budget, or the case is refused.

    So its maximum lies at a vertex: some steps go all the way, and one a day takes the remainder.
    A step whose values are nominal may cost `nominal_per_hour` instead of the cheapest response.
    """
    problem, moves = site.problem, budgets_in_bill(site)
    options = list(product(*map(vertex_fractions, moves.values())))

    def per_hour(fractions: tuple[float, ...]) -> Floats:
        moved = dict(zip(moves, fractions, strict=True))
        spans = {name: part_way(s, moved.get(name, 1.0)) for name, s in problem.ranges.items()}
        return np.maximum(dearest_per_hour(site, battery_kw, spans), nominal_per_hour)

    costs = problem.timeline.lengths_hours * np.array([per_hour(each) for each in options])
    total = float(costs[0].sum())
    if len(options) == 1:
        return total
    uses, allowed = _budget_rows(np.array(options[1:]), list(moves.values()))
    gains = costs[1:] - costs[0]
    return total + sum(_best_gain(gains[:, day], uses, allowed) for day in problem.timeline.days())


def _budget_rows(options: Floats, moves: list[float]) -> tuple[Floats, Floats]:
    """Which options use a whole move or the remainder of each budget, and how many may."""
    uses, allowed = [], []
    for fractions, limit in zip(options.T, moves, strict=True):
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
