"""A cell's design replayed without foresight."""

import hashlib

from firmgrid.case import Case, CaseFile, build_case
from firmgrid.case.build import site_signals
from firmgrid.model.run import Run
from firmgrid.operation.backtest.design import is_replayable, stage_of, with_replay
from firmgrid.operation.backtest.replay import OutOfTime, in_time
from firmgrid.operation.backtest.stage import Stage
from firmgrid.results import Result


def staged(file: CaseFile) -> tuple[Case, Stage | None]:
    """The case, and its history if it can be replayed. The files are read once for both."""
    signals = site_signals(file)
    case = build_case(file, signals)
    return case, stage_of(file, signals) if is_replayable(case.problem) else None


def history_digest(stage: Stage) -> str:
    """A replay also reads rows from before the case's dates."""
    rows = (record.box.nominal.tobytes() for record in stage.site.records.values())
    return hashlib.sha256(b"".join(rows)).hexdigest()


def replayed_in_time(result: Result, stage: Stage) -> Result:
    """Past the solve's own deadline, the result comes back with no replay."""
    try:
        return with_replay(result, stage, in_time(Run(result.deadline)))
    except OutOfTime:
        return result
