"""From a case to a checked result: pick the method, run it, and judge what it returns."""

from firmgrid.solving.sampling import monte_carlo
from firmgrid.solving.solve import solve_case

__all__ = ["monte_carlo", "solve_case"]
