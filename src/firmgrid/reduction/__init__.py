"""Local reduction for semi-infinite programs. It knows nothing of microgrids."""

from firmgrid.reduction.loop import Candidate, Finding, Outcome, Round, reduce
from firmgrid.reduction.nested import Reply, Settings, Steps, reduce_nested

__all__ = [
    "Candidate",
    "Finding",
    "Outcome",
    "Reply",
    "Round",
    "Settings",
    "Steps",
    "reduce",
    "reduce_nested",
]
