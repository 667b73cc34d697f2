"""The price of the guarantee: the same case sized with no ranges, and how that system fails."""

from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor, Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.open_loop.limits import DRAIN, FILL, corner
from firmgrid.results import GuaranteePrice
from firmgrid.solving.methods import run_method

_NOISE_KW = 1e-5


def guarantee_price(problem: Problem, plan: Plan, run: Run) -> GuaranteePrice | None:
    """None if there are no ranges to pay for, or no time to find out."""
    if all(signal.is_certain for _, signal in problem.ranges.items()):
        return None
    solution = run_method(problem.narrowed(0), "auto", run)
    if solution.plan is None or solution.stopped:
        return None
    # The robust plan serves the nominal path too, which matters where a solve leaves a gap.
    bare = min(solution.plan, plan, key=lambda candidate: candidate.cost)
    breach_kw = max((_breach_kw(problem, bare, side) for side in (DRAIN, FILL)), key=np.sum)
    return GuaranteePrice(
        *bare.sizes,
        cost=bare.cost,
        price=plan.cost - bare.cost,
        breach_kw=float(breach_kw.max()),
        breach_kwh=problem.step_hours * float(breach_kw.sum()),
        breach_steps=int(np.count_nonzero(breach_kw)),
    )


def _breach_kw(problem: Problem, plan: Plan, side: int) -> Floats:
    """The breach on one adverse path, with the battery kept as ready for it as it can be."""
    from firmgrid.feedback.simulate import simulate

    rules, path = problem.battery, corner(problem, side)
    ready_kwh = plan.sizes.battery_kwh * (rules.soc_max if side == DRAIN else rules.soc_min)
    level = np.full(problem.steps + 1, ready_kwh)
    held = replace(plan, corridor=Corridor(level, level))
    if rules.soc_initial == "free":
        held = replace(held, initial_kwh=ready_kwh)
    pv_kw = 0.0 if side == FILL and problem.curtail else plan.sizes.pv_kw * path.pv_per_kw
    net_kw = path.load_kw - pv_kw + simulate(problem, held, path)[0]
    over_kw = (
        net_kw - problem.import_limit_kw if side == DRAIN else -net_kw - problem.export_limit_kw
    )
    return np.where(over_kw > _NOISE_KW, over_kw, 0.0)
