"""Test a solver's claims against a program's own numbers, in whatever units they are.

HiGHS drops entries under 1e-9, and its tolerances are absolute. So where prices or sizes span
many powers of ten, it calls points optimal that are not, and programs infeasible that are not.
"""

import math

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.programs.form import Columns, Optimum, Rows

_ROUNDING = 2.0**-52
_CLOSE = 1e-9
"""Of the size of the objective's terms: a bound this near is the objective itself."""

_SMALLEST, _LARGEST = 1e-9, 1e7
"""Beyond these, HiGHS drops an entry, or rounding passes its tolerances."""

_FAINT_COST = 1e-7
"""HiGHS may take a cost this small for none."""

_LEAST_OBJECTIVE = 0.1
"""Under this, HiGHS's tolerances are a telling share of the objective."""


def proved(columns: Columns, rows: Rows, values: Floats, duals: Floats) -> Optimum:
    """An LP's solution, with the bound that its `duals` prove."""
    objective = float(columns.cost @ values)
    bound = _dual_bound(columns, rows, duals, values)
    if abs(objective - bound) <= _CLOSE * objective_size(columns, values):
        bound = objective
    return Optimum(values, max(objective, bound), bound)


def is_exact(rows: Rows, best: Optimum) -> bool:
    """Whether the point meets its bound, and keeps each row to a small share of its terms."""
    if best.bound < best.objective:
        return False
    terms = rows.values * best.values[rows.column]
    total = rows.sums(terms)
    breach = np.maximum(rows.low - total, total - rows.high) - 1e-8 * rows.sums(np.abs(terms))
    # Where all of a row's terms are about 0, its smallest entry says what counts as nothing.
    return not (breach[rows.row] > 1e-8 * np.abs(rows.values)).any()


def refutes(columns: Columns, rows: Rows, ray: Floats) -> bool:
    """Whether `ray` proves that no point is feasible, by Farkas's lemma."""
    return _dual_bound(columns._replace(cost=np.zeros_like(columns.cost)), rows, ray) > 0


def is_ordinary(columns: Columns, rows: Rows, best: Optimum | None) -> bool:
    """Whether HiGHS's word can be taken where it offers no proof: on a MILP, or on no point."""
    entries, sides = np.abs(rows.values), np.abs(np.concatenate([rows.low, rows.high]))
    if max(entries.max(initial=0), sides[sides < math.inf].max(initial=0)) > _LARGEST:
        return False
    reach = np.maximum(-columns.low, columns.high)
    dropped = entries <= _SMALLEST
    if best is None:
        return bool(entries[dropped] @ reach[rows.column[dropped]] <= _SMALLEST)
    size = objective_size(columns, best.values)
    lost = entries[dropped] @ np.abs(best.values[rows.column[dropped]])
    lost *= np.abs(columns.cost).max()
    faint = np.abs(columns.cost) <= _FAINT_COST
    lost += np.abs(columns.cost[faint]) @ np.minimum(reach[faint], np.abs(best.values).max())
    return bool(
        size >= _LEAST_OBJECTIVE and lost <= _CLOSE * size and np.abs(best.values).max() <= _LARGEST
    )


def objective_size(columns: Columns, values: Floats) -> float:
    return float(np.abs(columns.cost) @ np.abs(values))


def _dual_bound(columns: Columns, rows: Rows, duals: Floats, near: Floats | None = None) -> float:
    """The least of cost · x − duals · (A x − side) within the columns' bounds.

    That is a bound whatever the duals are, by weak duality. Given a solution
    `near`, a column with no bound is taken to stay within the largest number of all the others.
    """
    sides = np.where(duals > 0, rows.low, rows.high)
    duals = np.where(np.isfinite(sides), duals, 0.0)
    paid = duals * np.where(duals != 0, sides, 0.0)
    terms, count = rows.values * duals[rows.row], len(columns.cost)
    slopes = columns.cost - np.bincount(rows.column, terms, count)
    noise = _ROUNDING * (np.abs(columns.cost) + np.bincount(rows.column, np.abs(terms), count))
    ends = np.where(slopes > 0, columns.low, columns.high)
    if near is not None:
        known = np.abs(np.concatenate([near, columns.low, columns.high]))
        reach = 2 * known[known < math.inf].max(initial=0)
        ends = np.clip(ends, -reach, reach)
    rest = np.clip(0.0, columns.low, columns.high) if near is None else near
    ends = np.where(np.abs(slopes) > 16 * noise, ends, rest)
    rounding = _ROUNDING * np.abs(paid).sum() + noise @ np.abs(ends)
    return float(paid.sum() + slopes @ ends - rounding)
