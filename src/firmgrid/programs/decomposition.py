"""A bound on a MILP whose binaries fall into blocks that few columns link.

Branching on all of them at once takes the product of the blocks' efforts. Here the cost is shared
out among the blocks at an LP's prices, each has its own copy of what links them, and their least
costs are added up. That is a true bound whatever the prices are.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.programs.branching import SizingProgram
from firmgrid.programs.form import Columns, Rows

SHARED = -1
_OPTIONS = {"small_matrix_value": 1e-12, "presolve": "off"}


class Part(NamedTuple):
    """A block's best values for every column, and what they save on the LP's own."""

    values: Floats
    saving: float


class Decomposition:
    """`owners` has each column's block, or `SHARED`. `whole` marks the binaries."""

    def __init__(self, columns: Columns, rows: Rows, owners: Ints, whole: Flags) -> None:
        self.columns, self.rows, self.owners, self.whole = columns, rows, owners, whole
        owned = owners[rows.column] != SHARED
        # A row goes with its newest column, unless it ties more than two blocks together.
        newest = np.full(len(rows.low), -1)
        np.maximum.at(newest, rows.row[owned], rows.column[owned])
        width = owners.max() + 1
        pairs = np.unique(rows.row[owned] * width + owners[rows.column[owned]])
        tied = np.bincount(pairs // width, minlength=len(newest))
        self._common = tied == 0
        self._row_owners = np.where(self._common | (tied > 2), SHARED, owners[newest])

    def solve(self, values: Floats, duals: Floats) -> tuple[float, list[Part]]:
        """The bound, and each block's part. `values` and `duals` are those of the LP."""
        rows, cost = self.rows, self.columns.cost
        paid = rows.values * duals[rows.row]
        reduced = cost - np.bincount(rows.column, paid, len(cost))
        bound, parts, left = 0.0, [], cost.copy()
        for block in range(self.owners.max() + 1):
            own = self._row_owners == block
            share = np.bincount(rows.column, paid * own[rows.row], len(cost))
            share = share + reduced * (self.owners == block)
            least, found = self._least(share, own | self._common, values)
            bound, left = bound + least, left - share
            parts.append(Part(found, float(share @ values) - least))
        return bound + self._least(left, self._row_owners == SHARED, values)[0], parts

    def narrow(self, places: Ints, cutoff: float) -> None:
        """Shrink the bounds of some columns to where the LP relaxation is within `cutoff`."""
        program, (cost, low, high) = SizingProgram(1.0, **_OPTIONS), self.columns
        columns = program.variables(len(cost), low, high)
        program.add_rows(self.rows)
        program.row((cost, columns), high=cutoff + 1e-6 * abs(cutoff))
        for place, sign in product(places.tolist(), (1, -1)):
            program.set_costs(columns[places], sign * (places == place))
            if best := program.solve():
                end = sign * best.bound - sign * 1e-6 * (high[place] - low[place])
                (low if sign > 0 else high)[place] = np.clip(end, low[place], high[place])

    def _least(self, cost: Floats, kept: Flags, values: Floats) -> tuple[float, Floats]:
        rows, entries = self.rows, kept[self.rows.row]
        cost = cost * (np.abs(cost) > 1e-13 * np.abs(self.columns.cost).max())
        used = np.union1d(rows.column[entries], np.flatnonzero(cost))
        ends = self.columns.low[used], self.columns.high[used]
        program = SizingProgram(1.0, **_OPTIONS)
        program.branch_on(program.variables(len(used), *ends, cost[used]), self.whole[used], *ends)
        places = (np.cumsum(kept) - 1)[rows.row[entries]], used.searchsorted(rows.column[entries])
        program.add_rows(Rows(rows.low[kept], rows.high[kept], *places, rows.values[entries]))
        if (best := program.solve()) is None:
            raise SolverError("a block of the master has no least cost")
        found = values.copy()
        found[used] = best.values
        return best.bound, found
