"""Ouessant with no ranges, and PyPSA's own model-energy example, by the quicker of two solvers."""

from functools import partial

from benchmarks import pypsa_network, year
from benchmarks.common import medians, require_same
from benchmarks.microgrid import MODEL_ENERGY, OUESSANT
from firmgrid.case import load_case


def measure() -> dict[str, float]:
    figures = {}
    for name, path in (("ouessant", OUESSANT), ("model_energy", MODEL_ENERGY)):
        problem = load_case(path).problem.narrowed(0)
        require_same("PyPSA", year.solve(problem), pypsa_network.solve(problem))
        jobs = {
            solver: partial(pypsa_network.solve, problem, solver) for solver in ("simplex", "ipm")
        }
        figures[f"pypsa_{name}"] = min(medians(jobs, repeats=3).values())
    return figures
