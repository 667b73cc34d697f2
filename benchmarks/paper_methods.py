"""The paper's two formulations on the 20 feasible cells of its study."""

import statistics
import time
from collections.abc import Callable

from benchmarks.common import DAY, feasible_cells
from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.open_loop.paper import solve_milp, solve_nlp


def _seconds(solve: Callable[[Problem, Run], Solution], problem: Problem) -> float:
    begin = time.perf_counter()
    plan = solve(problem, Run()).plan
    seconds = time.perf_counter() - begin
    if plan is None or not check(problem, plan).robust:
        raise RuntimeError(f"{solve.__name__} gave no robust plan, so its time means nothing.")
    return seconds


def measure() -> dict[str, float]:
    """The mean over the cells, each solved once."""
    feasible = [load_case(DAY, cell).problem for cell in feasible_cells()]
    return {
        name: statistics.mean(_seconds(solve, problem) for problem in feasible)
        for name, solve in (("milp", solve_milp), ("nlp", solve_nlp))
    }
