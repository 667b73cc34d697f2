"""The linear program behind fixed powers: that of `solve`, with what operation adds to it."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import BUY, SELL
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.dearest import dearest
from firmgrid.open_loop.limits import breaches_kwh, extreme_energy_kwh
from firmgrid.open_loop.master import Master
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.corridor import largest_share
from firmgrid.operation.control.planner import Advice
from firmgrid.operation.control.price_ladder import DOUBT
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.control.swings import swings
from firmgrid.operation.control.walls import steered_corridor
from firmgrid.operation.site import Site
from firmgrid.programs.money_units import bill_unit

_SECONDS = 20.0
_TOP_WORTH = 0.02
"""Of the price of a breach. It outbids any energy, and leaves the program well scaled."""


def safe_plan(site: Site, problem: Problem, caps_kw: Floats) -> Plan | None:
    """Any plan that keeps the limits. With nothing to minimise, it is quick whatever the prices."""
    free = Box.certain(np.zeros(problem.steps))
    problem = replace(problem, ranges=problem.ranges | {BUY.name: free, SELL.name: free})
    if _is_plain(site, problem):
        return solve_auto(problem, _run(_SECONDS)).plan
    return _solve(_master(site, problem, caps_kw), _SECONDS)[0]


def cheapest_plan(site: Site, problem: Problem, advice: Advice) -> Plan | None:
    """The plan with the least worst-case bill, less the worth of the energy that it leaves."""
    plain = _is_plain(site, problem)
    master = Master(problem) if plain else _master(site, problem, advice.caps_kw)
    _value_what_is_left(master, advice.rule)
    guide, finished = _solve(master, _SECONDS / 2 if plain else _SECONDS)
    plans = [guide] if guide and _keeps_bounds(problem, guide) else []
    budgets = any(signal.allowances() for signal in problem.ranges.values())
    if plain and (budgets or not finished or not plans):
        # The master alone is exact for boxes only, so `auto` takes over the state to end at.
        plans += filter(None, [_ending_as(guide, problem)])
    return min(plans, key=lambda plan: dearest(problem, plan)[1], default=None)


def _is_plain(site: Site, problem: Problem) -> bool:
    """Whether `solve` poses the same limits and costs."""
    own, soc = site.problem.battery, float(problem.battery.soc_initial)
    return not problem.peaks and own.soc_min <= soc <= own.soc_max


def _run(seconds: float) -> Run:
    return Run(time.monotonic() + seconds)


def _master(site: Site, problem: Problem, caps_kw: Floats) -> Master:
    """For whole boxes, as a budget's box is safe for the budget."""
    boxes = problem.ranges.map(lambda signal: Box(signal.nominal, signal.low, signal.high))
    master = Master(replace(problem, ranges=boxes))
    _keep_way_back(master, site, float(problem.battery.soc_initial) * site.sizes.battery_kwh)
    _price_rise_of_peaks(master, caps_kw)
    return master


def _solve(master: Master, seconds: float) -> tuple[Plan | None, bool]:
    """The best plan known, and whether the search came to its end."""
    kept: list[Floats] = []
    with suppress(TimeoutError):
        optimum = master.solve(_run(seconds), lambda values, _: kept.append(values))
        if optimum is None:
            return None, True
        plan = master.frame.plan(optimum.values, optimum.objective)
        if not optimum.timed_out or _keeps_bounds(master.problem, plan):
            return plan, not optimum.timed_out
    return master.frame.plan(kept[-1], 0.0) if kept else None, False


def _keeps_bounds(problem: Problem, plan: Plan) -> bool:
    worst_kwh = max(breaches_kwh(problem, plan, side).max() for side in (DRAIN, FILL))
    return bool(worst_kwh <= 1e-6 + 1e-8 * plan.sizes.battery_kwh)


def _ending_as(guide: Plan | None, problem: Problem) -> Plan | None:
    """The cheapest plan that is sure to leave what `guide` does, or as much of it as it can."""
    rules = problem.battery
    least = wanted = rules.soc_final if isinstance(rules.soc_final, float) else rules.soc_min
    if guide and guide.sizes.battery_kwh:
        powers = guide.charge_kw, guide.discharge_kw
        left_kwh = extreme_energy_kwh(problem, guide.initial_kwh, *powers, DRAIN)[-1]
        wanted = max(float(left_kwh) / guide.sizes.battery_kwh, least)

    def ending(share: float) -> Plan | None:
        final = replace(rules, soc_final=least + share * (wanted - least))
        return solve_auto(replace(problem, battery=final), _run(_SECONDS / 2)).plan

    return ending(1) or ending(largest_share(lambda share: bool(ending(share))))


def _value_what_is_left(master: Master, rule: Rule) -> None:
    """Credit the last energy with what the rule finds it worth over the day after the plan."""
    problem, program = master.problem, master.program
    top_kwh = problem.catalogue.sizes(problem.catalogue.high).battery_kwh
    lengths_kwh = -np.diff(np.r_[top_kwh, np.clip(rule.levels_kwh[-1, 1:], 0, top_kwh), 0.0])
    breach = Terms(*rule.terms[-1]).breach
    # Ties keep the energy, unless it can serve a load now.
    worths = np.clip(rule.prices, -_TOP_WORTH * breach, _TOP_WORTH * breach) + DOUBT / 4 * breach
    used = lengths_kwh > 0
    parts = program.variables(int(used.sum()), 0, lengths_kwh[used], -worths[used])
    program.row((1, parts), (-1, master.frame.add_energy(problem.nominal)[-1]), low=0, high=0)


def _keep_way_back(master: Master, site: Site, energy_kwh: float) -> None:
    """Return to the battery's own bounds as fast as is sure, and then keep them."""
    problem, plant, frame = master.problem, site.plant, master.frame
    swing = swings(problem, site.sizes)
    floor, ceiling = steered_corridor(swing, plant, energy_kwh, plant.min_kwh)
    if energy_kwh < plant.min_kwh:
        lowest = frame.add_energy(problem.corner(DRAIN))
        frame.program.rows((1, lowest[1:]), low=np.minimum(floor[1:], plant.min_kwh))
    if energy_kwh > plant.max_kwh:
        highest = frame.add_energy(problem.corner(FILL))
        frame.program.rows((1, highest[1:]), high=np.maximum(ceiling[1:], plant.max_kwh))
        frame.make_exclusive(np.arange(problem.steps))


def _price_rise_of_peaks(master: Master, caps_kw: Floats) -> None:
    """Import up to the caps is paid for anyway, and a rise costs a whole month's charge."""
    problem, frame = master.problem, master.frame
    if problem.peaks:
        paid_kw = np.minimum([caps_kw[p.steps].max() for p in problem.peaks], frame.top_import_kw)
        frame.program.set_bounds(frame.peaks, paid_kw, frame.top_import_kw)
        months = problem.timeline.hours * 12 / HOURS_PER_YEAR
        per_kw = np.array([peak.cost_per_kw for peak in problem.peaks]) / months
        # Unlike a new column's cost, a changed one is not brought to the program's units.
        frame.program.set_costs(frame.peaks, per_kw / (bill_unit(problem) or 1.0))
