"""Linear and mixed-integer programs on HiGHS, built from whole blocks of rows."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import current_thread, main_thread
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from firmgrid.model.arrays import Floats, Ints

Term = tuple[ArrayLike, ArrayLike]
"""Coefficients and the columns that they multiply."""

_Status = highspy.HighsModelStatus
_SLOW_LP_COLUMNS = 5_000
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}


class SolverError(RuntimeError):
    """HiGHS ended with neither an answer nor a proof that there is none."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point found. `bound` is below `objective` only if time ran out."""

    values: Floats
    objective: float
    bound: float
    timed_out: bool = False


class Program:
    """A minimisation that may grow between solves, and restarts from its last basis."""

    def __init__(self, **options: Any) -> None:
        self._highs = highspy.Highs()
        self._whole: set[int] = set()
        self.configure(**(_OPTIONS | options))

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def variables(
        self,
        count: int,
        low: ArrayLike = 0.0,
        high: ArrayLike = math.inf,
        cost: ArrayLike = 0.0,
        whole: ArrayLike = False,
    ) -> Ints:
        """Add `count` columns and return their indices."""
        first = self._highs.getNumCol()
        none = np.empty(0, dtype=np.int32)
        data = (_spread(item, count) for item in (cost, low, high))
        self._highs.addCols(count, *data, 0, none, none, np.empty(0))
        columns = np.arange(first, first + count)
        self.set_whole(columns[np.broadcast_to(np.asarray(whole, dtype=bool), count)], True)
        return columns

    def rows(self, *terms: Term, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> None:
        """Add low ≤ Σ coefficients × columns ≤ high.

        Axis 0 of each term runs over the rows and broadcasts. Axis 1, if present, is summed.
        """
        pairs = [_as_table(*term) for term in terms]
        shapes = [values.shape[:1] for values, _ in pairs]
        (count,) = np.broadcast_shapes(*shapes, np.shape(low), np.shape(high))
        values, columns = (
            np.concatenate([np.broadcast_to(p[k], (count, p[k].shape[1])) for p in pairs], axis=1)
            for k in (0, 1)
        )
        used = values != 0
        lengths = used.sum(axis=1)
        status = self._highs.addRows(
            count,
            _spread(low, count),
            _spread(high, count),
            int(lengths.sum()),
            (np.cumsum(lengths) - lengths).astype(np.int32),
            columns[used].astype(np.int32),
            values[used].astype(float),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a row: a number in the case is too large")

    def row(self, *terms: Term, low: float = -math.inf, high: float = math.inf) -> None:
        """Add one row that sums everything in its terms."""
        flat = [np.broadcast_arrays(*term) for term in terms]
        self.rows(*((v.reshape(1, -1), c.reshape(1, -1)) for v, c in flat), low=low, high=high)

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        count = len(columns)
        bounds = _spread(low, count), _spread(high, count)
        self._highs.changeColsBounds(count, columns.astype(np.int32), *bounds)

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsCost(count, columns.astype(np.int32), _spread(cost, count))

    def set_whole(self, columns: Ints, whole: bool) -> None:
        if len(columns):
            kinds = np.full(len(columns), whole, dtype=np.uint8)
            self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)
            (self._whole.update if whole else self._whole.difference_update)(columns.tolist())

    @property
    def is_mixed(self) -> bool:
        return bool(self._whole)

    def solve(self, seconds: float = math.inf) -> Optimum | None:
        """Return the optimum, or None if there is no feasible point.

        Raises `TimeoutError` if `seconds` pass before any point is known.
        """
        status = self._run(seconds)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return None
        info = self._highs.getInfo()
        timed_out = status == _Status.kTimeLimit
        has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if timed_out and not (self.is_mixed and has_point):
            raise TimeoutError
        if not timed_out and status != _Status.kOptimal:
            raise SolverError(f"HiGHS stopped with {self._highs.modelStatusToString(status)!r}")
        objective = info.objective_function_value
        bound = min(info.mip_dual_bound, objective) if self.is_mixed else objective
        return Optimum(np.array(self._highs.getSolution().col_value), objective, bound, timed_out)

    def _run(self, seconds: float) -> Any:
        settled = (_Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit)
        for _ in range(2):
            # An LP's limit counts every earlier run of the same model; a MILP's does not.
            spent = 0.0 if self.is_mixed else self._highs.getRunTime()
            self.configure(time_limit=spent + seconds)
            with self._heeding_ctrl_c():
                self._highs.run()
            status = self._highs.getModelStatus()
            if status in settled:
                break
            self._highs.clearSolver()  # A stale basis is the usual cause.
        return status

    @contextmanager
    def _heeding_ctrl_c(self) -> Iterator[None]:
        """Python sees a signal only while it runs, so let long solves call back into it.

        HiGHS swallows what a callback raises, so the signal is held until the solve has stopped.
        """
        highs, handler = self._highs, signal.getsignal(signal.SIGINT)
        slow = self.is_mixed or highs.getNumCol() > _SLOW_LP_COLUMNS
        if not (slow and callable(handler) and current_thread() is main_thread()):
            yield
            return
        pressed: list[int] = []
        hook = highs.cbMipInterrupt if self.is_mixed else highs.cbSimplexInterrupt
        hook.subscribe(lambda event: event.interrupt(bool(pressed)))
        signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            hook.clear()
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _spread(item: ArrayLike, count: int) -> Floats:
    return np.full(count, item, dtype=float)


def _as_table(coefficients: ArrayLike, columns: ArrayLike) -> tuple[Any, ...]:
    arrays = (np.asarray(item) for item in (coefficients, columns))
    tables = (array if array.ndim == 2 else array.reshape(-1, 1) for array in arrays)
    return tuple(np.broadcast_arrays(*tables))
