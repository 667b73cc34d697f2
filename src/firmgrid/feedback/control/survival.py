"""How long the critical load can be served after a loss, from each start."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.feedback.curves import AT, after_kwh, step_of, tapered_kw
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations.power_limits import power_limits, power_window_kw
from firmgrid.model.equations.storage import inverter_efficiency, storing_hours
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes


class _Steps(NamedTuple):
    """What a step stores with every generator at work, with those that have tanks at rest, and
    with those covering the deficit; and the fuel that the battery's rating forces.

    `full_kwh` is minus infinity where the load cannot be served at all. It takes `full_kw`, and
    the step keeps the share `kept` of its first energy.
    """

    full_kwh: Floats
    resting_kwh: Floats
    covering_kwh: Floats
    forced_kwh: Floats
    full_kw: Floats
    charge_efficiency: Floats
    hours: Floats
    kept: Floats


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
    (charge_kw, power_kw), plant = power_window_kw(supply, sizes), plant_of(problem, sizes)
    gain, draw = supply.values.charge_efficiency, supply.values.discharge_draw

    def stored(kw: Floats) -> Floats:
        kw = np.clip(kw, -power_kw, charge_kw)
        inverter = inverter_efficiency(rules, sizes.battery_kw, kw)
        rate_kw = np.where(kw > 0, gain * inverter, draw / inverter) * kw
        return np.asarray(storing_hours(problem) * (rate_kw - plant.curves.standby_kw))

    lacking_kw = -full_kw - power_kw
    if through := power_limits(supply).through_inverter:
        lacking_kw = np.maximum(lacking_kw, through.at(sizes) - sizes.battery_kw)
    steps = _Steps(
        np.where(lacking_kw > 1e-6 + 1e-8 * sizes.battery_kw, -np.inf, stored(full_kw)),
        stored(rest_kw),
        stored(np.where(rest_kw > 0, rest_kw, np.minimum(full_kw, 0))),
        hours * np.maximum(-rest_kw - power_kw, 0),
        np.minimum(full_kw, charge_kw),
        gain + 0.0,
        hours,
        np.exp(-rules.leak_per_hour * hours),
    )
    lasts = _steps_with_energy(steps, plant, stored_kwh + 0.0, outage.steps(problem.timeline))
    if tank_kwh:
        losses = gain.min() * rules.worst_efficiency, draw.max() / rules.worst_efficiency
        _cut_by_fuel(lasts, steps, plant, stored_kwh + 0.0, float(tank_kwh), *losses)
    return np.asarray(lasts * problem.step_hours)


@inlined
def _next_kwh(steps: _Steps, plant: Plant, n: int, energy_kwh: float) -> float:
    next_kwh, taper = steps.kept[n] * energy_kwh + steps.full_kwh[n], plant.curves.taper
    if not taper.shape[1] or steps.full_kw[n] <= 0 or next_kwh <= taper[AT, 0]:
        return float(next_kwh)
    step = step_of(plant.curves, steps.charge_efficiency[n], 1.0, steps.hours[n])
    kw = tapered_kw(plant.curves, step, energy_kwh, steps.full_kw[n])
    return after_kwh(plant.curves, step, energy_kwh, kw)


@compiled
def _steps_with_energy(steps: _Steps, plant: Plant, stored_kwh: Floats, most: int) -> Ints:
    """A battery that fills lasts as long as one that is full then, which is worked out first."""
    total, least_kwh = len(steps.kept), plant.min_kwh - 1e-6 - 1e-7 * plant.max_kwh
    end_from_full = np.full(total + most + 1, total + most)
    lasts = np.empty(total, np.int64)
    for start in range(total + most - 1, -1, -1):
        for from_full in range(0 if start < total else 1, 2):
            energy, end = plant.max_kwh if from_full else stored_kwh[start], start
            while end < start + most and end < total + most:
                energy = _next_kwh(steps, plant, end % total, energy)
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
            resting = steps.kept[n] * resting + steps.resting_kwh[n]
            covering = steps.kept[n] * covering + steps.covering_kwh[n]
            fuel_kwh += steps.forced_kwh[n] + max(plant.min_kwh - resting, 0.0) / draw
            fuel_kwh += max(plant.min_kwh - covering, 0.0) * (1 / gain - 1 / draw)
            resting = min(max(resting, plant.min_kwh), plant.max_kwh)
            covering = min(max(covering, plant.min_kwh), plant.max_kwh)
            if fuel_kwh > tank_kwh * (1 + 1e-7) + 1e-6:
                lasts[start] = count
                break
