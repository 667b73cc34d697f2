"""The exact check and Monte Carlo of a plan.

This package is the one deliberate second copy of the physics and the costs. It reads the
data of a problem and calls none of the code that solvers use, so it can catch their errors.
"""

from firmgrid.checker.exact import check
from firmgrid.checker.sampling.monte_carlo import default_samples, sample
from firmgrid.checker.verdict import Bands, Check, Margin, Sampled

__all__ = ["Bands", "Check", "Margin", "Sampled", "check", "default_samples", "sample"]
