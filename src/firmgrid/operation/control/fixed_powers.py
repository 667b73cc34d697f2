"""Fixed powers from a measured state, for as much of the ranges as can be covered."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.control.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.dearest import dearest
from firmgrid.open_loop.limits import extreme_energy_kwh
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.corridor import largest_share
from firmgrid.operation.control.fixed_program import cheapest_plan, safe_plan
from firmgrid.operation.control.planner import Advice
from firmgrid.operation.control.step_rule import Rule, fixed_rule
from firmgrid.operation.control.step_table import OVER_CAP, step_table
from firmgrid.operation.site import Site

_LAST_RESORT = 1e4
"""Times the price of a breach: the checker lets import pass a cap only after every other offer."""


class Fixed(NamedTuple):
    """`problem` has the `share` of the ranges, and the final state, that `plan` keeps."""

    problem: Problem
    plan: Plan
    share: float


def fixed_powers(site: Site, now: int, advice: Advice, energy_kwh: float) -> Fixed | None:
    """The ranges come first, then the final state. None if the nominal path must breach."""
    whole = site.posed(now, advice.planned, energy_kwh)
    last_soc = site.soc(advice.last_kwh) if advice.last_kwh > site.plant.min_kwh else None

    def posed(share: float, final: float | None) -> Problem:
        """`final` is how much of the wanted last state to keep."""
        problem = whole if share == 1 else whole.narrowed(share)
        if last_soc is None or final is None:
            return problem
        return replace(problem, battery=replace(problem.battery, soc_final=final * last_soc))

    def safe(share: float, final: float | None) -> Plan | None:
        return safe_plan(site, posed(share, final), advice.caps_kw)

    share, final = 1.0, 1.0
    if not safe(share, final):
        if not safe(0, None):
            return None
        if not safe(1, None):
            share = largest_share(lambda share: bool(safe(share, None)))
        if not safe(share, 1):
            final = largest_share(lambda final: bool(safe(share, final)))
    problem = posed(share, final)
    plan = cheapest_plan(site, problem, advice) or safe(share, final)
    return Fixed(problem, replace(plan, cost=dearest(problem, plan)[1]), share) if plan else None


def prices_to_answer(problem: Problem) -> dict[str, Floats]:
    """Under fixed powers, the other assets answer to the dearest prices in the ranges."""
    short, prices = problem.corner(DRAIN), ("price", "sell")
    return {name: short[name] for name, q in problem.quantities.items() if q.kind in prices}


def rule_of(problem: Problem, plan: Plan) -> Rule:
    """The rule that leaves the fixed powers as they are on every path in the ranges.

    A state outside its bounds returns at the plan's own pace. No price in the ranges makes the
    bill higher than the plan's.
    """
    dearest_prices = Quantities(prices_to_answer(problem)).map(Box.certain)
    dear = replace(problem, ranges=problem.ranges | dearest_prices)
    table = step_table(dear, plan.sizes, plan.import_cap_kw)
    table[:, OVER_CAP] = _LAST_RESORT * Terms(*table.T).breach * np.isfinite(plan.import_cap_kw)
    rule = fixed_rule(plan.battery_kw, plant_of(problem, plan.sizes), table)
    low, high = (
        extreme_energy_kwh(problem, plan.initial_kwh, plan.charge_kw, plan.discharge_kw, side)[1:]
        for side in (DRAIN, FILL)
    )
    floor, ceiling = np.minimum(rule.floor_kwh, low), np.maximum(rule.ceiling_kwh, high)
    return rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)
