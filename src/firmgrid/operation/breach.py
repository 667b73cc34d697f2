"""Flow past a grid limit."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem


def breach_kw(problem: Problem, grid_kw: Floats) -> Floats:
    """Import past its limit is positive, and export past its limit negative. Rounding is not."""
    beyond = grid_kw - np.clip(grid_kw, -problem.export_limit_kw, problem.import_limit_kw)
    return np.where(np.abs(beyond) > 1e-6 + 1e-8 * np.abs(grid_kw), beyond, 0.0)
