"""The uncertainty sets as columns of step 3."""

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.budgets import PRICES, in_bill
from firmgrid.programs.linear import Program


def first_scenario(problem: Problem) -> Scenario:
    """Nominal, but for the prices and the limits of a box.

    Import and export are never negative, so the highest buy, the lowest sell and the lowest limits
    are the worst whatever else happens. Holding them there keeps the cost row linear.
    """
    names, dear = in_bill(problem, (*PRICES, "limit")), problem.corner(DRAIN)
    return problem.nominal | {n: dear[n] for n in names if not problem.ranges[n].allowances()}


def add_path(program: Program, signal: Box) -> Ints:
    """Columns that may take any path in the set."""
    path = program.variables(len(signal.nominal), signal.least, signal.most)
    if signal.allowances():
        fractions = program.variables(len(path), 0, 1)
        program.rows((1, path), (signal.nominal - signal.high, fractions), high=signal.nominal)
        program.rows((1, path), (signal.nominal - signal.low, fractions), low=signal.nominal)
        for steps, moves in signal.allowances():
            program.row((1, fractions[steps]), high=moves)
    return path


class PriceMoves:
    """A price under a budget, which rises if `sign` is 1 and falls if it is −1.

    The bill is linear in the price, so a vertex is worst: each step moves fully, by the
    budget's remainder, or not at all. Binaries pick which, and make price × flow linear.
    """

    def __init__(self, program: Program, signal: Box, sign: int) -> None:
        self._program, self._signal, self.sign = program, signal, sign
        remainder = round(signal.allowances()[0].moves % 1, 12) % 1
        self._fractions = np.array([1.0, remainder] if remainder else [1.0])
        picks = program.variables(len(signal.nominal) * len(self._fractions), 0, 1, whole=True)
        self._picks = picks.reshape(-1, len(self._fractions))
        program.rows((1, self._picks), high=1)
        for steps, moves in signal.allowances():
            program.row((self._fractions, self._picks[steps]), high=moves)

    def gain(self, traded: Ints, most_kw: Floats, steps: Ints) -> tuple[Floats, Ints]:
        """What the moves add to the cost per hour of the `traded` kW at `steps`, as a term."""
        picks = self._picks[steps]
        limits_kw = np.repeat(most_kw, picks.shape[1])
        hit = self._program.variables(picks.size, 0, limits_kw)
        self._program.rows((1, hit), (-limits_kw, picks.ravel()), high=0)
        self._program.rows((1, hit.reshape(picks.shape)), (-1, traded), high=0)
        span = np.abs(self._signal.moved(self.sign) - self._signal.nominal)
        return np.outer(span[steps], self._fractions), hit.reshape(picks.shape)

    def read(self, values: Floats) -> Floats:
        return self._signal.moved(self.sign * np.round(values[self._picks]) @ self._fractions)
