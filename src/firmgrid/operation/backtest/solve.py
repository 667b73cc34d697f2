"""A solve that goes on to replay its design, within the same time limit."""

import time
from collections.abc import Callable
from dataclasses import replace

from firmgrid.case import Case, CaseFile
from firmgrid.case.values.signals import Signal
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Quantities
from firmgrid.model.run import Run
from firmgrid.operation.backtest.best_sizes import best_as_operated
from firmgrid.operation.backtest.design import LEAST_DAYS, is_replayable, stage_of, with_replay
from firmgrid.operation.backtest.replay import OnDay, OutOfTime, in_time
from firmgrid.operation.backtest.stage import Stage
from firmgrid.reduction import Round
from firmgrid.results import Result


def solve_and_replay(
    file: CaseFile,
    signals: Quantities[Signal],
    case: Case,
    solver: Callable[..., Result],
    time_limit: float,
    on_round: Callable[[Round], None] | None,
    on_day: OnDay | None,
    resize: bool,
) -> Result:
    """A replay that cannot be had leaves a note, unless the sizes are to depend on it."""
    if resize and not is_replayable(case.problem):
        raise file.error(
            "--operated",
            f'needs policy = "feedback" and at least {LEAST_DAYS} days to replay. Change the '
            "case, or leave the flag out.",
        )
    stage = stage_of(file, signals) if resize else None
    result = solver(case, time_limit=time_limit, on_round=on_round)
    if result.status != "robust" or not is_replayable(case.problem):
        return result
    clock = Run(time.monotonic() + time_limit - result.solve_seconds)
    watch = in_time(clock, on_day)
    try:
        if stage:
            return _resized(result, stage, solver, clock, watch)
        return with_replay(result, stage_of(file, signals), watch)
    except OutOfTime:
        why = "The time limit came first; raise --time-limit."
    except InputError as refusal:
        why = str(refusal).removeprefix(f"{file.label}: ")
    note = f"The design was not replayed, so its sizes and saving assume foresight. {why}"
    return replace(result, notes=(note, *result.notes))


def _resized(
    first: Result, stage: Stage, solver: Callable[..., Result], clock: Run, on_day: OnDay
) -> Result:
    """New sizes get no lower bound, since they are not chosen for the cost that it would bound."""
    problem, began = first.problem, time.monotonic()

    def solve_at(units: Floats) -> Result:
        fixed = replace(first.case, problem=problem.installed(problem.catalogue.sizes(units)))
        left = max(clock.deadline - time.monotonic(), 1.0)
        return solver(fixed, time_limit=left, explain=False)

    best = best_as_operated(first, stage, solve_at, clock, on_day)
    if best.plan is first.plan:
        return best
    # The battery's fade may differ at the new sizes.
    problem = best.problem.with_choices(list(problem.catalogue.choices))
    return replace(
        best,
        case=replace(best.case, problem=problem),
        solve_seconds=first.solve_seconds + time.monotonic() - began,
        lower_bound=None,
        fractional_cost=None,
        history=(),
        guarantee_price=first.guarantee_price,
        outage_price=first.outage_price,
    )
