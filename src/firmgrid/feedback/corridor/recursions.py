"""One side's levels for given sizes: as lines in the sizes, or on the battery's true curves.

Every table has a form in each row. On the curves, their slopes are left at 0.
"""

import numpy as np

from firmgrid.feedback.corridor.curved_reserve import Moves, curved_levels_kwh, curved_needs_kwh
from firmgrid.feedback.corridor.reserve import levels_kwh, outage_needs_kwh
from firmgrid.feedback.corridor.sides import Side
from firmgrid.feedback.curves import curves_of
from firmgrid.feedback.space import Space
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.power_limits import power_window_kw
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.sizes import POWER


def onward(problem: Problem, table: Floats, length: int) -> Floats:
    """A table of steps or of instants, continued for an outage that starts at the very end.

    A period repeats. After any other horizon nothing happens.
    """
    if problem.battery.periodic:
        return np.resize(table[: problem.steps], (len(table) + length, *table.shape[1:]))
    last = table[-1:] * (len(table) > problem.steps)
    return np.concatenate([table, np.repeat(last, length, axis=0)])


class Straight:
    def __init__(self, space: Space, side: Side, units: Floats) -> None:
        self.problem, self.gains = space.problem, side.gains_kwh(units, space.form(POWER, units))

    def levels(self, least: Floats, final: Floats) -> Floats:
        """`least` may be one row for all instants."""
        return levels_kwh(self.gains, least, final, self.problem.battery.periodic)

    def lap(self, *levels: Floats) -> Floats:
        """Above 0 if a period's `levels` cannot come back to their start."""
        return np.asarray(-np.einsum("nk->k", self.gains))

    def outage_needs(self, after: Floats, length: int) -> Floats:
        gains, after = (onward(self.problem, table, length) for table in (self.gains, after))
        return outage_needs_kwh(gains, after, length)


class Curved:
    def __init__(self, problem: Problem, space: Space, side: Side, units: Floats) -> None:
        self.problem, self._width, sizes = problem, len(units) + 1, space.sizes(units)
        self.curves, values = curves_of(problem.battery, sizes), side.supply.values
        charge_kw, discharge_kw = power_window_kw(side.supply, sizes)
        sign = 1.0 if side.corner == DRAIN else -1.0
        self.moves = Moves(
            np.clip(sign * side.spare.at(units), -discharge_kw, charge_kw),
            values.charge_efficiency + 0.0,
            values.discharge_draw + 0.0,
            space.problem.lengths_hours,
            sign,
        )

    def levels(self, least: Floats, final: Floats) -> Floats:
        least_kwh = least[:, 0] + np.zeros(self.problem.steps + 1)
        levels = curved_levels_kwh(self.curves, self.moves, least_kwh, float(final[0]))
        if self.problem.battery.periodic and levels[0] > levels[-1]:
            levels = curved_levels_kwh(self.curves, self.moves, least_kwh, levels[0])
        return self._forms(levels)

    def lap(self, *levels: Floats) -> Floats:
        return np.asarray(np.max([level[0] - level[-1] for level in levels], axis=0))

    def onward_moves(self, length: int) -> Moves:
        kw, gain, draw, hours = (onward(self.problem, table, length) for table in self.moves[:4])
        return Moves(kw, gain, draw, hours, self.moves.sign)

    def outage_needs(self, after: Floats, length: int) -> Floats:
        after_kwh = onward(self.problem, after[:, 0], length)
        return self._forms(
            curved_needs_kwh(self.curves, self.onward_moves(length), after_kwh, length)
        )

    def _forms(self, values: Floats) -> Floats:
        forms = np.zeros((len(values), self._width))
        forms[:, 0] = values
        return forms
