"""100,000 samples of the Tsukuba day, beside the time to draw their random numbers alone."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from firmgrid.case import load_case
from firmgrid.model.run import Run
from firmgrid.open_loop.auto import solve_auto
from firmgrid.verify import sample

CASE = Path(__file__).resolve().parents[1] / "examples" / "day.toml"
SAMPLES = 100_000
CHUNK = 200
REPEATS = 5


def _seconds(job: Callable[[], object]) -> float:
    began = time.process_time()
    job()
    return time.process_time() - began


def measure() -> dict[str, float]:
    problem = load_case(CASE).problem
    plan = solve_auto(problem, Run()).plan
    assert plan is not None
    uncertain = sum(not signal.is_certain for _, signal in problem.ranges.items())

    def draw() -> None:
        # Into one small buffer: the quickest way that NumPy has.
        rng, buffer = np.random.default_rng(0), np.empty((CHUNK, problem.steps))
        for _ in range(uncertain * SAMPLES // CHUNK):
            rng.random(out=buffer)

    jobs = {"monte_carlo": lambda: sample(problem, plan, SAMPLES, seed=0), "draws": draw}
    rounds = [{name: _seconds(job) for name, job in jobs.items()} for _ in range(REPEATS)]
    return {name: statistics.median(times[name] for times in rounds) for name in jobs}


if __name__ == "__main__":
    print(measure())
