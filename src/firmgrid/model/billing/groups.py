"""Sums and maxima over labelled items, for many paths at once."""

from dataclasses import dataclass

import numpy as np

from firmgrid.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Groups:
    """The items of a last axis, sorted into the cells of a table. An empty cell holds 0."""

    shape: tuple[int, int]
    items: Ints
    starts: Ints
    cells: Ints

    @classmethod
    def of(cls, items: Ints, rows: Ints, columns: Ints, shape: tuple[int, int]) -> "Groups":
        """`items[i]` counts in row `rows[i]` and column `columns[i]`."""
        labels = rows * shape[1] + columns
        # NumPy sorts short integers in linear time.
        order = np.argsort(labels.astype(np.min_scalar_type(shape[0] * shape[1])), kind="stable")
        counts = np.bincount(labels)
        cells = np.flatnonzero(counts)
        return cls(shape, items[order], (np.cumsum(counts) - counts)[cells], cells)

    def members(self, row: int, column: int) -> Ints:
        cell = row * self.shape[1] + column
        first, stop = np.searchsorted(self.cells, [cell, cell + 1])
        edges = np.append(self.starts, len(self.items))
        return self.items[edges[first] : edges[stop]]

    def sums(self, values: Floats) -> Floats:
        return self._reduce(np.add, values)

    def maxima(self, values: Floats) -> Floats:
        return self._reduce(np.maximum, values)

    def _reduce(self, operation: np.ufunc, values: Floats) -> Floats:
        paths = values.shape[:-1]
        table = np.zeros((*paths, self.shape[0] * self.shape[1]))
        if len(self.items):
            in_order = np.take(values, self.items, axis=-1)
            table[..., self.cells] = operation.reduceat(in_order, self.starts, axis=-1)
        return table.reshape(*paths, *self.shape)
