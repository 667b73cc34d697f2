"""The checker's Monte Carlo test, given the real controller where the plan has one."""

from firmgrid.checker import Sampled, default_samples, sample
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.wear.worst_year import worst_year

_QUICK_STEPS = 1_000_000


def monte_carlo(problem: Problem, plan: Plan, samples: int | None = None, seed: int = 0) -> Sampled:
    problem, plan = worst_year(problem, plan)
    count = default_samples(problem) if samples is None else samples
    if problem.policy == "open_loop":
        return sample(problem, plan, count, seed)
    from firmgrid.feedback.control.simulate import Simulator

    return sample(problem, plan, count, seed, Simulator(problem, plan))


def quick_samples(problem: Problem) -> int:
    """Enough samples to draw a histogram without slowing a solve."""
    return max(1, min(10_000, _QUICK_STEPS // problem.steps))
