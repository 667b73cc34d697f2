"""The energies that see one outage out, from the step at which it began."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.corridor.tank import fuel_steps
from firmgrid.feedback.corridor.walls import Walls
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Outage


class OutageLevels(NamedTuple):
    """At the end of each step of the outage. Below `sparing_kwh`, fuel goes further if the
    generator serves the load than if it must charge the battery later."""

    floor_kwh: Floats
    ceiling_kwh: Floats
    sparing_kwh: Floats


class OutageGuide:
    """For one kind of outage of a system whose sizes are fixed."""

    def __init__(self, walls: Walls, outage: Outage) -> None:
        problem, survey, index = (
            walls.problem,
            walls.survey,
            1 + walls.problem.outages.index(outage),
        )
        self.length, power = walls.outage_steps(outage), np.array([walls.sizes.battery_kw])

        def onward(table: Floats) -> Floats:
            return walls.onward(table, self.length)[:, 0]

        self._after = onward(walls.calm_floor), onward(walls.calm_ceiling), onward(walls.ceiling)
        self._most_kwh = onward(survey.drains[index].gains_kwh(walls.units, power))
        self._shed_kwh = np.full(len(self._most_kwh), np.inf)
        if survey.floods:
            self._shed_kwh = onward(survey.floods[index].gains_kwh(walls.units, power))
        self._covering_kwh = None
        for tank in survey.tanks:
            if tank.side.outage == outage:
                fuel = fuel_steps(tank, walls.units, power, problem.lengths_hours)
                self._covering_kwh = onward(fuel.covering_kwh)

    def levels(self, start: int) -> OutageLevels:
        steps, ends = (
            slice(start + 1, start + self.length),
            slice(start + 1, start + self.length + 1),
        )
        least, most, planned = (side[ends] for side in self._after)
        sparing = np.full(self.length, -np.inf)
        if self._covering_kwh is not None:
            sparing = _needed_kwh(self._covering_kwh[steps], least, planned)
        ceiling = -_needed_kwh(self._shed_kwh[steps], -most, -least)
        return OutageLevels(_needed_kwh(self._most_kwh[steps], least, most), ceiling, sparing)


@compiled
def _needed_kwh(gains_kwh: Floats, least_kwh: Floats, most_kwh: Floats) -> Floats:
    levels = least_kwh.copy()
    for n in range(len(gains_kwh) - 1, -1, -1):
        levels[n] = min(max(levels[n + 1] - gains_kwh[n], least_kwh[n]), most_kwh[n])
    return levels
