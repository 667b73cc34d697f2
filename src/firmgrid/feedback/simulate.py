"""Run the controller along many paths at once."""

import numpy as np
from numba.extending import register_jitable

from firmgrid.compiled import compiled
from firmgrid.feedback.controller import Plant, Reading, follow_target, keep_safe, power_to_kw
from firmgrid.model.arrays import Floats
from firmgrid.model.physics import energy_change_kwh, energy_kwh
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes

for _function in (power_to_kw, keep_safe, follow_target):
    register_jitable(_function)


def plant_of(problem: Problem, sizes: Sizes) -> Plant:
    bounds = problem.held or problem.battery
    return Plant(
        min_kwh=float(bounds.soc_min * sizes.battery_kwh),
        max_kwh=float(bounds.soc_max * sizes.battery_kwh),
        power_kw=float(sizes.battery_kw),
        import_limit_kw=float(problem.import_limit_kw),
        export_limit_kw=float(problem.export_limit_kw),
        curtail=bool(problem.curtail),
    )


def simulate(problem: Problem, plan: Plan, paths: Scenario) -> Floats:
    """The controller's c − d at each step. Each quantity has a row for each path, or one row.

    The controller of a schedule is told only the ranges of the efficiencies.
    """
    assert plan.corridor is not None
    change = energy_change_kwh(
        problem.nominal, plan.charge_kw, plan.discharge_kw, problem.lengths_hours
    )
    target_kwh = energy_kwh(plan.initial_kwh, change)
    measured = (paths.load_kw, paths.pv_per_kw, paths.charge_efficiency, paths.discharge_draw)
    table = np.stack(np.broadcast_arrays(*map(np.atleast_2d, measured)), dtype=float)
    table[1] *= plan.sizes.pv_kw
    levels = np.stack([target_kwh, *plan.corridor], dtype=float)
    caps_kw = np.array(plan.import_cap_kw, dtype=float)
    gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
    ends = np.stack([gain.low, draw.high, gain.high, draw.low], dtype=float)
    plant, blind = plant_of(problem, plan.sizes), problem.held is not None
    return _run(plant, levels, caps_kw, table, problem.lengths_hours, ends, blind)


@compiled
def _run(
    plant: Plant,
    levels: Floats,
    caps_kw: Floats,
    table: Floats,
    hours: Floats,
    ends: Floats,
    blind: bool,
) -> Floats:
    battery_kw = np.empty(table.shape[1:])
    for path in range(table.shape[1]):
        energy = levels[0, 0]
        for n in range(table.shape[2]):
            gain, draw = table[2, path, n], table[3, path, n]
            load_kw, pv_kw = table[0, path, n], table[1, path, n]
            worst = best = Reading(energy, load_kw, pv_kw, gain, draw, hours[n])
            if blind:
                worst = Reading(energy, load_kw, pv_kw, ends[0, n], ends[1, n], hours[n])
                best = Reading(energy, load_kw, pv_kw, ends[2, n], ends[3, n], hours[n])
            wanted_kw = follow_target(levels[0, n + 1], caps_kw[n], worst)
            kw = keep_safe(wanted_kw, levels[1, n + 1], levels[2, n + 1], plant, worst, best)
            energy += hours[n] * kw * (gain if kw > 0 else draw)
            battery_kw[path, n] = kw
    return battery_kw
