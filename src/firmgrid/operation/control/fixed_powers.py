"""Fixed powers from a measured state, for as much of the ranges as can be covered."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.auto import solve_auto
from firmgrid.open_loop.dearest import dearest
from firmgrid.open_loop.limits import DRAIN, FILL, corner, extreme_energy_kwh
from firmgrid.open_loop.master import Master
from firmgrid.operation.control.corridor import largest_share, steered_corridor
from firmgrid.operation.control.planner import Advice
from firmgrid.operation.control.step_rule import Rule, fixed_rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.swings import swings
from firmgrid.operation.site import Site

_SECONDS = 20.0


class Fixed(NamedTuple):
    """`problem` has the `share` of the ranges, and the final state, that `plan` keeps."""

    problem: Problem
    plan: Plan
    share: float


def fixed_powers(site: Site, now: int, advice: Advice, energy_kwh: float) -> Fixed | None:
    """The ranges come first, then the final state. None if the nominal path must breach."""
    whole = site.posed(now, advice.timeline, advice.ranges, energy_kwh)
    last_soc = site.soc(advice.last_kwh) if advice.last_kwh > site.plant.min_kwh else None

    def posed(share: float, final: float | None) -> Problem:
        """`final` is how much of the wanted last state to keep."""
        problem = whole if share == 1 else whole.narrowed(share)
        if last_soc is None or final is None:
            return problem
        return replace(problem, battery=replace(problem.battery, soc_final=final * last_soc))

    def safe(share: float, final: float | None) -> Plan | None:
        return _solve(site, _unpriced(posed(share, final)), advice.caps_kw, energy_kwh)

    share, final = 1.0, 1.0
    if not safe(share, final):
        if not safe(0, None):
            return None
        if not safe(1, None):
            share = largest_share(lambda share: bool(safe(share, None)))
        if not safe(share, 1):
            final = largest_share(lambda final: bool(safe(share, final)))
    problem = posed(share, final)
    plan = _solve(site, problem, advice.caps_kw, energy_kwh) or safe(share, final)
    return Fixed(problem, replace(plan, cost=dearest(problem, plan)[1]), share) if plan else None


def rule_of(problem: Problem, plan: Plan) -> Rule:
    """The rule that leaves the fixed powers as they are on every path in the ranges.

    A state outside its bounds returns at the plan's own pace. Curtailment answers to the dearest
    prices, so that no price in the ranges makes the bill higher than the plan's.
    """
    ranges, wear = problem.ranges, problem.battery.wear_per_kwh
    buy, sell = Box.certain(ranges.buy_per_kwh.most), Box.certain(ranges.sell_per_kwh.least)
    dearest_ranges = replace(ranges, buy_per_kwh=buy, sell_per_kwh=sell)
    table = step_table(dearest_ranges, problem.lengths_hours, wear, plan.import_cap_kw)
    rule = fixed_rule(plan.battery_kw, plant_of(problem, plan.sizes), table)
    low, high = (
        extreme_energy_kwh(problem, plan.initial_kwh, plan.charge_kw, plan.discharge_kw, side)[1:]
        for side in (DRAIN, FILL)
    )
    floor, ceiling = np.minimum(rule.floor_kwh, low), np.maximum(rule.ceiling_kwh, high)
    return rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)


def _unpriced(problem: Problem) -> Problem:
    """The same limits with nothing to minimise, which is quick whatever the prices."""
    free = Box.certain(np.zeros(problem.steps))
    return replace(problem, ranges=replace(problem.ranges, buy_per_kwh=free, sell_per_kwh=free))


def _solve(site: Site, problem: Problem, caps_kw: Floats, energy_kwh: float) -> Plan | None:
    run, inside = Run(time.monotonic() + _SECONDS), site.plant.min_kwh <= energy_kwh
    if inside and energy_kwh <= site.plant.max_kwh and not problem.peaks:
        return solve_auto(problem, run).plan
    # The master alone is exact for boxes, and a budget's box is safe for the budget.
    boxes = problem.ranges.map(lambda signal: Box(signal.nominal, signal.low, signal.high))
    master = Master(replace(problem, ranges=boxes))
    _keep_way_back(master, site, energy_kwh)
    _price_rise_of_peaks(master, caps_kw)
    kept: list[Floats] = []
    try:
        optimum = master.solve(run, lambda values, _: kept.append(values))
    except TimeoutError:
        return master.frame.plan(kept[-1], 0.0) if kept else None
    return master.frame.plan(optimum.values, optimum.objective) if optimum else None


def _keep_way_back(master: Master, site: Site, energy_kwh: float) -> None:
    """Return to the battery's own bounds as fast as is sure, and then keep them."""
    problem, plant, frame = master.problem, site.plant, master.frame
    swing = swings(problem.ranges, problem.lengths_hours, plant, site.sizes.pv_kw)
    floor, ceiling = steered_corridor(swing, plant, energy_kwh, plant.min_kwh)
    if energy_kwh < plant.min_kwh:
        lowest = frame.add_energy(corner(problem, DRAIN))
        frame.program.rows((1, lowest[1:]), low=np.minimum(floor[1:], plant.min_kwh))
    if energy_kwh > plant.max_kwh:
        highest = frame.add_energy(corner(problem, FILL))
        frame.program.rows((1, highest[1:]), high=np.maximum(ceiling[1:], plant.max_kwh))
        frame.make_exclusive(np.arange(problem.steps))


def _price_rise_of_peaks(master: Master, caps_kw: Floats) -> None:
    """Import up to the caps is paid for anyway, and a rise costs a whole month's charge."""
    problem, frame = master.problem, master.frame
    if problem.peaks:
        paid_kw = np.minimum([caps_kw[p.steps].max() for p in problem.peaks], frame.top_import_kw)
        frame.program.set_bounds(frame.peaks, paid_kw, frame.top_import_kw)
        months = problem.timeline.hours * 12 / HOURS_PER_YEAR
        frame.program.set_costs(frame.peaks, [p.cost_per_kw / months for p in problem.peaks])
