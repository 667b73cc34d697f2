"""Run the controller along many paths at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading, follow_target, keep_safe
from firmgrid.feedback.control.outage_levels import OutageGuide
from firmgrid.feedback.corridor.walls import exact_walls
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import BATTERY
from firmgrid.model.physics import energy_change_kwh, energy_kwh
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Outage, Problem, Strikes
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.model.supply import Supply


class _Steps(NamedTuple):
    """A row for each path. Energies hold at the end of the step."""

    target_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    sparing_kwh: Floats
    least_kw: Floats
    most_kw: Floats
    easy_kw: Floats
    power_kw: Floats
    charge_efficiency: Floats
    discharge_draw: Floats


def plant_of(problem: Problem, sizes: Sizes) -> Plant:
    bounds = problem.held or problem.battery
    return Plant(
        float(bounds.soc_min * sizes.battery_kwh), float(bounds.soc_max * sizes.battery_kwh)
    )


class Simulator:
    """The controller of a schedule is told only the ranges of the efficiencies."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        powers = plan.charge_kw, plan.discharge_kw
        change_kwh = energy_change_kwh(problem.nominal, *powers, problem.lengths_hours)
        self._target_kwh = energy_kwh(plan.initial_kwh, change_kwh)[1:]
        gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
        self._ends = np.stack([gain.low, draw.high, gain.high, draw.low], dtype=float)

    def __call__(self, paths: Scenario, strikes: Strikes | None = None) -> Floats:
        """The c − d at each step. Each quantity has a row for each path, or one row."""
        problem, plan, supply = self.problem, self.plan, Supply(self.problem, paths)
        assert plan.corridor is not None
        most_kw = easy_kw = supply.room.at(plan.sizes)
        if problem.peaks and problem.grid is not None:
            easy_kw = supply.room_without(problem.grid).at(plan.sizes) + plan.import_cap_kw
        levels = (
            self._target_kwh,
            plan.corridor.floor_kwh[1:],
            plan.corridor.ceiling_kwh[1:],
            -np.inf,
        )
        power_kw = plan.sizes.battery_kw * problem.battery.uptime(paths)
        powers = supply.surplus.at(plan.sizes), most_kw, easy_kw, power_kw
        rows = np.zeros((1 if strikes is None else len(strikes.first), 1))
        parts = np.broadcast_arrays(
            rows, *levels, *powers, paths.charge_efficiency, paths.discharge_draw
        )
        steps = _Steps(*np.stack(parts[1:], dtype=float))
        if strikes is not None:
            self._strike(steps, paths, strikes)
        plant, blind = plant_of(problem, plan.sizes), problem.held is not None
        return _run(plant, float(plan.initial_kwh), steps, problem.lengths_hours, self._ends, blind)

    @cached_property
    def _guides(self) -> dict[Outage, OutageGuide]:
        walls = exact_walls(self.problem, self.plan.sizes)
        return {outage: OutageGuide(walls, outage) for outage in self.problem.outages}

    def _strike(self, steps: _Steps, paths: Scenario, strikes: Strikes) -> None:
        """In an outage the battery is kept as full as it can be without burning counted fuel."""
        outage, sizes = strikes.outage, self.plan.sizes
        supply = Supply(self.problem, paths, outage)
        lines = (
            supply.surplus,
            supply.room,
            supply.room_without(*self.problem.binding_tanks(outage)),
        )
        powers = [np.broadcast_to(line.at(sizes), steps.most_kw.shape) for line in lines]
        for path, (first, stop) in enumerate(zip(strikes.first, strikes.stop, strict=True)):
            floor, ceiling, sparing = self._guides[outage].levels(first)
            for table, values in zip(steps[:4], (ceiling, floor, ceiling, sparing), strict=True):
                table[path, first:stop] = values[: stop - first]
            for table, values in zip(steps[4:7], powers, strict=True):
                table[path, first:stop] = values[path, first:stop]
            steps.power_kw[path, first:stop] *= outage.lose != BATTERY


@compiled
def _run(
    plant: Plant, start_kwh: float, steps: _Steps, hours: Floats, ends: Floats, blind: bool
) -> Floats:
    battery_kw = np.empty(steps.most_kw.shape)
    for path in range(len(battery_kw)):
        energy = start_kwh
        for n in range(len(hours)):
            gain, draw = steps.charge_efficiency[path, n], steps.discharge_draw[path, n]
            least, most, power = (
                steps.least_kw[path, n],
                steps.most_kw[path, n],
                steps.power_kw[path, n],
            )
            worst = best = Reading(energy, least, most, power, gain, draw, hours[n])
            if blind:
                worst = Reading(energy, least, most, power, ends[0, n], ends[1, n], hours[n])
                best = Reading(energy, least, most, power, ends[2, n], ends[3, n], hours[n])
            aims = steps.target_kwh[path, n], steps.easy_kw[path, n], steps.sparing_kwh[path, n]
            walls = steps.floor_kwh[path, n], steps.ceiling_kwh[path, n]
            kw = keep_safe(follow_target(*aims, worst), *walls, plant, worst, best)
            energy += hours[n] * kw * (gain if kw > 0 else draw)
            battery_kw[path, n] = kw
    return battery_kw
