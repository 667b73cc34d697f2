"""The sizes that cost least as they are operated, among those that keep the guarantee.

A compass search starts from the sizes that are cheapest with hindsight. Each trial is solved at
fixed sizes, checked, and replayed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.run import Run
from firmgrid.model.sizes import CAPACITY, POWER, Catalogue
from firmgrid.operation.backtest.baselines import Dispatch
from firmgrid.operation.backtest.design import Appraiser
from firmgrid.operation.backtest.replay import OnDay, OutOfTime
from firmgrid.operation.backtest.stage import Stage
from firmgrid.results import Result
from firmgrid.results.words.equipment import sizes_words
from firmgrid.text import counted, money

_STRIDES = (0.4, 0.2, 0.1, 0.05)
"""Shares of the first sizes."""
_MOST_TRIALS = 40

SolveAt = Callable[[Floats], Result]
"""Solves the case with its choices fixed at these units."""


class _Trial(NamedTuple):
    units: Floats
    result: Result
    run: Dispatch
    cost: float
    breach_kwh: float


def best_as_operated(
    first: Result, stage: Stage, solve_at: SolveAt, clock: Run, on_day: OnDay | None = None
) -> Result:
    """`first` is robust. No trial that breaches more than it does is chosen."""
    assert first.plan is not None
    catalogue, appraiser = first.problem.catalogue, Appraiser(stage, first.problem)

    def tried(units: Floats, result: Result) -> _Trial:
        assert result.plan is not None
        run = appraiser.run(result.plan, on_day)
        cost, breach_kwh = appraiser.cost(result.plan, run), appraiser.breach_kwh(result.plan, run)
        return _Trial(units, result, run, cost, breach_kwh)

    start = best = tried(catalogue.snap(catalogue.units(first.plan.sizes)), first)
    seen = {tuple(start.units.round(9))}
    for stride in _STRIDES:
        moves = list(_moves(catalogue, start.units, stride))
        while moves and len(seen) <= _MOST_TRIALS and not clock.expired:
            units = catalogue.snap(best.units + moves[0])
            if tuple(units.round(9)) not in seen:
                seen.add(tuple(units.round(9)))
                result = solve_at(units)
                # No replay costs less than its plan.
                if result.status == "robust" and (result.cost or 0.0) < best.cost:
                    try:
                        trial = tried(units, result)
                    except OutOfTime:
                        break
                    if trial.cost < best.cost and trial.breach_kwh <= start.breach_kwh + 1e-6:
                        best = trial
                        continue
            del moves[0]
    assert best.result.plan is not None
    return replace(
        best.result,
        operated=appraiser.operated(best.result.plan, run=best.run),
        notes=(_note(start, best, len(seen), clock.expired), *best.result.notes),
    )


def _moves(catalogue: Catalogue, units: Floats, stride: float) -> Iterator[Floats]:
    """Down and up in each size that is bought, and first in the battery as a whole.

    What does not pay with hindsight does not pay without it.
    """
    bought = [at for at in catalogue.free.tolist() if units[at] > 0]
    together = [[CAPACITY, POWER]] * ({CAPACITY, POWER} <= set(bought))
    for places in [*together, *([at] for at in bought)]:
        move = np.zeros(len(units))
        move[places] = stride * units[places]
        move = np.where(catalogue.whole, np.ceil(move), move)
        yield from (-move, move)


def _note(start: _Trial, best: _Trial, count: int, timed_out: bool) -> str:
    tried = counted(count, "design") + " tried" + " before the time limit" * timed_out
    if best is start:
        return f"Of {tried}, the cheapest with hindsight is also the cheapest as operated."
    more = money(start.cost - best.cost, start.result.case.currency)
    return (
        f"These sizes are the cheapest as operated of {tried}. With hindsight, "
        f"{sizes_words(start.result.sizes or {})} would be cheapest, and as operated would cost "
        f"{more} more."
    )
