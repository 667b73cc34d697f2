"""The cheapest dispatch that meets a renewable share, by a toll on every other kWh."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.dispatch.runner import Runner
from firmgrid.model.arrays import Floats
from firmgrid.model.equations import physics
from firmgrid.model.equations.storage import planned_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Plan

PROHIBITIVE = 1e4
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
    within = attempt(toll := PROHIBITIVE * runner.dearest_per_kwh)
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
    mixed = blend(runner, [over.plan, within.plan], np.array([[1 - share], [share]]), toll)
    better = meets_goal(runner.supply, mixed) and mixed.cost < within.plan.cost
    return mixed if better else within.plan


def meets_goal(supply: Supply, plan: Plan) -> bool:
    if supply.problem.renewable_share is None:
        return True
    budget_kwh, slack_kwh = fossil_budget_kwh(supply)
    return physics.fossil_kwh(supply, plan.flows) <= budget_kwh + 2 * slack_kwh


def blend(runner: Runner, plans: Sequence[Plan], shares: Floats, toll: float) -> Plan:
    """A mix of `plans`, with a row of `shares` for each: one for all steps, or one a step.

    A convex cost is at most the same mix of theirs.
    """
    main = plans[int(shares.sum(axis=1).argmax())]

    def mixed(part: Callable[[Plan], Floats]) -> Floats:
        pairs = zip(plans, shares, strict=True)
        return part(main) + sum(s * (part(plan) - part(main)) for plan, s in pairs if s.any())

    first_kwh = float(shares[:, 0] @ [plan.initial_kwh for plan in plans])
    energies = np.append(first_kwh, mixed(lambda plan: planned_kwh(runner.problem, plan)[1:]))
    battery_kw = runner.power_kw(energies)
    # Flows blend too, unless the battery turns round or different units run.
    alike = np.abs(battery_kw - mixed(lambda plan: plan.battery_kw)) <= 1e-8
    for plan, share in zip(plans, shares, strict=True):
        alike &= (plan.flows.running_kw == main.flows.running_kw).all(axis=0) | (share == 0)
    fresh = runner.flows(battery_kw, toll)
    kept = mixed(lambda plan: plan.flows.kw), main.flows.running_kw
    flows = Flows(*(np.where(alike, a, b) for a, b in zip(kept, fresh, strict=True)))
    return runner.priced(float(energies[0]), battery_kw, flows)
