"""`sweep`."""

from collections.abc import Callable
from pathlib import Path

from firmgrid import options
from firmgrid.case import CaseLike, Overrides
from firmgrid.options import TIME_LIMIT_SECONDS, Method
from firmgrid.results.disk.files import write_csv, write_json
from firmgrid.results.disk.staging import staged_folder
from firmgrid.solving.methods import prepare
from firmgrid.studies.grid import Vary
from firmgrid.studies.journal import MARKER, require_own
from firmgrid.studies.pool import cluster_pool, local_pool, require_jobs
from firmgrid.studies.sweep import lay_out, run_sweep
from firmgrid.studies.sweep_result import SWEEP_CSV, SWEEP_JSON, Sweep


def sweep(
    case: CaseLike,
    vary: Vary,
    *,
    out: str | Path | None = None,
    method: Method = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides | None = None,
    time_limit: float = TIME_LIMIT_SECONDS,
    on_cell: Callable[[int, int], None] | None = None,
    replay: bool = False,
) -> Sweep:
    """Solve the case for every combination of the values in `vary`, which has dotted keys.

    Cells run on `jobs` local processes, or on the Dask cluster at `scheduler`. A cell that
    fails gets the status "failed", and the rest go on. With `out`, a sweep that was stopped
    resumes. `time_limit` is for each cell. `on_cell` is told the cells done, and their number.
    With `replay`, each design is also run without foresight, for its figures as operated.
    """
    options.require_method(method)
    options.require_time_limit(time_limit)
    require_jobs(jobs)
    if method == "nlp" and scheduler is None:
        from firmgrid.open_loop.paper.ipopt import import_casadi

        import_casadi()
    folder = None if out is None else Path(out)
    if folder:
        require_own(folder)
    layout = lay_out(case, vary, overrides or {})
    cells = len(layout.cells)
    if scheduler is None:
        prepare(layout.sample.problem, method)  # Once here, and not in every worker.
    with local_pool(jobs, cells) if scheduler is None else cluster_pool(scheduler, jobs) as pool:
        found = run_sweep(
            layout,
            pool,
            method=method,
            time_limit=time_limit,
            replay=replay,
            remote=scheduler is not None,
            folder=folder,
            on_cell=on_cell or (lambda done, total: None),
        )
    if folder:
        from firmgrid.reporting import write_report

        with staged_folder(folder, MARKER) as staging:
            write_json(staging / SWEEP_JSON, found.to_dict())
            write_csv(staging / SWEEP_CSV, found.table)
            write_report(found, staging)
    return found
