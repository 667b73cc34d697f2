"""One cell of a sweep, as a worker runs it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from firmgrid import memory
from firmgrid.case import Case, CaseFile, build_case
from firmgrid.errors import InputError
from firmgrid.model.run import TIMED_OUT
from firmgrid.results.disk.files import FORMAT_VERSION
from firmgrid.results.document import HEADLINE_FIELDS, headline
from firmgrid.results.figures.named_sizes import named_sizes
from firmgrid.results.figures.risk import risk_columns
from firmgrid.results.folder.stored_problem import store_problem
from firmgrid.solving import solve_case
from firmgrid.studies.money_columns import money_fields, operated_fields

if TYPE_CHECKING:
    from firmgrid.operation.backtest.stage import Stage


@dataclass(frozen=True)
class Solved:
    """A cell's fields. `fingerprint` names all that they depend on; a failure has none.

    `gave_up_after` is the time limit, if that ended the search. `sizes` are by name, and hold
    None where there is no plan.
    """

    fields: dict[str, Any]
    fingerprint: str | None = None
    gave_up_after: float | None = None
    sizes: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    """A local worker reads the files of a `CaseFile` itself. A remote one needs it `built`."""

    case: CaseFile | Case
    method: str
    time_limit: float
    earlier: Solved | None
    replay: bool = False
    stage: "Stage | None" = None


def built(task: Task) -> Task:
    """The task with its files read."""
    if isinstance(task.case, Case):
        return task
    if not task.replay:
        return replace(task, case=build_case(task.case))
    from firmgrid.studies.replays import staged

    case, stage = staged(task.case)
    return replace(task, case=case, stage=stage)


def solve_cell(task: Task) -> Solved:
    """Solve the cell, unless its earlier answer still stands."""
    try:
        task = built(task)
        assert isinstance(task.case, Case)
        fingerprint, earlier = _fingerprint(task.case, task), task.earlier
        unchanged = earlier is not None and earlier.fingerprint == fingerprint
        if earlier and unchanged and task.time_limit <= (earlier.gave_up_after or task.time_limit):
            return earlier
        return _solved(task.case, task, fingerprint)
    except Exception as error:
        return failure(error, task.method)


def _solved(case: Case, task: Task, fingerprint: str) -> Solved:
    result = solve_case(case, method=task.method, time_limit=task.time_limit)
    late = result.stopped == TIMED_OUT
    if task.stage and result.status == "robust":
        from firmgrid.studies.replays import replayed_in_time

        result = replayed_in_time(result, task.stage)
        late |= result.operated is None
    fields = headline(result) | risk_columns(result.risk) | money_fields(result)
    fields |= operated_fields(result.operated) if task.replay else {}
    sizes = result.sizes or _no_sizes(case)
    return Solved(fields, fingerprint, task.time_limit if late else None, sizes)


def _no_sizes(case: Case) -> dict[str, dict[str, None]]:
    """So that an asset has its columns even if no cell has a plan."""
    named = named_sizes(case.problem, case.problem.existing)
    return {name: dict.fromkeys(size) for name, size in named.items()}


def failure(error: Exception, method: str) -> Solved:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if memory.ran_out(error):
        reason = f"It {memory.shortage_words()}"
    fields = {"status": "failed", "method": method, "reason": reason}
    return Solved(dict.fromkeys(HEADLINE_FIELDS) | risk_columns(None) | money_fields(None) | fields)


def _fingerprint(case: Case, task: Task) -> str:
    stored, series = store_problem(case.problem)
    history = None
    if task.stage:
        from firmgrid.studies.replays import history_digest

        history = history_digest(task.stage)
    described = (
        _version(),
        FORMAT_VERSION,
        task.method,
        task.replay,
        history,
        case.inputs,
        case.load_changes,
        stored,
        list(series),
    )
    return hashlib.sha256(ascii(described).encode() + series.to_numpy().tobytes()).hexdigest()


@cache
def _version() -> str:
    return version("firmgrid")
