"""Five other ways to run the same site, to judge the controller against."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, after_kwh, keep_safe
from firmgrid.feedback.solve import solve_feedback
from firmgrid.model.arrays import Floats
from firmgrid.model.assets import User
from firmgrid.model.equations.storage import planned_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.operation.backtest.result import BASELINES
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.battery import readings, terms_at
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.offers import SPILLS, TAKE, Offers, offers_of, spare_kw
from firmgrid.operation.control.response import flows_under
from firmgrid.operation.control.step_cost import cheapest_way, reach_of
from firmgrid.operation.control.step_rule import fixed_rule, run_rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.walls import loose_bounds
from firmgrid.operation.site import Site

_HINDSIGHT_SECONDS = 30.0


class Dispatch(NamedTuple):
    battery_kw: Floats
    flows: Flows
    final_kwh: float | None


def baselines(site: Site, problem: Problem) -> tuple[dict[str, Dispatch], list[str]]:
    """`problem` holds the measured window, with no ranges. Also returns notes on hindsight."""
    supply, (runs, notes) = Supply(problem, problem.nominal), reference_runs(site, problem)
    table, offers = step_table(problem, site.sizes, np.inf), offers_of(supply, site.sizes)
    following = _follow_load(site.plant, initial_kwh(site, problem), table, offers)
    runs["greedy"] = _holding(site, problem, spare_kw(supply, site.sizes))
    runs["load_following"] = _served(site, problem, following)
    return {key: runs[key] for key in BASELINES}, notes


def reference_runs(site: Site, problem: Problem) -> tuple[dict[str, Dispatch], list[str]]:
    """The baselines that `battery_share` needs."""
    hindsight, notes = _hindsight(site, problem, initial_kwh(site, problem))
    idle = np.zeros(problem.steps)
    return {
        "no_battery": _served(site, problem, np.stack([idle, idle]))._replace(final_kwh=None),
        "keep_full": _holding(site, problem, idle + site.sizes.battery_kw),
        "hindsight": hindsight,
    }, notes


def initial_kwh(site: Site, problem: Problem) -> float:
    return float(problem.battery.soc_initial) * site.sizes.battery_kwh


def _holding(site: Site, problem: Problem, battery_kw: Floats) -> Dispatch:
    rule = fixed_rule(battery_kw, site.plant, step_table(problem, site.sizes, np.inf))
    offers = offers_of(Supply(problem, problem.nominal), site.sizes)
    return _served(site, problem, run_rule(rule, site.plant, initial_kwh(site, problem), offers))


def _served(site: Site, problem: Problem, rows: Floats) -> Dispatch:
    """No baseline curtails a source to be paid for import where that could raise a billed peak."""
    table = step_table(problem, site.sizes, problem.import_caps_kw(np.zeros(len(problem.peaks))))
    flows = flows_under(problem, site.sizes, problem.nominal, table, rows[0])
    return Dispatch(rows[0], flows, float(rows[1, -1]))


@compiled
def _follow_load(plant: Plant, energy_kwh: float, table: Floats, offers: Offers) -> Floats:
    """Rows of battery power and energy, when units start only for what the battery cannot serve.

    Those that run then follow the whole load, and the battery takes what is over or short.
    """
    rows = np.empty((2, len(table)))
    for n in range(len(table)):
        terms = terms_at(table, n)
        reach = reach_of(offers, 0, n, terms)
        now = readings(energy_kwh, reach.least_kw, reach.most_kw, terms)[0]
        kw = keep_safe(-reach.unmet_kw, plant.min_kwh, plant.max_kwh, plant, now, now)
        way = cheapest_way(kw, offers, 0, n, terms, reach)[0]
        least_kw = most_kw = 0.0
        for j, role in enumerate(offers.roles):
            if role < TAKE and not offers.ways[0, j]:  # The first way has every unit off.
                most_kw += offers.ways[way, j] * offers.kw[j, 0, n]
                least_kw += offers.ways[way, j] * offers.kw[j, 0, n] * (role == SPILLS)
        kw = min(max(reach.unmet_kw, least_kw), most_kw) - reach.unmet_kw
        kw = keep_safe(kw, plant.min_kwh, plant.max_kwh, plant, now, now)
        energy_kwh = after_kwh(kw, plant, now)
        rows[0, n], rows[1, n] = kw, energy_kwh
    return rows


def _solved(problem: Problem) -> Solution:
    return solve_feedback(problem, Run(time.monotonic() + _HINDSIGHT_SECONDS))


def _hindsight(site: Site, problem: Problem, energy_kwh: float) -> tuple[Dispatch, list[str]]:
    """The cheapest dispatch. If none keeps the limits, the cheapest with one least breach."""
    notes = []
    if problem.battery.soc_final != "free":
        notes.append("Only hindsight must end at battery.soc_final; the others may end lower.")
    solution, excess_kw = _solved(problem), np.zeros(problem.steps)
    if solution.plan is None and problem.outages:
        notes.append("No dispatch can keep the outage reserve throughout, so hindsight keeps none.")
        solution = _solved(problem := replace(problem, outages=()))
    if solution.plan is None:
        safest = _safest(site, problem, energy_kwh)
        excess_kw = breach_kw(Supply(problem, problem.nominal), site.sizes, safest.battery_kw)
        solution = _solved(eased := _eased(site, problem, excess_kw, safest.final_kwh or 0.0))
        if excess_kw.any():
            limits = "serve the island" if problem.grid is None else "keep the grid limits"
            notes.append(f"No dispatch can {limits}, so hindsight breaches least.")
        if eased.battery.soc_final != problem.battery.soc_final:
            notes.append("Hindsight cannot reach battery.soc_final, and ends as near as it can.")
        if solution.plan is None:
            return safest, [*notes, "Hindsight found no cheap dispatch, and shows a safe one."]
    plan = solution.plan
    gap = plan.cost - (plan.cost if solution.lower_bound is None else solution.lower_bound)
    if gap > 1e-4 * abs(plan.cost) + 1e-6:
        notes.append(f"With these prices, hindsight is proven only to within {gap:,.3g}.")
    flows = Flows._make(table[: len(problem.assets)].copy() for table in plan.flows)
    if problem.grid is not None:
        flows.kw[problem.grid] += excess_kw
    return Dispatch(plan.battery_kw, flows, float(planned_kwh(problem, plan)[-1])), notes


def _safest(site: Site, problem: Problem, energy_kwh: float) -> Dispatch:
    """With energy free, only breaches count, and ties keep the battery as full as can be."""
    prices = (n for n, item in problem.quantities.items() if item.kind in ("price", "sell"))
    nothing = Quantities(dict.fromkeys(prices, Box.certain(np.zeros(problem.steps))))
    free = replace(problem, ranges=problem.ranges | nothing)
    table = step_table(free, site.sizes, np.inf)
    offers = offers_of(Supply(free, free.nominal, relaxed=True), site.sizes)
    offers.price[:] = 0.0
    rule = worth_rule(table, loose_bounds(site.plant, problem.steps), offers, problem.steps)
    return _served(site, problem, run_rule(rule, site.plant, energy_kwh, offers))


def _eased(site: Site, problem: Problem, excess_kw: Floats, final_kwh: float) -> Problem:
    """The problem without the load that cannot be served, or the end that cannot be reached."""
    rules, relief = problem.battery, User(name="breach", key="breach")
    wanted = rules.soc_initial if rules.soc_final == "initial" else rules.soc_final
    if isinstance(wanted, float) and wanted > site.soc(final_kwh) + 1e-9:
        rules = replace(rules, soc_final=site.soc(final_kwh))
    ranges = problem.ranges | {relief.load.name: Box.certain(-excess_kw)}
    return replace(problem, ranges=ranges, battery=rules, assets=(*problem.assets, relief))
