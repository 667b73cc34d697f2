"""`solve` and `demo`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from firmgrid import demo_case
from firmgrid.case import CaseLike, Overrides, load_case
from firmgrid.options import TIME_LIMIT_SECONDS, Method
from firmgrid.reduction import Round
from firmgrid.results import Result
from firmgrid.results.files import require_replaceable, staged_folder
from firmgrid.results.folder.store import MARKER, write_result
from firmgrid.solving import monte_carlo, solve_case
from firmgrid.solving.sampling import quick_samples


def solve(
    case: CaseLike,
    *,
    out: str | Path | None = None,
    method: Method = "auto",
    time_limit: float = TIME_LIMIT_SECONDS,
    overrides: Overrides | None = None,
    samples: int | None = None,
    seed: int = 0,
    on_round: Callable[[Round], None] | None = None,
) -> Result:
    """Find the cheapest robust sizes and plan for a case file, or for its tables as a dict.

    `out` names a folder for the result and its report. `time_limit` is in seconds.
    `overrides` maps dotted keys to values. `samples` is for the method `scenario`.
    Bad input raises `InputError`; an infeasible case is a result with that status.
    """
    if out is not None:
        require_replaceable(Path(out), MARKER)
    result = solve_case(
        load_case(case, overrides),
        method=method,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        on_round=on_round,
    )
    if out is not None:
        # The method `scenario` must not be tested on the samples that it was planned on.
        result = _sampled(result, quick_samples(result.problem), seed + 1)
        _save(result, Path(out))
    return result


def demo(*, out: str | Path | None = None, overrides: Overrides | None = None) -> Result:
    """Solve the bundled Tsukuba day, and test the plan on 100,000 samples."""
    result = _sampled(solve(demo_case.PATH, overrides=overrides), None, 0)
    if out is not None:
        _save(result, Path(out))
    return result


def _sampled(result: Result, samples: int | None, seed: int) -> Result:
    if result.plan is None:
        return result
    return replace(result, monte_carlo=monte_carlo(result.problem, result.plan, samples, seed))


def _save(result: Result, folder: Path) -> None:
    from firmgrid.reporting import write_report
    from firmgrid.solving.alternatives import with_alternatives

    result = with_alternatives(result)
    with staged_folder(folder, MARKER) as staging:
        write_result(result, staging)
        write_report(result, staging)
