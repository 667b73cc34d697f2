"""The Swiss year with no ranges in PyPSA."""

import resource
import statistics
import time

from benchmarks import pypsa_network, year
from benchmarks.common import SWISS, megabytes, require_same
from firmgrid.case import load_case

REPEATS = 3


def measure() -> dict[str, float]:
    problem, times = load_case(SWISS).problem.narrowed(0), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        cost = pypsa_network.solve(problem)
        times.append(time.perf_counter() - began)
        if len(times) == 1:
            memory = megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    require_same("PyPSA", year.solve(problem), cost)
    return {"pypsa": statistics.median(times), "pypsa_megabytes": memory}
