"""Linear and mixed-integer programs on HiGHS, built from whole blocks of rows.

A bound from here holds for the rows as they were given, however large or small their numbers.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.errors import SolverError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs import proof
from firmgrid.programs.branch_and_bound import branch_and_bound
from firmgrid.programs.form import Columns, Optimum, Rows
from firmgrid.programs.highs import Highs
from firmgrid.programs.rescaling import TOO_WIDE, solve_rescaled

__all__ = ["Optimum", "Program", "SolverError", "Term"]

Term = tuple[ArrayLike, ArrayLike]
"""Coefficients and the columns that they multiply."""


class Program:
    """A minimisation that may grow between solves, and restarts from its last basis."""

    def __init__(self, **options: Any) -> None:
        self._highs = Highs(**options)
        self._whole: set[int] = set()
        none, nowhere = np.empty(0), np.empty(0, dtype=np.int64)
        self._columns = [Columns(none, none, none)]
        self._rows = [Rows(none, none, nowhere, nowhere, none)]
        self.column_count = self.row_count = 0
        self._defined: list[tuple[Ints, Ints]] = []

    def variables(
        self,
        count: int,
        low: ArrayLike = 0.0,
        high: ArrayLike = math.inf,
        cost: ArrayLike = 0.0,
        whole: ArrayLike = False,
    ) -> Ints:
        """Add `count` columns and return their indices."""
        self._columns.append(Columns(*(_spread(item, count) for item in (cost, low, high))))
        self._highs.add_columns(self._columns[-1])
        columns = self.column_count + np.arange(count)
        self.column_count += count
        self.set_whole(columns[np.full(count, whole, dtype=bool)], True)
        return columns

    def rows(self, *terms: Term, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> None:
        """Add low ≤ Σ coefficients × columns ≤ high.

        Axis 0 of each term runs over the rows and broadcasts. Axis 1, if present, is summed.
        """
        pairs = [(_as_table(values), _as_table(columns)) for values, columns in terms]
        count = _common(np.size(low), np.size(high), *(len(t) for pair in pairs for t in pair))
        edges = [0, *accumulate(_common(v.shape[1], c.shape[1]) for v, c in pairs)]
        values, columns = np.empty((count, edges[-1])), np.empty((count, edges[-1]), np.int64)
        for (first, stop), pair in zip(pairwise(edges), pairs, strict=True):
            values[:, first:stop], columns[:, first:stop] = pair
        used = values != 0
        entries = used.nonzero()[0], columns[used], values[used]
        self.add_rows(Rows(_spread(low, count), _spread(high, count), *entries))

    def add_rows(self, block: Rows) -> None:
        self._highs.add_rows(block)
        self._rows.append(block._replace(row=self.row_count + block.row))
        self.row_count += len(block.low)

    def row(self, *terms: Term, low: float = -math.inf, high: float = math.inf) -> None:
        """Add one row that sums everything in its terms."""
        flat = [np.broadcast_arrays(*term) for term in terms]
        self.rows(*((v.reshape(1, -1), c.reshape(1, -1)) for v, c in flat), low=low, high=high)

    def define(self, columns: Ints) -> None:
        """Note that each of the last rows, at its low side, gives the value of one of `columns`."""
        self._defined.append((columns, np.arange(self.row_count - len(columns), self.row_count)))

    def start_from_definitions(self) -> None:
        """On a small LP this saves the presolve, and the pivots that would find the same."""
        self._highs.start_from(*map(np.concatenate, zip(*self._defined, strict=True)))

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        stored = self.all_columns()
        stored.low[columns], stored.high[columns] = low, high
        self._highs.set_bounds(columns, stored.low[columns], stored.high[columns])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        stored = self.all_columns()
        stored.cost[columns] = cost
        self._highs.set_costs(columns, stored.cost[columns])

    def set_whole(self, columns: Ints, whole: bool) -> None:
        if len(columns):
            self._highs.set_whole(columns, whole)
            (self._whole.update if whole else self._whole.difference_update)(columns.tolist())

    @property
    def is_mixed(self) -> bool:
        return bool(self._whole)

    def all_columns(self) -> Columns:
        if len(self._columns) > 1:
            self._columns = [Columns._make(map(np.concatenate, zip(*self._columns, strict=True)))]
        return self._columns[0]

    def all_rows(self) -> Rows:
        if len(self._rows) > 1:
            self._rows = [Rows._make(map(np.concatenate, zip(*self._rows, strict=True)))]
        return self._rows[0]

    def solve(self, seconds: float = math.inf) -> Optimum | None:
        """Return the optimum, or None if there is no feasible point.

        Raises `TimeoutError` if `seconds` pass before any point is known.
        """
        deadline = time.monotonic() + seconds
        return self._solve_mixed(deadline) if self.is_mixed else self._solve_linear(deadline)

    def search(self, seconds: float = math.inf) -> Optimum | None:
        """As `solve`, on HiGHS's word alone: for a point that the caller judges for itself."""
        return self._highs.solve(seconds, self.is_mixed)

    def duals(self) -> Floats:
        """The price of each row, after `search` on an LP."""
        return self._highs.duals()

    def _solve_linear(self, deadline: float) -> Optimum | None:
        columns, rows, best = self.all_columns(), self.all_rows(), None
        with suppress(SolverError):
            if claim := self.search(_left(deadline)):
                best = proof.proved(columns, rows, claim.values, self._highs.duals())
                if proof.is_exact(rows, best):
                    return best
            elif proof.is_ordinary(columns, rows, None):
                return None
        return solve_rescaled(columns, rows, best, deadline)

    def _solve_mixed(self, deadline: float) -> Optimum | None:
        whole, claim = np.array(sorted(self._whole)), None
        with suppress(SolverError):
            claim = self.search(_left(deadline))
            if proof.is_ordinary(self.all_columns(), self.all_rows(), claim):
                return claim
        self.set_whole(whole, False)
        try:
            best, finished = self._branch(whole, deadline, claim)
        except TimeoutError:
            if claim is None:
                raise
            return replace(claim, bound=-math.inf, timed_out=True)
        finally:
            self.set_whole(whole, True)
        if best is None and not finished:
            raise SolverError(TOO_WIDE)
        return best

    def _branch(
        self, whole: Ints, deadline: float, guess: Optimum | None = None
    ) -> tuple[Optimum | None, bool]:
        """Make the columns `whole` of an LP whole, starting from their values in `guess`."""
        low, high = self.all_columns().low[whole], self.all_columns().high[whole]

        def relax(least: Floats, most: Floats) -> Optimum | None:
            self.set_bounds(whole, least, most)
            return self._solve_linear(deadline)

        try:
            best = None
            if guess is not None:
                with suppress(SolverError):
                    best = relax(*[np.round(guess.values[whole])] * 2)
            return branch_and_bound(relax, whole, low, high, best)
        finally:
            self.set_bounds(whole, low, high)


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)


def _spread(item: ArrayLike, count: int) -> Floats:
    return np.full(count, item, dtype=float)


def _as_table(item: ArrayLike) -> Any:
    array = np.asarray(item)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _common(*lengths: int) -> int:
    """The length to which they broadcast. NumPy's own helpers cost more than a small LP's rows."""
    return next((length for length in lengths if length != 1), 1)
