"""The exact adversary for the limits: the worst path for each state-of-charge row."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.physics import energy_change_kwh, energy_kwh
from firmgrid.model.plan import Plan
from firmgrid.model.problem import FILL, Problem
from firmgrid.model.quantities import CHARGE, DRAW
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.energy_floor import energy_floor_kwh


def extreme_energy_kwh(
    problem: Problem, initial_kwh: float, charge_kw: Floats, discharge_kw: Floats, side: int
) -> Floats:
    """The least (DRAIN) or the most (FILL) that each of the N + 1 energies can be."""
    ranges, dt = problem.ranges, problem.lengths_hours
    nominal = energy_change_kwh(problem.nominal, charge_kw, discharge_kw, dt)
    nominal -= dt * problem.battery.drain_kw
    swing = _worst_prefixes(ranges.charge_efficiency, side * dt * charge_kw)
    swing += _worst_prefixes(ranges.discharge_draw, -side * dt * discharge_kw)
    return energy_kwh(initial_kwh, nominal) + side * swing


def _worst_prefixes(signal: Box, weights: Floats) -> Floats:
    """For each n, the most that Σ weights·(path − nominal) over the steps before n can be."""
    gains = weights * (Box.worst(signal, weights) - signal.nominal)
    totals = np.cumulative_sum(gains, include_initial=True)
    for steps, moves in signal.allowances():
        day = gains[steps]
        ranked = np.sort(np.tril(np.broadcast_to(day, (len(day), len(day)))), axis=1)[:, ::-1]
        within = totals[steps.start] + ranked @ np.clip(moves - np.arange(len(day)), 0, 1)
        totals[steps.stop + 1 :] += within[-1] - totals[steps.stop]
        totals[steps.start + 1 : steps.stop + 1] = within
    return totals


def breaches_kwh(problem: Problem, plan: Plan, side: int) -> Floats:
    """By how much each energy can pass its limit on `side`; negative where it cannot."""
    rules, capacity_kwh = problem.battery, plan.sizes.battery_kwh
    energy = extreme_energy_kwh(problem, plan.initial_kwh, plan.charge_kw, plan.discharge_kw, side)
    if side == FILL:
        return energy - rules.soc_max * capacity_kwh
    least_kwh: Floats = np.append(rules.soc_min * capacity_kwh, energy_floor_kwh(problem, plan))
    return least_kwh - energy


def breach_efficiencies(problem: Problem, plan: Plan, side: int, step: int) -> dict[str, Floats]:
    """Those in the set that push the energy before `step` furthest towards `side`."""
    before, ranges = np.arange(problem.steps) < step, problem.ranges
    return {
        CHARGE.name: ranges.charge_efficiency.worst(side * plan.charge_kw * before),
        DRAW.name: ranges.discharge_draw.worst(-side * plan.discharge_kw * before),
    }
