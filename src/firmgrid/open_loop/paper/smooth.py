"""Disjunctions by simplex weights, on Ipopt: Σ y_j·row_j ≤ 0.

For a pair such as charge and discharge this is λ·c + (1 − λ)·d ≤ 0.
"""

from collections.abc import Sequence

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.run import Run
from firmgrid.open_loop.paper.ipopt import Bilinear, Entries, Ipopt
from firmgrid.open_loop.paper.logic import Clause, Logic

_SLACKS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6)
_HOLDS = 1e-7
_NOTHING = 1e-9
"""Smaller entries would upset the scaling. Ipopt proves no bound, so none is at stake."""


class Smooth(Logic):
    """The rows are only stored here. `Local` solves them."""

    def __init__(self) -> None:
        super().__init__()
        self._soft: list[Ints] = []

    def _tie(self, clauses: Sequence[Clause], weights: Ints) -> None:
        first = self.row_count
        for clause in clauses:
            self.rows(*clause.terms, high=clause.high)
        groups = np.broadcast_to(weights[:, :1], weights.shape)  # named by their first weight
        self._soft.append(
            np.stack([first + np.arange(weights.size), weights.T.ravel(), groups.T.ravel()])
        )

    def scaled(self, unit_kw: float) -> tuple[Bilinear, Floats]:
        """The program with its numbers near 1, and the unit of each column."""
        stored, (costs, low, high) = self.all_rows(), self.all_columns()
        order = np.argsort(stored.column, kind="stable")
        order = order[np.abs(stored.values[order]) > _NOTHING]
        rows, columns, values = stored.row[order], stored.column[order], stored.values[order]
        soft, weights, names = np.concatenate(self._soft, axis=1)
        groups = np.unique(names, return_inverse=True)[1]

        units = unit_kw / _largest(columns, values, len(low))
        units = np.where(high > low, np.minimum(units, np.maximum(-low, high)), 1.0)
        units[weights] = 1.0
        values = values * units[columns]
        free = (high > low)[columns]
        sizes = _largest(rows[free], values[free], self.row_count)
        sizes[soft] = unit_kw  # A group's rows must keep their proportions.
        entries = Entries(rows, columns, values / sizes[rows], (len(sizes), len(low)))
        hard = np.setdiff1d(np.arange(len(sizes)), soft)
        least, most = stored.low / sizes, stored.high / sizes
        cost = costs * units * (high > low)
        cost /= np.abs(cost).max() or 1.0
        linear = entries.take(hard), least[hard], most[hard]
        return Bilinear(cost, *linear, entries.take(soft), most[soft], weights, groups), units


class Local:
    """Local solutions of a `Smooth` program, in its own units."""

    def __init__(self, program: Smooth, unit_kw: float, run: Run) -> None:
        self._scaled, self._units = program.scaled(unit_kw)
        self.low, self.high = program.bounds()
        self._ipopt = Ipopt(self._scaled, run)

    def objective(self, values: Floats) -> float:
        """The objective, scaled."""
        return float(self._scaled.cost @ (values / self._units))

    def weighted(self, values: Floats) -> Floats:
        """`values`, with all the weight of each group on its row that holds best."""
        chosen = values.copy()
        chosen[self._scaled.weights] = 0
        chosen[self._scaled.weights[self._best_rows(values)]] = 1
        return chosen

    def climb(self, start: Floats, *, hold_weights: bool = False) -> Floats:
        """Where Ipopt ends from `start`, even if it did not settle."""
        low, high = self._holding(start) if hold_weights else (self.low, self.high)
        return self._solve(start, low, high, 0.0)[0]

    def relaxed(self, start: Floats) -> Floats | None:
        """The optimum with no disjunctions, which is global. None if Ipopt finds no point."""
        return self._optimum(start, self.low, self.high, np.inf)

    def tightened(self, values: Floats) -> Floats | None:
        """Go from the `relaxed` optimum to one that keeps every disjunction.

        λ·c + (1 − λ)·d ≤ 0 has no interior, so the right-hand side shrinks in stages, each from
        the last solution. At 0 the weights are held, and the columns that they switch off are
        bounded by 0, so every clause must be a `Clause.off`.
        """
        for slack in _SLACKS:
            failing = self._excess(values)[self._best_rows(values)].max()
            if failing > max(slack, _HOLDS):
                values = self._solve(self.weighted(values), self.low, self.high, slack)[0]
        values = self.weighted(values)
        low, high = self._holding(values)
        high[self._scaled.soft.take(self._best_rows(values)).columns] = 0
        return self._optimum(values, low, high, np.inf)

    def _holding(self, values: Floats) -> tuple[Floats, Floats]:
        low, high, weights = self.low.copy(), self.high.copy(), self._scaled.weights
        low[weights] = high[weights] = values[weights]
        return low, high

    def _excess(self, values: Floats) -> Floats:
        return self._scaled.soft.times(values / self._units) - self._scaled.limit

    def _best_rows(self, values: Floats) -> Ints:
        order = np.lexsort([self._excess(values), self._scaled.groups])
        return order[np.unique(self._scaled.groups[order], return_index=True)[1]]

    def _optimum(self, start: Floats, low: Floats, high: Floats, slack: float) -> Floats | None:
        values, settled = self._solve(start, low, high, slack)
        return values if settled else None

    def _solve(self, start: Floats, low: Floats, high: Floats, slack: float) -> tuple[Floats, bool]:
        units = self._units
        values, settled = self._ipopt.solve(start / units, low / units, high / units, slack)
        return values * units, settled


def _largest(owners: Ints, values: Floats, count: int) -> Floats:
    """The largest size among each owner's values, or 1 if it has none."""
    largest = np.zeros(count)
    np.maximum.at(largest, owners, np.abs(values))
    return np.where(largest > 0, largest, 1.0)
