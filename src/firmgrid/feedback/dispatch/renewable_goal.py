"""The cheapest dispatch that meets a renewable share, by a toll on every other kWh."""

from typing import NamedTuple

import numpy as np

from firmgrid.feedback.dispatch.runner import Runner
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.supply import Supply

_PROHIBITIVE = 1e4
"""A toll of this many times the dearest price leaves only what cannot be avoided."""
_MOST_TRIES = 40


class _Try(NamedTuple):
    plan: Plan
    bill: float
    excess_kwh: float


class Bracket(NamedTuple):
    """Two dispatches that are both cheapest under `toll`: one past the goal, one within it."""

    toll: float
    over: _Try | None
    within: _Try | None


def fossil_budget_kwh(supply: Supply) -> tuple[float, float]:
    """The most that may be generated, imported or shed, and the rounding allowed on that."""
    load_kwh = physics.load_kwh(supply)
    return (1 - (supply.problem.renewable_share or 0.0)) * load_kwh, 1e-7 + 2e-9 * load_kwh


def bracket(runner: Runner) -> Bracket:
    """Raise the toll to where the lines of the two best dispatches cross, until none is better."""
    budget_kwh, slack_kwh = fossil_budget_kwh(runner.supply)

    def attempt(toll: float) -> _Try:
        plan = runner.plan(toll)
        excess_kwh = physics.fossil_kwh(runner.supply, plan.flows) - budget_kwh
        return _Try(plan, runner.tolled_cost(plan, 0.0), excess_kwh)

    over = attempt(0.0)
    if over.excess_kwh <= 2 * slack_kwh:
        return Bracket(0.0, None, over)
    within = attempt(toll := _PROHIBITIVE * runner.dearest_per_kwh)
    if within.excess_kwh > 2 * slack_kwh:
        return Bracket(0.0, within, None)
    for _ in range(_MOST_TRIES):
        toll = max(within.bill - over.bill, 0.0) / (over.excess_kwh - within.excess_kwh)
        tried = attempt(toll)
        saving = over.bill - tried.bill + toll * (over.excess_kwh - tried.excess_kwh)
        if saving <= 1e-10 * (abs(over.bill) + toll * budget_kwh):
            break
        over, within = (tried, within) if tried.excess_kwh > 2 * slack_kwh else (over, tried)
    return Bracket(toll, over, within)


def plan_within_goal(runner: Runner) -> Plan | None:
    """None if no dispatch of these sizes was found that meets the goal."""
    if runner.problem.renewable_share is None:
        return runner.plan()
    toll, over, within = bracket(runner)
    if within is None or over is None:
        return within.plan if within else None
    share = min(over.excess_kwh / (over.excess_kwh - within.excess_kwh), 1.0)
    budget_kwh, slack_kwh = fossil_budget_kwh(runner.supply)
    blend = _blend(runner, over.plan, within.plan, share, toll)
    meets = physics.fossil_kwh(runner.supply, blend.flows) <= budget_kwh + 2 * slack_kwh
    return blend if meets and blend.cost < within.plan.cost else within.plan


def _blend(runner: Runner, first: Plan, second: Plan, share: float, toll: float) -> Plan:
    """The plan `share` of the way from `first` to `second`. So is a convex cost."""

    def mixed(a: Floats, b: Floats) -> Floats:
        return a + share * (b - a)

    values, dt = runner.supply.values, runner.problem.lengths_hours
    energies = mixed(
        *(
            physics.energy_kwh(
                p.initial_kwh, physics.energy_change_kwh(values, p.charge_kw, p.discharge_kw, dt)
            )
            for p in (first, second)
        )
    )
    battery_kw = runner.power_kw(energies)
    # Flows blend too, unless the battery turns round or different units run.
    alike = np.abs(battery_kw - mixed(first.battery_kw, second.battery_kw)) <= 1e-8
    alike &= (first.flows.running_kw == second.flows.running_kw).all(axis=0)
    fresh = runner.flows(battery_kw, toll)
    kept = mixed(first.flows.kw, second.flows.kw), first.flows.running_kw
    flows = Flows(*(np.where(alike, a, b) for a, b in zip(kept, fresh, strict=True)))
    return runner.priced(float(energies[0]), battery_kw, flows)
