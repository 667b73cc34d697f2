"""`verify`."""

from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.options import require_sampling
from firmgrid.results import Result
from firmgrid.results.verdict import Verdict
from firmgrid.solving import monte_carlo


def verify(result: Result | str | Path, *, samples: int | None = None, seed: int = 0) -> Verdict:
    """Check a result, or a result folder from its schedule.csv: exactly, and by Monte Carlo.

    `samples` defaults to 100,000 in open loop, and to fewer for long runs under feedback.
    """
    require_sampling(samples, seed)
    record = result if isinstance(result, Result) else Result.load(result)
    if record.plan is None or record.check is None:
        label = record.case.name if record is result else result
        raise InputError(
            f"{label}: has no plan to verify, as its status is {record.status}. {record.reason}"
        )
    sampled = None if samples == 0 else monte_carlo(record.problem, record.plan, samples, seed)
    return Verdict(record.case, record.check, sampled)
