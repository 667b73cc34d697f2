"""Four other ways to run the same site, to judge the controller against."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.solve import solve_feedback
from firmgrid.model.arrays import Floats
from firmgrid.model.physics import energy_change_kwh
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.step_rule import Rule, fixed_rule, run_rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.site import Site

_HINDSIGHT_SECONDS = 30.0


class Dispatch(NamedTuple):
    battery_kw: Floats
    grid_kw: Floats
    final_kwh: float | None


def baselines(
    site: Site, problem: Problem, energy_kwh: float
) -> tuple[dict[str, Dispatch], list[str]]:
    """`problem` holds the measured window, with no ranges. Also returns notes on hindsight."""
    plant, values = site.plant, problem.nominal
    # No baseline curtails PV to be paid for import where that could raise a billed peak.
    caps_kw = problem.import_caps_kw(np.zeros(len(problem.peaks)))
    table = step_table(problem.ranges, problem.lengths_hours, problem.battery.wear_per_kwh, caps_kw)
    surplus_kw = site.sizes.pv_kw * values.pv_per_kw - values.load_kw
    idle = np.zeros(problem.steps)
    bare_kw = net_kw(problem, values, site.sizes.pv_kw, idle, caps_kw)
    hindsight, notes = _hindsight(site, problem, energy_kwh)
    return {
        "no_battery": Dispatch(idle, bare_kw, None),
        "greedy": _run(site, problem, fixed_rule(surplus_kw, plant, table), energy_kwh),
        "keep_full": _run(
            site, problem, fixed_rule(idle + plant.power_kw, plant, table), energy_kwh
        ),
        "hindsight": hindsight,
    }, notes


def _run(site: Site, problem: Problem, rule: Rule, energy_kwh: float) -> Dispatch:
    values = problem.nominal
    pv_kw = site.sizes.pv_kw * values.pv_per_kw
    rows = run_rule(rule, site.plant, energy_kwh, values.load_kw + 0.0, pv_kw)
    return Dispatch(rows[0], rows[1], float(rows[2, -1]))


def _hindsight(site: Site, problem: Problem, energy_kwh: float) -> tuple[Dispatch, list[str]]:
    """The cheapest dispatch. If none keeps the limits, the cheapest with one least breach."""
    run, notes = Run(time.monotonic() + _HINDSIGHT_SECONDS), []
    if problem.battery.soc_final != "free":
        notes.append("Only hindsight must end at battery.soc_final; the others may end lower.")
    solution, excess_kw = solve_feedback(problem, run), np.zeros(problem.steps)
    eased = problem
    if solution.plan is None:
        safest = _safest(site, problem, energy_kwh)
        excess_kw = breach_kw(problem, safest.grid_kw)
        eased = _eased(site, problem, excess_kw, safest.final_kwh or 0.0)
        solution = solve_feedback(eased, Run(time.monotonic() + _HINDSIGHT_SECONDS))
        if excess_kw.any():
            notes.append("No dispatch can keep the grid limits, so hindsight breaches least.")
        if eased.battery.soc_final != problem.battery.soc_final:
            notes.append("Hindsight cannot reach battery.soc_final, and ends as near as it can.")
        if solution.plan is None:
            return safest, [*notes, "Hindsight found no cheap dispatch, and shows a safe one."]
    plan, values = solution.plan, eased.nominal
    gap = plan.cost - (plan.cost if solution.lower_bound is None else solution.lower_bound)
    if gap > 1e-4 * abs(plan.cost) + 1e-6:
        notes.append(f"With these prices, hindsight is proven only to within {gap:.3g}.")
    grid_kw = net_kw(eased, values, site.sizes.pv_kw, plan.battery_kw, plan.import_cap_kw)
    change = energy_change_kwh(values, plan.charge_kw, plan.discharge_kw, problem.step_hours)
    return Dispatch(plan.battery_kw, grid_kw + excess_kw, energy_kwh + change.sum()), notes


def _safest(site: Site, problem: Problem, energy_kwh: float) -> Dispatch:
    """With energy free, only breaches count, and ties keep the battery as full as can be."""
    plant, free = site.plant, np.zeros(problem.steps)
    ranges = replace(problem.ranges, buy_per_kwh=Box.certain(free), sell_per_kwh=Box.certain(free))
    values, wear = problem.nominal, problem.battery.wear_per_kwh
    table = step_table(ranges, problem.lengths_hours, wear, free + plant.import_limit_kw)
    bounds = np.repeat([[plant.min_kwh], [plant.max_kwh]], problem.steps + 1, axis=1)
    load_kw, pv_kw = values.load_kw[None] + 0.0, site.sizes.pv_kw * values.pv_per_kw[None]
    rule = worth_rule(table, bounds, plant, load_kw, pv_kw, problem.steps)
    return _run(site, problem, rule, energy_kwh)


def _eased(site: Site, problem: Problem, excess_kw: Floats, final_kwh: float) -> Problem:
    """The problem without the load that cannot be served, or the end that cannot be reached."""
    rules, load = problem.battery, Box.certain(problem.ranges.load_kw.nominal - excess_kw)
    wanted = rules.soc_initial if rules.soc_final == "initial" else rules.soc_final
    if isinstance(wanted, float) and wanted > site.soc(final_kwh) + 1e-9:
        rules = replace(rules, soc_final=site.soc(final_kwh))
    return replace(problem, ranges=replace(problem.ranges, load_kw=load), battery=rules)
