"""A bound for an installed system that sees each step's true cost, convex or not."""

import numpy as np

from firmgrid.feedback.corridor.walls import walls_at
from firmgrid.feedback.dispatch.energy_grid import least_costs
from firmgrid.feedback.dispatch.market import Bands
from firmgrid.feedback.dispatch.recursion import energy_prices
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.feedback.space import Space
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem

_CELL_STEPS = 40_000_000
_MOST_CELLS = 20_000


def installed_bound(problem: Problem, plan: Plan) -> float:
    """Minus infinity unless the sizes are fixed and only the battery links the steps."""
    supply = Supply(problem, problem.nominal)
    linked = problem.peaks or problem.costing.bends or problem.renewable_share is not None
    if linked or len(problem.catalogue.free) or not supply.tries_every_lineup(plan.sizes):
        return -np.inf
    if problem.battery.curved:
        return -np.inf
    space, none = Space(problem), np.empty(0)
    walls, point = walls_at(space, none), Point(none, none, plan.initial_kwh)
    market, _ = Runner(Bands(space, supply), point, walls).setting()
    cells = min(_CELL_STEPS // (problem.steps * len(market.lineups) // 2 + 1), _MOST_CELLS) + 1
    first, last = (np.linspace(walls.floor[n, 0], walls.ceiling[n, 0], cells + 1) for n in (0, -1))
    price = 0.0
    if problem.battery.periodic:
        # At any price, crediting the last energy and charging for the first loosens their link.
        relaxed = Runner(Bands(space, Supply(problem, problem.nominal, relaxed=True)), point, walls)
        relaxed_market, ends = relaxed.setting()
        price = max(float(energy_prices(relaxed_market, walls.corridor, ends)[-1]), 0.0)
    costs = least_costs(market, walls.corridor, -price * last[1:]) + price * first[:-1]
    if problem.battery.soc_initial != "free":
        costs = costs[
            (first[:-1] <= plan.initial_kwh + 1e-6) & (plan.initial_kwh - 1e-6 <= first[1:])
        ]
    return physics.total_cost(problem, plan.sizes, float(costs.min()) + problem.fixed_charges)
