"""`study`."""

from collections.abc import Callable, Iterable

from firmgrid.case import Overrides
from firmgrid.checker.sampling.monte_carlo import MAX_SAMPLES, PAPER_SAMPLES
from firmgrid.errors import InputError
from firmgrid.open_loop.paper.ipopt import import_casadi
from firmgrid.studies.pool import require_jobs
from firmgrid.studies.study import run_study
from firmgrid.studies.study_result import Study

_PAPER_LEVELS = (0.2, 0.4, 0.6, 0.8, 1.0)


def study(
    *,
    limits: Iterable[float] | None = None,
    socs: Iterable[float] | None = None,
    samples: int | None = None,
    jobs: int | None = None,
    overrides: Overrides | None = None,
    on_cell: Callable[[int, int], None] | None = None,
) -> Study:
    """Rerun the paper's study on the bundled Tsukuba day, with the scenario approach beside it.

    `limits` are shares of the peak load and `socs` are initial states of charge; each defaults
    to the paper's five. Every plan meets the exact check and `samples` random paths, by default
    100,000. `on_cell` is told the solves done, and their number.
    """
    samples = PAPER_SAMPLES if samples is None else samples
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"--samples: must be from 1 to {MAX_SAMPLES:,}, not {samples:,}.")
    require_jobs(jobs)
    import_casadi()
    limits, socs = (_PAPER_LEVELS if levels is None else levels for levels in (limits, socs))
    tell = on_cell or (lambda done, total: None)
    return run_study(limits, socs, samples, overrides or {}, jobs, tell)
