"""`backtest`."""

from collections.abc import Callable
from pathlib import Path

from firmgrid.case import CaseLike, Overrides, read_case_file
from firmgrid.errors import InputError
from firmgrid.operation.backtest.result import SUMMARY_FILE, Backtest
from firmgrid.operation.backtest.score import backtest_case
from firmgrid.operation.site_from_case import installed_sizes
from firmgrid.options import COVERAGE, require_coverage
from firmgrid.results import Result
from firmgrid.results.disk.staging import require_replaceable, staged_folder


def backtest(
    case: CaseLike,
    *,
    sizes: Result | str | Path | None = None,
    coverage: float = COVERAGE,
    replan_hours: float | None = None,
    overrides: Overrides | None = None,
    out: str | Path | None = None,
    on_day: Callable[[int, int], None] | None = None,
) -> Backtest:
    """Replay the case's window with past data only, beside five baselines.

    `sizes` is a result, or its folder. The controller plans again every `replan_hours`: by
    default 3 under feedback and 24 in open loop. `out` names a folder for tables and a report.
    `on_day` is told the days done, and their number.
    """
    require_coverage(coverage)
    if replan_hours is not None and not 0.01 <= replan_hours <= 24:
        raise InputError(f"--replan-hours: must be from 0.01 to 24, not {replan_hours:g}.")
    if out is not None:
        require_replaceable(Path(out), SUMMARY_FILE)
    file = read_case_file(case, overrides)
    result = backtest_case(file, installed_sizes(file, sizes), coverage, replan_hours, on_day)
    if out is not None:
        from firmgrid.reporting import write_report

        with staged_folder(Path(out), SUMMARY_FILE) as staging:
            result.write_into(staging)
            write_report(result, staging)
    return result
