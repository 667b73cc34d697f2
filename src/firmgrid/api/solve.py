"""`solve` and `demo`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from firmgrid import demo_case
from firmgrid.case import CaseLike, Overrides, build_case, read_case_file
from firmgrid.case.build import site_signals
from firmgrid.errors import InputError
from firmgrid.options import TIME_LIMIT_SECONDS, Method
from firmgrid.reduction import Round
from firmgrid.results import Result
from firmgrid.results.disk.staging import require_replaceable, staged_folder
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
    replay: bool = True,
    operated: bool = False,
    on_day: Callable[[int, int], None] | None = None,
) -> Result:
    """Find the cheapest robust sizes and plan for a case file, or for its tables as a dict.

    `out` names a folder for the result and its report. `time_limit` is in seconds.
    `overrides` maps dotted keys to values. `samples` is for the method `scenario`.
    Under feedback, on 28 days or more, the design is then replayed without foresight, and
    `operated` chooses the sizes that are best so. `on_day` is told a replay's days done, and
    their number. Bad input raises `InputError`; an infeasible case is a result with that status.
    """
    if out is not None:
        require_replaceable(Path(out), MARKER)
    if operated and not replay:
        raise InputError("--operated: needs the replay. Remove it or --no-replay.")
    file = read_case_file(case, overrides)
    signals = site_signals(file)
    built = build_case(file, signals)
    solver = partial(solve_case, method=method, samples=samples, seed=seed)
    if replay and (operated or built.problem.policy == "feedback"):
        from firmgrid.operation.backtest.solve import solve_and_replay

        result = solve_and_replay(
            file, signals, built, solver, time_limit, on_round, on_day, operated
        )
    else:
        result = solver(built, time_limit=time_limit, on_round=on_round)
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
    from firmgrid.solving.comparisons.alternatives import with_alternatives

    result = with_alternatives(result)
    with staged_folder(folder, MARKER) as staging:
        write_result(result, staging)
        write_report(result, staging)
