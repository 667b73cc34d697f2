"""Columns that bound the worst cost of each step, by the lines of `cost_lines`."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.sizes import FIRST_ASSET
from firmgrid.programs.cost_lines import ASSETS, BATTERY, CAP, CONSTANT, CostLines, Line, Mode
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Term
from firmgrid.programs.running import add_running


def add_step_costs(
    frame: Frame, lines: CostLines, steps: Ints, weight: float, scale: Floats | float = 1.0
) -> Ints:
    """Columns that bound `scale` × the worst cost per hour of `steps`, each weighing `weight`."""
    rows = _Rows(frame, lines, steps, weight, scale)
    chosen = np.zeros(frame.problem.steps, dtype=bool)
    chosen[steps] = True
    if lines.switching:
        for room in lines.rooms():
            rows.keep_below_zero(room.where(chosen))
    for index, line in enumerate(lines.convex()):
        rows.bound(own := line.where(chosen & ~lines.selling_pays))
        if index == 0:
            frame.program.define(rows.costs[own.used])
    if (awkward := chosen & lines.selling_pays).any():
        rows.bound_by_least([[line.where(awkward) for line in m] for m in lines.modes()], awkward)
    return rows.costs[steps]


class _Rows:
    """Its tables have a row for every step of the problem, though only some have columns."""

    def __init__(
        self, frame: Frame, lines: CostLines, steps: Ints, weight: float, scale: Floats | float
    ) -> None:
        self._frame, self._scale, problem = frame, frame.each(scale), frame.problem
        self.costs = np.zeros(problem.steps, dtype=np.int64)
        self.costs[steps] = frame.program.variables(len(steps), -np.inf, np.inf, weight)
        # From the cap on, each place of a line is a column times its unit.
        places = [*range(len(problem.assets)), *lines.switching]
        choices = [problem.assets[at].choice for at in places]
        self._columns = np.tile(
            frame.units[FIRST_ASSET + np.array([0, *places])], (problem.steps, 1)
        )
        self._columns[:, 0] = frame.caps
        self._units = np.array([1.0, *(choice.unit for choice in choices)])
        self._low = self._units * [0.0, *(choice.low for choice in choices)]
        self._high = self._units * [frame.top_import_kw, *(choice.high for choice in choices)]
        for index, at in enumerate(places, ASSETS - CAP):
            if at in lines.switching:
                own = steps if index <= len(problem.assets) else steps[lines.peaked[steps]]
                self._columns[own, index] = add_running(frame, at, len(own))
                self._units[index], self._low[index] = 1.0, 0.0

    def keep_below_zero(self, line: Line) -> None:
        if len(steps := np.flatnonzero(line.used)):
            slopes = line.slopes[steps]
            self._frame.program.rows(*self._terms(slopes, steps), high=-slopes[:, CONSTANT])

    def bound(self, line: Line, switch: tuple[Floats, Ints] | None = None) -> None:
        """cost ≥ line, or with a switch (M, z): cost ≥ line − M·(1 − z)."""
        if not len(steps := np.flatnonzero(line.used)):
            return
        slopes = self._scale[steps, None] * line.slopes[steps]
        terms, low = [(1, self.costs[steps]), *self._terms(-slopes, steps)], slopes[:, CONSTANT]
        if switch is not None:
            big_m = self._scale[steps] * switch[0][steps]
            terms, low = [*terms, (-big_m, switch[1][steps])], low - big_m
        self._frame.program.rows(*terms, low=low)

    def bound_by_least(self, modes: list[Mode], steps: Flags) -> None:
        """Binaries choose the mode of each of `steps`."""
        program = self._frame.program
        offered = np.column_stack([mode[0].used for mode in modes])[steps]
        chosen = np.zeros((len(steps), len(modes)), dtype=np.int64)
        binaries = program.variables(offered.size, 0, offered.ravel(), whole=True)
        chosen[steps] = binaries.reshape(offered.shape)
        program.rows((1, chosen[steps]), low=1, high=1)
        for index, mode in enumerate(modes):
            rivals = [other[0] for other in modes if other is not mode]
            for line in mode:
                big_m = np.max([self._excess(line, rival) for rival in rivals], axis=0)
                self.bound(line, (big_m, chosen[:, index]))

    def _terms(self, slopes: Floats, steps: Ints) -> list[Term]:
        battery = self._frame.battery_kw(slopes[:, BATTERY], steps)
        return [*battery, (slopes[:, CAP:] * self._units, self._columns[steps])]

    def _excess(self, line: Line, rival: Line) -> Floats:
        """The most by which `line` can exceed `rival`: the tightest big-M that the data allow."""
        slopes, frame = line.slopes - rival.slopes, self._frame
        battery, rest = slopes[:, BATTERY], slopes[:, CAP:]
        excess = slopes[:, CONSTANT] + np.maximum(battery * frame.least_kw, battery * frame.most_kw)
        excess += np.maximum(rest * self._low, rest * self._high).sum(axis=1)
        return np.where(rival.used, np.maximum(excess, 0.0), 0.0)
