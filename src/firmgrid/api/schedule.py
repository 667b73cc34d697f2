"""`schedule`."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmgrid.case import CaseLike, Overrides, read_case_file
from firmgrid.errors import InputError
from firmgrid.operation.schedule.next_plan import schedule_case
from firmgrid.operation.schedule.result import MARKER, Schedule, write_schedule
from firmgrid.operation.schedule.set_points import Moment, instant_of, require_soc
from firmgrid.operation.site_from_case import installed_sizes
from firmgrid.options import COVERAGE, PLAN_HOURS, require_coverage
from firmgrid.results import Result
from firmgrid.results.disk.staging import require_replaceable, staged_folder

MAX_HOURS = 14 * 24


def schedule(
    case: CaseLike,
    *,
    soc: float,
    start: Moment,
    hours: float = PLAN_HOURS,
    sizes: Result | str | Path | None = None,
    coverage: float = COVERAGE,
    peak_kw: float | Sequence[float] = (),
    overrides: Overrides | None = None,
    out: str | Path | None = None,
) -> Schedule:
    """Plan the next `hours` for an installed system, from its measured state of charge.

    `start` is on the site's clock unless it has an offset; "now" is the present. `sizes` is a
    result, or its folder. `coverage` sets the ranges that are made from history. `peak_kw` is
    the month's billed peak so far, one for each demand charge. There is always a plan: its
    `status` says what it guarantees.
    """
    require_soc(soc, "--soc")
    require_coverage(coverage)
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"--hours: must be above 0 and at most {MAX_HOURS}, not {hours:g}.")
    if out is not None:
        require_replaceable(Path(out), MARKER)
    file = read_case_file(case, overrides)
    plan = schedule_case(
        file,
        installed_sizes(file, sizes),
        soc=min(max(float(soc), 0.0), 1.0),
        start=instant_of(start, file.spec.time.timezone, "--start").floor("s"),
        hours=hours,
        coverage=coverage,
        peaks_kw=_peaks_kw(peak_kw),
    )
    if out is not None:
        with staged_folder(Path(out), MARKER) as staging:
            write_schedule(plan, staging)
    return plan


def _peaks_kw(given: float | Sequence[float]) -> list[float]:
    peaks_kw: list[float] = np.atleast_1d(given).astype(float).tolist()
    if not all(0 <= peak_kw < math.inf for peak_kw in peaks_kw):
        raise InputError("--peak-kw: must be a finite number of at least 0.")
    return peaks_kw
