"""What the methods other than `auto` cannot solve exactly."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import CASE_KEYS


def refuse_budgets(problem: Problem, method: str) -> None:
    for name, signal in problem.ranges.items():
        if signal.allowances():
            raise InputError(
                f"{getattr(CASE_KEYS, name)}.budget_hours: the method {method} covers whole "
                "ranges only. Use the method auto or milp, or remove budget_hours."
            )


def peaks_are_loose(problem: Problem) -> bool:
    """The cost adds the planned peak to the dearest energy. May one path fail to reach both?"""
    ranges = problem.ranges
    negative = np.minimum(ranges.buy_per_kwh.low, ranges.sell_per_kwh.low) < 0
    flows_vary = not (ranges.load_kw.is_certain and ranges.pv_per_kw.is_certain)
    return flows_vary and any(negative[peak.steps].any() for peak in problem.peaks)


def refuse_negative_peaks(problem: Problem, method: str) -> None:
    if peaks_are_loose(problem):
        raise InputError(
            f"tariff.demand: the method {method} cannot solve a demand charge exactly where a "
            "price may be negative. Use the method auto."
        )


def refuse_more_steps(problem: Problem, method: str, limit: int) -> None:
    if problem.steps > limit:
        raise InputError(
            f"time: the method {method} takes at most {limit:,} steps, and this case has "
            f"{problem.steps:,}. Use the method auto, or shorten the case with time.end."
        )
