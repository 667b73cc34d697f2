"""Run the controller along many paths at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading, after_kwh, follow_target, safe_kw
from firmgrid.feedback.control.outage_levels import OutageGuide
from firmgrid.feedback.corridor.walls import exact_walls
from firmgrid.feedback.curves import curves_of
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import BATTERY
from firmgrid.model.equations.power_limits import allowed_kw
from firmgrid.model.equations.storage import held_error_factor, planned_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Outage, Problem, Strikes
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes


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
    rules, bounds, kwh = problem.battery, problem.held or problem.battery, float(sizes.battery_kwh)
    curves = curves_of(rules, sizes)._replace(standby_kw=float(rules.standby_kw * (kwh > 0)))
    return Plant(bounds.soc_min * kwh, bounds.soc_max * kwh, curves, rules.soc_error * kwh)


class Simulator:
    """The controller of a schedule is told only the ranges of the efficiencies.

    A gauge with an error reads wrong by all of it, one way or the other, afresh in each step.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self._target_kwh, self._plant = (
            planned_kwh(problem, plan)[1:],
            plant_of(problem, plan.sizes),
        )
        self._gauge = np.random.default_rng(0)
        gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
        self._ends = np.stack([gain.low, draw.high, gain.high, draw.low], dtype=float)

    def __call__(self, paths: Scenario, strikes: Strikes | None = None) -> Floats:
        """The c − d at each step. Each quantity has a row for each path, or one row."""
        problem, plan, supply = self.problem, self.plan, Supply(self.problem, paths)
        assert plan.corridor is not None
        (least_kw, most_kw), easy_kw = allowed_kw(supply, plan.sizes), supply.room.at(plan.sizes)
        if problem.peaks and problem.grid is not None:
            easy_kw = supply.room_without(problem.grid).at(plan.sizes) + plan.import_cap_kw
        for at in supply.switching:  # A unit that the plan leaves off starts only for safety.
            idle_kw = plan.sizes.assets_kw[at] - plan.flows.running_kw[at]
            asset = problem.assets[at]
            easy_kw = easy_kw - idle_kw * (paths[asset.uptime.name] if asset.maintained else 1)
        levels = (
            self._target_kwh,
            plan.corridor.floor_kwh[1:],
            plan.corridor.ceiling_kwh[1:],
            -np.inf,
        )
        power_kw = plan.sizes.battery_kw * problem.battery.uptime(paths)
        powers = least_kw, most_kw, easy_kw, power_kw
        rows = np.zeros((1 if strikes is None else len(strikes.first), 1))
        parts = np.broadcast_arrays(
            rows, *levels, *powers, paths.charge_efficiency, paths.discharge_draw
        )
        steps = _Steps(*np.stack(parts[1:], dtype=float))
        if strikes is not None:
            self._strike(steps, paths, strikes)
        errors = np.zeros((0, 0))
        if self._plant.error_kwh:
            error_kwh = self._plant.error_kwh / (held_error_factor(problem) if problem.held else 1)
            errors = error_kwh * self._gauge.choice([-1.0, 1.0], steps.most_kw.shape)
        start_kwh, hours, blind = float(plan.initial_kwh), problem.lengths_hours, bool(problem.held)
        return _run(self._plant, start_kwh, steps, hours, self._ends, blind, errors)

    @cached_property
    def _guides(self) -> dict[Outage, OutageGuide]:
        walls = exact_walls(self.problem, self.plan.sizes)
        return {outage: OutageGuide(walls, outage) for outage in self.problem.outages}

    def _strike(self, steps: _Steps, paths: Scenario, strikes: Strikes) -> None:
        """In an outage the battery is kept as full as it can be without burning counted fuel."""
        outage, sizes = strikes.outage, self.plan.sizes
        supply = Supply(self.problem, paths, outage)
        resting_kw = supply.room_without(*self.problem.binding_tanks(outage)).at(sizes)
        powers = [
            np.broadcast_to(kw, steps.most_kw.shape)
            for kw in (*allowed_kw(supply, sizes), resting_kw)
        ]
        for path, (first, stop) in enumerate(zip(strikes.first, strikes.stop, strict=True)):
            floor, ceiling, sparing = self._guides[outage].levels(first)
            for table, values in zip(steps[:4], (ceiling, floor, ceiling, sparing), strict=True):
                table[path, first:stop] = values[: stop - first]
            for table, values in zip(steps[4:7], powers, strict=True):
                table[path, first:stop] = values[path, first:stop]
            steps.power_kw[path, first:stop] *= outage.lose != BATTERY


@compiled
def _run(
    plant: Plant,
    start_kwh: float,
    steps: _Steps,
    hours: Floats,
    ends: Floats,
    blind: bool,
    errors: Floats,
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
            read = energy + errors[path, n] if len(errors) else energy
            worst = best = Reading(read, least, most, power, gain, draw, hours[n])
            if blind:
                worst = Reading(read, least, most, power, ends[0, n], ends[1, n], hours[n])
                best = Reading(read, least, most, power, ends[2, n], ends[3, n], hours[n])
            aims = steps.target_kwh[path, n], steps.easy_kw[path, n], steps.sparing_kwh[path, n]
            walls = steps.floor_kwh[path, n], steps.ceiling_kwh[path, n]
            kw = safe_kw(follow_target(*aims, plant, worst), *walls, plant, worst, best)
            energy = after_kwh(kw, plant, Reading(energy, least, most, power, gain, draw, hours[n]))
            battery_kw[path, n] = kw
    return battery_kw
