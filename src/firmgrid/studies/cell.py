"""One cell of a sweep, as a worker runs it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from firmgrid import memory
from firmgrid.case import Case, CaseFile, build_case
from firmgrid.errors import InputError
from firmgrid.model.run import TIMED_OUT
from firmgrid.results.document import HEADLINE_FIELDS, headline
from firmgrid.results.files import FORMAT_VERSION
from firmgrid.results.folder.stored_problem import store_problem
from firmgrid.results.named_sizes import named_sizes
from firmgrid.results.risk import risk_columns
from firmgrid.solving import solve_case
from firmgrid.studies.money_columns import money_fields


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
    """A local worker reads the files of a `CaseFile` itself. A remote one needs a `Case`."""

    case: CaseFile | Case
    method: str
    time_limit: float
    earlier: Solved | None


def solve_cell(task: Task) -> Solved:
    """Solve the cell, unless its earlier answer still stands."""
    try:
        case = build_case(task.case) if isinstance(task.case, CaseFile) else task.case
        fingerprint, earlier = _fingerprint(case, task.method), task.earlier
        unchanged = earlier is not None and earlier.fingerprint == fingerprint
        if earlier and unchanged and task.time_limit <= (earlier.gave_up_after or task.time_limit):
            return earlier
        result = solve_case(case, method=task.method, time_limit=task.time_limit)
        gave_up_after = task.time_limit if result.stopped == TIMED_OUT else None
        fields = headline(result) | risk_columns(result.risk) | money_fields(result)
        return Solved(fields, fingerprint, gave_up_after, result.sizes or _no_sizes(case))
    except Exception as error:
        return failure(error, task.method)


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


def _fingerprint(case: Case, method: str) -> str:
    stored, series = store_problem(case.problem)
    described = (
        _version(),
        FORMAT_VERSION,
        method,
        case.inputs,
        case.load_changes,
        stored,
        list(series),
    )
    return hashlib.sha256(ascii(described).encode() + series.to_numpy().tobytes()).hexdigest()


@cache
def _version() -> str:
    return version("firmgrid")
