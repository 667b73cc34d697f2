"""The paper's study: its grid of limits and initial states, by each method, with both checks."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

from firmgrid import demo_case
from firmgrid.case import Case, Overrides, load_case
from firmgrid.results.document import headline
from firmgrid.solving import monte_carlo, solve_case
from firmgrid.studies import grid
from firmgrid.studies.cell import failure
from firmgrid.studies.pool import local_pool
from firmgrid.studies.study_result import APPROACHES, LIMIT, SOC, Study
from firmgrid.studies.sweep import OnCell
from firmgrid.studies.sweep_result import cell_table

_TIME_LIMIT_SECONDS = 600.0


@dataclass(frozen=True)
class _Trial:
    case: Case
    approach: str
    samples: int


def run_study(
    limits: Iterable[float],
    socs: Iterable[float],
    samples: int,
    overrides: Overrides,
    jobs: int | None,
    on_cell: OnCell,
) -> Study:
    cells = grid.cells(grid.varied_values({LIMIT: limits, SOC: socs}, overrides))
    cases = [load_case(demo_case.PATH, {**overrides, **values}) for values in cells]
    # The slowest approach goes first, so that no worker is left alone with it at the end.
    work = list(product(sorted(APPROACHES, key=lambda name: name != "nlp"), range(len(cells))))
    trials = (_Trial(cases[cell], approach, samples) for approach, cell in work)
    rows: dict[int, dict[str, Any]] = {}
    with local_pool(jobs, len(work)) as pool:
        on_cell(0, len(work))
        for index, outcome in pool.run(_try, enumerate(trials)):
            approach, cell = work[index]
            if isinstance(outcome, Exception):
                outcome = failure(outcome, APPROACHES[approach][0]).fields
            rows[index] = cells[cell] | {"approach": approach} | outcome
            on_cell(len(rows), len(work))
    return Study(cases[0].currency, samples, cell_table([rows[i] for i in range(len(work))]))


def _try(trial: _Trial) -> dict[str, Any]:
    method, planned_on = APPROACHES[trial.approach]
    try:
        result = solve_case(
            trial.case, method=method, samples=planned_on, time_limit=_TIME_LIMIT_SECONDS
        )
    except Exception as error:
        return failure(error, method).fields
    fields = headline(result) | {
        "outer_rounds": len(result.history),
        "inner_rounds": max((done.inner_rounds for done in result.history), default=0),
    }
    if result.plan is None or result.check is None:
        return fields
    sampled = monte_carlo(result.problem, result.plan, trial.samples)
    fields |= {f"{kind}_violations": count for kind, count in sampled.violations.items()}
    return fields | {
        "feasible_share": sampled.feasible_share,
        "worst_violation": result.check.worst_violation,
    }
