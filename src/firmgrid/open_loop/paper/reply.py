"""Step 4: the logic that leaves the least violation in one scenario."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.quantities import Scenario
from firmgrid.open_loop.paper.constraints import Constraints
from firmgrid.open_loop.paper.logic import Clause, Logic


class Answer:
    """Minimise s = σ − σ̄, such that every row of g is at most s in the modes picked."""

    def __init__(self, g: Constraints, path: Scenario, program: Logic) -> None:
        # The surcharge keeps the rows of wrong signs at 0: a possible flow never costs more.
        costs = g.step_costs(path, surcharge=1.0)
        rows = g.rows(path, np.ones(costs.shape, dtype=bool))
        # Where another row decides s, the steps' own costs still pick the best logic.
        paid = program.variables(g.problem.steps, costs.min(axis=0) - 1, costs.max(axis=0) + 1, 1)
        self._weights = program.either(*(Clause([(-1, paid)], -cost) for cost in costs))
        level = program.variables(1, max(family.max() for family in rows[:-1]), cost=1)
        program.row((1, paid), (-1, level), high=g.bill_bound)
        self._modes = np.arange(len(costs))

    def read(self, values: Floats) -> Flags:
        """The mode (rows) that each step picked."""
        picked: Flags = self._modes[:, None] == values[self._weights].argmax(axis=1)
        return picked
