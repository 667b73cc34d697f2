"""The exact adversary for the cost: the path that makes a plan dearest."""

from dataclasses import replace
from itertools import product

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import IMPORT_LIMIT
from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.storage import terminal_cost
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.quantities import BUY, CHARGE, DRAW, Quantities, Scenario
from firmgrid.open_loop.budgets import budgeted, fractions_of, pinned, vertex_moves
from firmgrid.open_loop.limits import extreme_energy_kwh
from firmgrid.programs.cost_lines import ASSETS, BATTERY, CostLines, Line
from firmgrid.programs.linear import Program


def dearest(problem: Problem, plan: Plan) -> tuple[Scenario, float]:
    """The dearest path for `plan`, and the plan's worst-case cost."""
    # A goal may need dearer flows than the cheapest, in a step whose values are nominal.
    least = np.full(problem.steps, -np.inf)
    if problem.renewable_share is not None:
        least = _per_hour(Supply(problem, problem.nominal), plan, plan.flows)
    held = _dearest_moves(problem, plan, least) if budgeted(problem) else problem
    path, per_hour = _dearest_in_box(held, plan)
    per_hour = np.maximum(per_hour, least) + problem.battery.wear_per_kwh * plan.discharge_kw
    bill = float(problem.lengths_hours @ per_hour) + problem.fixed_charges
    if problem.peaks:
        peaks_kw = physics.peaks_kw(problem, _highest_import_kw(problem, plan))
        bill += float(peaks_kw @ [peak.cost_per_kw for peak in problem.peaks])
    efficiencies = {quantity.name: problem.nominal[quantity.name] for quantity in (CHARGE, DRAW)}
    cost = physics.total_cost(problem, plan.sizes, bill)
    if problem.battery.terminal_cost:
        powers = plan.charge_kw, plan.discharge_kw
        last_kwh = extreme_energy_kwh(problem, plan.initial_kwh, *powers, DRAIN)[-1]
        cost += terminal_cost(problem, plan.sizes.battery_kwh, last_kwh)
    return path | efficiencies, cost


def response(supply: Supply, plan: Plan) -> Flows:
    return serve(supply, plan.sizes, plan.battery_kw, Tolls(plan.import_cap_kw))


def cost_per_hour(problem: Problem, values: Scenario, plan: Plan) -> Floats:
    """What the cheapest response to `values` costs."""
    supply = Supply(problem, values)
    return _per_hour(supply, plan, response(supply, plan))


def _per_hour(supply: Supply, plan: Plan, flows: Flows) -> Floats:
    return np.asarray(physics.costs_per_hour(supply, plan.sizes, flows).sum(axis=0))


def _highest_import_kw(problem: Problem, plan: Plan) -> Floats:
    """Import is highest where it is cheap and free to flow, and while no unit is switched on."""
    ranges, values = problem.ranges, problem.corner(DRAIN)
    values |= {BUY.name: ranges.buy_per_kwh.least}
    if IMPORT_LIMIT.name in ranges:
        values |= {IMPORT_LIMIT.name: ranges[IMPORT_LIMIT.name].most}
    supply = Supply(problem, values)
    flows = [response(supply, plan), *[plan.flows] * (problem.renewable_share is not None)]
    highest_kw = [physics.grid_kw(problem, own) for own in flows]
    if supply.switching:
        kept_kw = (kw * (at not in supply.switching) for at, kw in enumerate(plan.sizes.assets_kw))
        off = replace(plan, sizes=plan.sizes._replace(assets_kw=tuple(kept_kw)))
        highest_kw.append(
            np.minimum(physics.grid_kw(problem, response(supply, off)), off.import_cap_kw)
        )
    return np.asarray(np.max(highest_kw, axis=0))


def _dearest_in_box(problem: Problem, plan: Plan) -> tuple[Scenario, Floats]:
    """Try each step at both ends of its range, and at the peak between them."""
    lines = CostLines(problem)
    if problem.grid is None or min(lines.buy.min(), lines.sell.min()) >= 0:
        return lines.short, cost_per_hour(problem, lines.short, plan)
    paths = [lines.short, lines.stretches()[0].start]
    if lines.peaked.any():
        paths.append(_at_peak(lines, plan))
    stacked = Quantities({name: np.stack([path[name] for path in paths]) for name in lines.short})
    costs = cost_per_hour(problem, stacked, plan)
    return stacked.map(lambda rows: np.choose(costs.argmax(axis=0), rows)), costs.max(axis=0)


def _at_peak(lines: CostLines, plan: Plan) -> Scenario:
    """The values at which importing the whole need costs as much as the peak, or the nearest."""
    sizes_kw, steps = np.array(plan.sizes.assets_kw), lines.problem.steps
    point = np.zeros((steps, lines.width))
    point[:, : ASSETS + len(sizes_kw)] = [1.0, 0.0, 0.0, *sizes_kw]
    point[:, BATTERY] = plan.battery_kw
    running_kw = (lines.supply(lines.short).lineups(plan.sizes) * sizes_kw)[:, lines.switching]

    def costs(line: Line) -> Floats:
        """A row for each lineup."""
        running = running_kw @ line.slopes[:, ASSETS + len(sizes_kw) :].T
        return np.where(line.used, (line.slopes * point).sum(axis=1) + running, -np.inf)

    bounds = (
        np.where(mode[0].used, np.max([costs(line) for line in mode], axis=0).min(axis=0), np.inf)
        for mode in lines.peaks()
    )
    peak, stretches = np.min(list(bounds), axis=0), lines.stretches()
    values = dict(stretches[0].start)
    for start, end, _ in stretches:
        first, last = (costs(lines.importing(knot))[0] for knot in (start, end))
        falls = lines.peaked & (last < first)
        share = np.divide(first - peak, first - last, out=np.zeros(steps), where=falls).clip(0, 1)
        values = {name: own + share * (end[name] - start[name]) for name, own in values.items()}
    return Quantities(values)


def _dearest_moves(problem: Problem, plan: Plan, least: Floats) -> Problem:
    """Pick one combination of moves for each step: a multiple-choice knapsack."""
    names = budgeted(problem)
    options = np.array(list(product(*(fractions_of(problem, name) for name in names))))

    def moved(fractions: Floats) -> Problem:
        paths = {n: problem.ranges[n].moved(f) for n, f in zip(names, fractions, strict=True)}
        return pinned(problem, problem.nominal | paths)

    costs = np.column_stack([_dearest_in_box(moved(option), plan)[1] for option in options])
    costs = np.maximum(costs, least[:, None])
    gains = (costs - costs[:, :1]) * (problem.lengths_hours / problem.step_hours)[:, None]
    program = Program()
    picks = program.variables(gains.size, 0, gains.ravel() > 0, -gains.ravel(), whole=True)
    picks = picks.reshape(gains.shape)
    program.rows((1, picks), high=1)
    for name, fractions in zip(names, options.T, strict=True):
        for move, steps in product(vertex_moves(problem, name), problem.timeline.days()):
            program.row((1, picks[steps][:, np.isin(fractions, move.fractions)]), high=move.quota)
    best = program.search()
    assert best is not None  # Moving nothing is always allowed.
    return moved((np.round(best.values[picks]) @ options).T)
