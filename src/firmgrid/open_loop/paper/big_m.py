"""Disjunctions by binaries and big-M, on HiGHS: row ≤ M·(1 − y)."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.open_loop.paper.logic import Clause, Logic
from firmgrid.programs.linear import Optimum

_HOLDS = 1e-8
# On programs this small, these searches of HiGHS take longer than the branching that they save.
_SKIPPED = {
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class BigM(Logic):
    """Each M is the most that its row can fail by, within the bounds of its columns.

    If `lazy`, a group's weights become binary only once a solution breaks the group. A
    solution that breaks none is optimal with all of them binary, and is found far sooner.
    """

    def __init__(self, *, lazy: bool = False, **options: Any) -> None:
        super().__init__(**_SKIPPED, **options)
        self._lazy = lazy
        self._groups: list[tuple[Sequence[Clause], Ints]] = []

    def _tie(self, clauses: Sequence[Clause], weights: Ints) -> None:
        low, high = self.bounds()
        ends = np.cumsum([len(clause.high) for clause in clauses])
        for clause, chosen in zip(clauses, np.split(weights.T.ravel(), ends[:-1]), strict=True):
            big_m = np.maximum(_most_excess(clause, low, high), 0)
            self.rows(*clause.terms, (big_m, chosen), high=clause.high + big_m)
        self._groups.append((clauses, weights))
        self.set_whole(weights.ravel(), not self._lazy)

    def solve(self, seconds: float = math.inf) -> Optimum | None:
        deadline = time.monotonic() + seconds
        while best := super().solve(max(deadline - time.monotonic(), 0)):
            broken = self._broken(best.values) if self._lazy else []
            if best.timed_out or not broken:
                break
            self.set_whole(np.array(broken), True)
        return best

    def _broken(self, values: Floats) -> list[int]:
        """The weights, not yet binary, of the groups in which no row holds."""
        found: list[int] = []
        for clauses, weights in self._groups:
            excess = np.concatenate([clause.excess(values) for clause in clauses])
            found += weights[excess.reshape(weights.T.shape).min(axis=0) > _HOLDS].ravel().tolist()
        return [column for column in found if column not in self._whole]


def _most_excess(clause: Clause, low: Floats, high: Floats) -> Floats:
    most = -clause.high
    for factor, columns in clause.terms:
        factor, columns = np.asarray(factor), np.asarray(columns)
        most = most + factor * np.where(factor > 0, high[columns], low[columns])
    return most
