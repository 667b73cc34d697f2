"""Why a case is infeasible and what would mend it, found by solving changed cases."""

import time
from contextlib import suppress
from dataclasses import replace

from firmgrid.case import Case
from firmgrid.model.run import Run
from firmgrid.results import Diagnosis
from firmgrid.solving.diagnosis.causes import cause
from firmgrid.solving.diagnosis.remedies import remedies
from firmgrid.solving.diagnosis.trials import Trials, without_costs

MAX_SECONDS = 30.0
_UNEXPLAINED = "No plan keeps every limit. Raise --time-limit to learn why."


def diagnose(case: Case, run: Run) -> Diagnosis:
    """As much of the explanation as the time allows."""
    problem = without_costs(case.problem)
    trials = Trials(Run(min(run.deadline, time.monotonic() + MAX_SECONDS)))
    found = Diagnosis(_UNEXPLAINED)
    with suppress(TimeoutError):
        found = cause(trials, problem)
        for remedy in remedies(trials, case, problem):
            found = replace(found, remedies=(*found.remedies, remedy))
    return found
