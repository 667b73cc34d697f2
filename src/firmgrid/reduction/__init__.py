"""Local reduction for semi-infinite programs. It knows nothing of microgrids."""

from firmgrid.reduction.loop import Candidate, Finding, Outcome, Round, reduce

__all__ = ["Candidate", "Finding", "Outcome", "Round", "reduce"]
