"""One model inside HiGHS. What comes out is HiGHS's claim, which `proof` puts to the test."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import Any

import highspy
import numpy as np

from firmgrid import memory
from firmgrid.errors import SolverError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs.form import Columns, Optimum, Rows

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


class Highs:
    """It may grow between solves, and restarts from its last basis."""

    def __init__(self, **options: Any) -> None:
        self._highs = highspy.Highs()
        self._refused = False
        self._solution: Any = None
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, columns: Columns) -> None:
        none = np.empty(0, dtype=np.int32)
        self._note(self._highs.addCols(len(columns.cost), *columns, 0, none, none, np.empty(0)))

    def add_rows(self, rows: Rows) -> None:
        count = len(rows.low)
        starts = np.searchsorted(rows.row, np.arange(count)).astype(np.int32)
        entries = len(rows.values), starts, rows.column.astype(np.int32), rows.values
        self._note(self._highs.addRows(count, rows.low, rows.high, *entries))

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._note(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._note(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost))

    def set_whole(self, columns: Ints, whole: bool) -> None:
        kinds = np.full(len(columns), whole, dtype=np.uint8)
        self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)

    def start_from(self, columns: Ints, rows: Ints) -> None:
        """Begin at the basis in which `columns` take the place of the slacks of `rows`."""
        basis, kinds = highspy.HighsBasis(), highspy.HighsBasisStatus
        own = np.full(self._highs.getNumCol(), kinds.kNonbasic, dtype=object)
        slacks = np.full(self._highs.getNumRow(), kinds.kBasic, dtype=object)
        own[columns], slacks[rows] = kinds.kBasic, kinds.kLower
        basis.col_status, basis.row_status, basis.alien = own.tolist(), slacks.tolist(), False
        self._highs.setBasis(basis)

    def solve(self, seconds: float, mixed: bool = False) -> Optimum | None:
        """None if it finds no feasible point. `mixed` says whether any column is whole."""
        if self._refused:
            raise SolverError("HiGHS refused a row: a number in the case is too large")
        status = self._run(seconds, mixed)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return None
        if status == _Status.kMemoryLimit:
            raise MemoryError
        info = self._highs.getInfo()
        timed_out = status == _Status.kTimeLimit
        has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if timed_out and not (mixed and has_point):
            raise TimeoutError
        if not timed_out and status != _Status.kOptimal:
            raise SolverError(f"HiGHS stopped with {self._highs.modelStatusToString(status)!r}")
        objective = info.objective_function_value
        bound = min(info.mip_dual_bound, objective) if mixed else objective
        self._solution = self._highs.getSolution()
        return Optimum(np.array(self._solution.col_value), objective, bound, timed_out)

    def duals(self) -> Floats:
        """The price of each row at an LP's optimum."""
        return np.array(self._solution.row_dual)

    def ray(self) -> Floats:
        """Prices of the rows that should show why an LP has no feasible point."""
        _, found, ray = self._highs.getDualRay()
        return np.array(ray) if found else np.zeros(self._highs.getNumRow())

    def _note(self, status: Any) -> None:
        self._refused |= status == highspy.HighsStatus.kError

    def _run(self, seconds: float, mixed: bool) -> Any:
        settled = (_Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit)
        deadline = time.monotonic() + seconds
        for _ in range(2):
            # An LP's limit counts every earlier run of the same model; a MILP's does not.
            spent = 0.0 if mixed else self._highs.getRunTime()
            self._highs.setOptionValue("time_limit", spent + max(deadline - time.monotonic(), 0))
            with self._heeding_ctrl_c(mixed):
                try:
                    self._highs.run()
                except RuntimeError as error:
                    if not memory.has_room():  # It could not start its threads.
                        raise MemoryError from error
                    raise SolverError(f"HiGHS stopped with {str(error)!r}") from error
            status = self._highs.getModelStatus()
            if status in settled or status == _Status.kIterationLimit:
                break
            self._highs.clearSolver()  # A stale basis is the usual cause.
        return status

    @contextmanager
    def _heeding_ctrl_c(self, mixed: bool) -> Iterator[None]:
        """Python sees a signal only while it runs, so let long solves call back into it.

        HiGHS swallows what a callback raises, so the signal is held until the solve has stopped.
        """
        highs, handler = self._highs, signal.getsignal(signal.SIGINT)
        slow = mixed or highs.getNumCol() > _SLOW_LP_COLUMNS
        if not (slow and callable(handler) and current_thread() is main_thread()):
            yield
            return
        pressed: list[int] = []
        hook = highs.cbMipInterrupt if mixed else highs.cbSimplexInterrupt
        hook.subscribe(lambda event: event.interrupt(bool(pressed)))
        signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            hook.clear()
        if pressed:
            signal.raise_signal(signal.SIGINT)
