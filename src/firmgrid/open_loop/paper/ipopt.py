"""One shape of nonlinear program on Ipopt, through CasADi, with exact sparse derivatives.

    minimise cost · x   such that   low ≤ A x ≤ high   and   Σ y_j·(B x − limit)_j ≤ slack

The last holds for each group of B's rows, and the weights y are among the x.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from firmgrid import memory
from firmgrid.errors import InputError, SolverError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.run import Run

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_constr_viol_tol": 1e-9,
    "bound_relax_factor": 1e-11,
    "honor_original_bounds": "yes",
    "max_iter": 300,
    "mu_strategy": "adaptive",
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    # The rows come scaled, and a few are dense, which this ordering (QAMD) expects.
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 6,
}
_START_BYTES = 224 * 2**20
_OVERTIME = 0.01
"""The share by which Ipopt's limit may pass what is left of the run's."""


class Entries(NamedTuple):
    """A sparse matrix."""

    rows: Ints
    columns: Ints
    values: Floats
    shape: tuple[int, int]

    def times(self, x: Floats) -> Floats:
        return np.bincount(self.rows, self.values * x[self.columns], self.shape[0]).astype(float)

    def take(self, rows: Ints) -> "Entries":
        """The matrix of `rows` alone."""
        place = np.full(self.shape[0], -1)
        place[rows] = np.arange(len(rows))
        kept = place[self.rows] >= 0
        shape = len(rows), self.shape[1]
        return Entries(place[self.rows[kept]], self.columns[kept], self.values[kept], shape)


@dataclass(frozen=True, eq=False)
class Bilinear:
    """`weights` and `groups` give, for each row of `soft` (B), its column y and its group."""

    cost: Floats
    hard: Entries
    low: Floats
    high: Floats
    soft: Entries
    limit: Floats
    weights: Ints
    groups: Ints


def import_casadi() -> Any:
    memory.require_room_to_load("Ipopt", _START_BYTES)
    try:
        import casadi
    except ImportError:
        raise InputError(
            'The method nlp needs CasADi. Run pip install "firmgrid[nlp]", or use the method milp.'
        ) from None
    return casadi


class Ipopt:
    def __init__(self, program: Bilinear, run: Run) -> None:
        self._program, self._run = program, run
        ca = import_casadi()

        def sparse(entries: Entries) -> Any:
            rows, columns, values = (part.tolist() for part in entries[:3])
            return ca.DM.triplet(rows, columns, ca.DM(values), *entries.shape)

        count, each = len(program.cost), np.arange(len(program.limit))
        self._groups, ones = int(program.groups.max()) + 1, np.ones(len(each))
        hard, soft = sparse(program.hard), sparse(program.soft)
        pick = sparse(Entries(each, program.weights, ones, (len(each), count)))
        total = sparse(Entries(program.groups, each, ones, (self._groups, len(each))))

        x, none = ca.MX.sym("x", count), ca.MX.sym("p", 0)
        y, excess = pick @ x, soft @ x - program.limit
        g = ca.vertcat(hard @ x, total @ (y * excess))
        jacobian = ca.vertcat(hard, total @ (ca.diag(y) @ soft + ca.diag(excess) @ pick))
        scale, duals = ca.MX.sym("scale"), ca.MX.sym("duals", g.shape[0])
        half = pick.T @ (ca.diag(total.T @ duals[hard.shape[0] :]) @ soft)
        self._options = {
            "jac_g": ca.Function("jac_g", [x, none], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, none, scale, duals], [ca.triu(half + half.T)]),
            "print_time": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "inputs_check": False,
        }
        self._problem = {"x": x, "p": none, "f": ca.dot(ca.DM(program.cost), x), "g": g}
        self._solver: Any = None
        self._seconds = math.inf

    def _timed_solver(self) -> Any:
        """CasADi fixes Ipopt's time limit as it builds a solver, so a stale one is rebuilt."""
        seconds = min(self._run.seconds_left(), 1e9)
        if self._seconds > seconds * (1 + _OVERTIME):
            options = self._options | {"ipopt": _OPTIONS | {"max_wall_time": seconds}}
            self._solver = import_casadi().nlpsol("step", "ipopt", self._problem, options)
            self._seconds = seconds
        return self._solver

    def solve(self, start: Floats, low: Floats, high: Floats, slack: float) -> tuple[Floats, bool]:
        """The last point, and whether it is a local optimum."""
        program = self._program
        # A row of fixed columns would make the Jacobian singular.
        sizes = program.hard._replace(values=np.abs(program.hard.values))
        value = program.hard.times(low)
        settled = (sizes.times((low < high).astype(float)) == 0) & np.isclose(
            value, np.clip(value, program.low, program.high), rtol=0, atol=1e-10
        )
        found = self._call(
            x0=start,
            lbx=low,
            ubx=high,
            lbg=np.r_[np.where(settled, -np.inf, program.low), np.full(self._groups, -np.inf)],
            ubg=np.r_[np.where(settled, np.inf, program.high), np.full(self._groups, slack)],
        )
        stats = self._solver.stats()
        if stats["return_status"] == "Maximum_WallTime_Exceeded":
            raise TimeoutError
        if stats["return_status"] == "Insufficient_Memory":
            raise MemoryError
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # CasADi swallows Ctrl-C, and reports it so.
        return np.array(found["x"]).ravel(), bool(stats["success"])

    def _call(self, **arguments: Floats) -> Any:
        try:
            return self._timed_solver()(**arguments)
        except RuntimeError as error:
            if memory.ran_out(error):
                raise MemoryError from error
            # CasADi puts its own call stack before the cause.
            cause = str(error).strip().rpartition("\n")[2]
            raise SolverError(f"Ipopt stopped with {cause!r}") from error
