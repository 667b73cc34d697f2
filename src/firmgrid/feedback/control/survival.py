"""How long the critical load can be served after a loss, from each start."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.supply import Supply


class _Steps(NamedTuple):
    """What a step stores with every generator at work, with those that have tanks at rest, and
    with those covering the deficit; and the fuel that the battery's rating forces.

    `full_kwh` is minus infinity where the load cannot be served at all.
    """

    full_kwh: Floats
    resting_kwh: Floats
    covering_kwh: Floats
    forced_kwh: Floats


def survival_hours(problem: Problem, sizes: Sizes, stored_kwh: Floats, outage: Outage) -> Floats:
    """The whole steps survived from each of `stored_kwh`, as hours, and at most `outage.hours`.

    Values are nominal, the horizon repeats, and fuel is used as well as it can be. Several tanks
    are drawn on in proportion to their contents.
    """
    supply, hours, rules = (
        Supply(problem, problem.nominal, outage),
        problem.lengths_hours,
        problem.battery,
    )
    tanks = {
        at: problem.assets[at].outage_kwh or 0.0
        for at in problem.installed(sizes).binding_tanks(outage)
    }
    rest_kw = supply.room_without(*tanks).at(sizes) + np.zeros(problem.steps)
    pace = [
        (supply.room.at(sizes) - supply.room_without(at).at(sizes)) / kwh
        for at, kwh in tanks.items()
        if kwh
    ]
    tank_kwh = sum(tanks.values())
    full_kw = rest_kw + (tank_kwh * np.min(np.broadcast_arrays(*pace), axis=0) if pace else 0.0)
    power_kw = sizes.battery_kw * supply.battery_uptime
    gain, draw = supply.values.charge_efficiency, supply.values.discharge_draw

    def stored(kw: Floats) -> Floats:
        return hours * np.where(kw > 0, gain, draw) * np.clip(kw, -power_kw, power_kw)

    steps = _Steps(
        np.where(full_kw + power_kw < -1e-6 - 1e-8 * sizes.battery_kw, -np.inf, stored(full_kw)),
        stored(rest_kw),
        stored(np.where(rest_kw > 0, rest_kw, np.minimum(full_kw, 0))),
        hours * np.maximum(-rest_kw - power_kw, 0),
    )
    plant = Plant(
        float(rules.soc_min * sizes.battery_kwh), float(rules.soc_max * sizes.battery_kwh)
    )
    lasts = _steps_with_energy(
        steps.full_kwh, plant, stored_kwh + 0.0, outage.steps(problem.timeline)
    )
    if tank_kwh:
        _cut_by_fuel(lasts, steps, plant, stored_kwh + 0.0, float(tank_kwh), gain.min(), draw.max())
    return np.asarray(lasts * problem.step_hours)


@compiled
def _steps_with_energy(gains_kwh: Floats, plant: Plant, stored_kwh: Floats, most: int) -> Ints:
    """A battery that fills lasts as long as one that is full then, which is worked out first."""
    total, least_kwh = len(gains_kwh), plant.min_kwh - 1e-6 - 1e-7 * plant.max_kwh
    end_from_full = np.full(total + most + 1, total + most)
    lasts = np.empty(total, np.int64)
    for start in range(total + most - 1, -1, -1):
        for from_full in range(0 if start < total else 1, 2):
            energy, end = plant.max_kwh if from_full else stored_kwh[start], start
            while end < start + most and end < total + most:
                energy += gains_kwh[end % total]
                if energy < least_kwh:
                    break
                end += 1
                if energy >= plant.max_kwh:
                    end = end_from_full[end]
                    break
            if from_full:
                end_from_full[start] = end
            else:
                lasts[start] = min(end - start, most)
    return lasts


@compiled
def _cut_by_fuel(
    lasts: Ints,
    steps: _Steps,
    plant: Plant,
    stored_kwh: Floats,
    tank_kwh: float,
    gain: float,
    draw: float,
) -> None:
    """End each run where its least fuel, as `corridor.tank` counts it, passes the tank."""
    for start in range(len(lasts)):
        resting = covering = stored_kwh[start]
        fuel_kwh = 0.0
        for count in range(lasts[start]):
            n = (start + count) % len(lasts)
            resting, covering = resting + steps.resting_kwh[n], covering + steps.covering_kwh[n]
            fuel_kwh += steps.forced_kwh[n] + max(plant.min_kwh - resting, 0.0) / draw
            fuel_kwh += max(plant.min_kwh - covering, 0.0) * (1 / gain - 1 / draw)
            resting = min(max(resting, plant.min_kwh), plant.max_kwh)
            covering = min(max(covering, plant.min_kwh), plant.max_kwh)
            if fuel_kwh > tank_kwh * (1 + 1e-7) + 1e-6:
                lasts[start] = count
                break
