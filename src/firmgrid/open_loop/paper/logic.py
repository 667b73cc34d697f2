"""Linear programs with disjunctions: groups of rows of which at least one must hold."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs.linear import Program, Term


class Clause(NamedTuple):
    """A block of rows Σ terms ≤ high, one for each item of `high`."""

    terms: Sequence[Term]
    high: Floats

    @classmethod
    def off(cls, columns: Ints) -> "Clause":
        return cls([(1, columns)], np.zeros(len(columns)))

    def excess(self, values: Floats) -> Floats:
        """By how much each row fails at `values`."""
        parts = (np.asarray(factor) * values[np.asarray(at)] for factor, at in self.terms)
        return sum(parts, start=-self.high)


class Logic(Program, ABC):
    """Each row of a disjunction has a weight y ≥ 0, and the weights of a group sum to 1."""

    def either(self, *clauses: Clause) -> Ints:
        """For each i, row i of at least one clause holds. Returns the weights, a row a group."""
        count = len(clauses[0].high)
        weights = self.variables(count * len(clauses), 0, 1).reshape(count, len(clauses))
        if count:
            self.rows((1, weights), low=1, high=1)
            self._tie(clauses, weights)
        return weights

    def any_row(self, *clauses: Clause) -> Ints:
        """At least one of all the rows holds. Returns their weights, in order."""
        weights = self.variables(sum(len(clause.high) for clause in clauses), 0, 1)
        self.row((1, weights), low=1, high=1)
        self._tie(clauses, weights[None, :])
        return weights

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of every column."""
        columns = self.all_columns()
        return columns.low.copy(), columns.high.copy()

    @abstractmethod
    def _tie(self, clauses: Sequence[Clause], weights: Ints) -> None:
        """Make each group hold. The clauses' rows, end to end, match `weights.T.ravel()`."""
