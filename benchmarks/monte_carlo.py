"""100,000 samples of the Tsukuba day, beside the time to draw their random numbers alone."""

import numpy as np

from benchmarks.common import DAY, medians
from firmgrid.case import load_case
from firmgrid.checker import sample
from firmgrid.model.run import Run
from firmgrid.open_loop.auto import solve_auto

SAMPLES = 100_000
CHUNK = 200


def measure() -> dict[str, float]:
    problem = load_case(DAY).problem
    plan = solve_auto(problem, Run()).plan
    assert plan is not None
    uncertain = sum(not signal.is_certain for _, signal in problem.ranges.items())

    def draw() -> None:
        # Into one small buffer: the quickest way that NumPy has.
        rng, buffer = np.random.default_rng(0), np.empty((CHUNK, problem.steps))
        for _ in range(uncertain * SAMPLES // CHUNK):
            rng.random(out=buffer)

    jobs = {"monte_carlo": lambda: sample(problem, plan, SAMPLES, seed=0), "draws": draw}
    return medians(jobs)
