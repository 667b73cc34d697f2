"""The numbers of a linear program, and what a solver makes of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints


class Columns(NamedTuple):
    cost: Floats
    low: Floats
    high: Floats


class Rows(NamedTuple):
    """low ≤ A x ≤ high. Entry k of A is `values[k]`, in `row[k]` and `column[k]`, row by row."""

    low: Floats
    high: Floats
    row: Ints
    column: Ints
    values: Floats

    def sums(self, terms: Floats) -> Floats:
        """Add up one term for each entry, in each row."""
        return np.bincount(self.row, terms, len(self.low)).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point found, and a `bound` that no point can beat.

    It is below `objective` if time ran out, or if the numbers allow no closer proof.
    """

    values: Floats
    objective: float
    bound: float
    timed_out: bool = False
