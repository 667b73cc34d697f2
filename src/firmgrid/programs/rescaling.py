"""Solve an LP again in other units, until its answer is proved."""

import math
import time
from typing import NamedTuple

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs import proof
from firmgrid.programs.form import Columns, Optimum, Rows
from firmgrid.programs.highs import Highs

TOO_WIDE = "the numbers of the case span too many powers of ten for HiGHS"

_OPTIONS = {
    "presolve": "off",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_PASSES = 8


class _Aim(NamedTuple):
    """`lean` is 1 to bring each column's smallest entry to 1, and 0 for its largest.

    `side` and `objective` are the sizes to give a typical row's limit and the optimum.
    """

    lean: float
    side: float
    objective: float


# No one choice suits all: a vast price may be avoided, or be nearly the whole cost.
_AIMS = (
    _Aim(0.5, 1e2, 1e5),
    _Aim(1.0, 1e2, 1e5),
    _Aim(0.0, 1e2, 1e5),
    _Aim(0.5, 1e5, 1e8),
    _Aim(0.5, 1.0, 1.0),
    _Aim(1.0, 1.0, 1e3),
)


def solve_rescaled(
    columns: Columns, rows: Rows, best: Optimum | None, deadline: float
) -> Optimum | None:
    """The first exact answer, or else the one with the highest bound, which may be `best`."""
    failure = SolverError(TOO_WIDE)
    for aim in _AIMS:
        try:
            found = _solve(columns, rows, aim, best, max(deadline - time.monotonic(), 0.0))
        except SolverError as error:
            failure = error
            continue
        except TimeoutError:
            if best is None:
                raise
            break
        if found is None or proof.is_exact(rows, found):
            return found
        best = found if best is None or found.bound > best.bound else best
    if best is None:
        raise failure
    return best


def _solve(
    columns: Columns, rows: Rows, aim: _Aim, guess: Optimum | None, seconds: float
) -> Optimum | None:
    """Every unit is a power of two, so that no digit changes."""
    units, weights = _units(columns, rows, aim)
    cost = columns.cost * units
    money = float(np.abs(cost).max()) or 1.0
    if guess and (size := proof.objective_size(columns, guess.values)):
        money = max(size, 1e-12 * money) / aim.objective
    money = 2.0 ** round(math.log2(money))
    # In units that do not suit, the simplex method can go round in circles.
    highs = Highs(simplex_iteration_limit=3 * (len(units) + len(weights)) + 1000, **_OPTIONS)
    highs.add_columns(Columns(cost / money, columns.low / units, columns.high / units))
    values = rows.values * weights[rows.row] * units[rows.column]
    highs.add_rows(rows._replace(low=rows.low * weights, high=rows.high * weights, values=values))
    if claim := highs.solve(seconds):
        point = np.clip(claim.values * units, columns.low, columns.high)
        return proof.proved(columns, rows, point, highs.duals() * weights * money)
    if not proof.refutes(columns, rows, highs.ray() * weights):
        raise SolverError(TOO_WIDE)
    return None


def _units(columns: Columns, rows: Rows, aim: _Aim) -> tuple[Floats, Floats]:
    """The unit of each column and the weight of each row that bring the entries near 1."""
    sizes, units = np.log2(np.abs(rows.values)), np.zeros(len(columns.cost))
    weights = -_between(rows.row, sizes, len(rows.low), 0.5)
    for _ in range(_PASSES):
        units = -_between(rows.column, sizes + weights[rows.row], len(units), aim.lean)
        weights = -_between(rows.row, sizes + units[rows.column], len(weights), 0.5)
    sides = np.abs([rows.low, rows.high]) * 2**weights
    sides = sides[(sides > 0) & (sides < math.inf)]
    shift = np.log2(np.median(sides) / aim.side) if len(sides) else 0.0
    return 2 ** np.round(units + shift), 2 ** np.round(weights - shift)


def _between(owners: Ints, sizes: Floats, count: int, lean: float) -> Floats:
    """For each owner, the size that lies `lean` of the way from its largest to its smallest."""
    least, most = np.full(count, math.inf), np.full(count, -math.inf)
    np.minimum.at(least, owners, sizes)
    np.maximum.at(most, owners, sizes)
    least, most = (np.where(np.isfinite(end), end, 0.0) for end in (least, most))
    between: Floats = lean * least + (1 - lean) * most
    return between
