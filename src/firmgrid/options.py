"""The defaults that the command line and the Python API share, and checks on their values."""

from typing import Literal, get_args

from firmgrid.errors import InputError, did_you_mean

Method = Literal["auto", "milp", "nlp", "scenario"]
METHODS: tuple[Method, ...] = get_args(Method)

TIME_LIMIT_SECONDS = 120.0
SCENARIO_SAMPLES = 100
MAX_SAMPLES = 100_000_000
PLAN_HOURS = 24.0
COVERAGE = 0.9
HOST, PORT, UPLOAD_MB = "127.0.0.1", 8750, 500.0
REPLAN_HOURS = {"feedback": 3.0, "open_loop": 24.0}


def require_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"--method: {method!r} is not a method. {did_you_mean(method, METHODS)}")


def require_time_limit(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"--time-limit: must be above 0 seconds, not {seconds:g}.")


def require_sampling(samples: int | None, seed: int) -> None:
    if samples is not None and not 0 <= samples <= MAX_SAMPLES:
        raise InputError(f"--samples: must be from 0 to {MAX_SAMPLES:,}, not {samples:,}.")
    if seed < 0:
        raise InputError(f"--seed: must be at least 0, not {seed}.")


def require_coverage(coverage: float) -> None:
    if not 0 < coverage < 1:
        raise InputError(f"--coverage: must lie between 0 and 1, not {coverage:g}. 90% is 0.9.")
