"""What a way of running the site costs in a design's accounts, and saves on the site as it is."""

from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.backtest.baselines import Dispatch
from firmgrid.operation.backtest.replay import replayed
from firmgrid.operation.backtest.stage import Stage
from firmgrid.operation.backtest.tables import run_bill
from firmgrid.results.figures.baseline import baseline_plan


def running_cost(problem: Problem, sizes: Sizes, run: Dispatch | Plan) -> float:
    return run_bill(problem, sizes, run).total


def cost_before(stage: Stage, problem: Problem, health: float | None = None) -> float | None:
    """That of the site as it stands, whose battery has no foresight either.

    None for an island that cannot serve its load.
    """
    if (plan := baseline_plan(problem)) is None:
        return None
    sizes = problem.existing
    planned = running_cost(problem, sizes, plan)
    if not (sizes.battery_kwh and sizes.battery_kw):
        return planned
    done = replayed(*stage.cast(sizes, health), stage.first)
    return max(planned, running_cost(problem, sizes, done.dispatch))
