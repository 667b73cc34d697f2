"""What a guarantee costs: the same case sized with no ranges, or with no outages."""

from dataclasses import replace

import numpy as np

from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.run import Run
from firmgrid.results import GuaranteePrice, OutagePrice
from firmgrid.results.figures.named_sizes import named_sizes, pv_kw
from firmgrid.solving.comparisons.breaches import breach_kw
from firmgrid.solving.methods import run_method


def _eased_plan(eased: Problem, plan: Plan, run: Run) -> Plan | None:
    """None if there is no time. `plan` serves the eased case too, which matters under a gap."""
    solution = run_method(eased, "auto", run)
    if solution.plan is None or solution.stopped:
        return None
    return min(solution.plan, plan, key=lambda candidate: candidate.cost)


def outage_price(problem: Problem, plan: Plan, run: Run) -> OutagePrice | None:
    calm = _eased_plan(replace(problem, outages=()), plan, run) if problem.outages else None
    if calm is None:
        return None
    return OutagePrice(named_sizes(problem, calm.sizes), calm.cost, plan.cost - calm.cost)


def guarantee_price(problem: Problem, plan: Plan, run: Run) -> GuaranteePrice | None:
    """None if there are no ranges to pay for, or no time to find out."""
    if all(signal.is_certain for signal in problem.ranges.values()):
        return None
    if (bare := _eased_plan(problem.narrowed(0), plan, run)) is None:
        return None
    over_kw = max((breach_kw(problem, bare, side) for side in (DRAIN, FILL)), key=np.sum)
    return GuaranteePrice(
        battery_kwh=bare.sizes.battery_kwh,
        battery_kw=bare.sizes.battery_kw,
        pv_kw=pv_kw(problem, bare.sizes),
        cost=bare.cost,
        price=plan.cost - bare.cost,
        breach_kw=float(over_kw.max()),
        breach_kwh=problem.step_hours * float(over_kw.sum()),
        breach_steps=int(np.count_nonzero(over_kw)),
        sizes=named_sizes(problem, bare.sizes),
    )
