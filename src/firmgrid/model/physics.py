"""The equations of docs/model.md, for given values. Power is AC kW; import is positive."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario


def energy_change_kwh(
    values: Scenario, charge_kw: Floats, discharge_kw: Floats, hours: Floats | float
) -> Floats:
    """E[n+1] − E[n] = dt·(ηc·c − ρ·d)."""
    stored_kw = values.charge_efficiency * charge_kw - values.discharge_draw * discharge_kw
    return hours * stored_kw


def energy_kwh(initial_kwh: float, change_kwh: Floats) -> Floats:
    """The N + 1 energies that N changes give."""
    return initial_kwh + np.cumulative_sum(change_kwh, include_initial=True)


def power_kw(values: Scenario, change_kwh: Floats, hours: Floats | float) -> Floats:
    """The c − d that gives each change without charging and discharging at once."""
    factor = np.where(change_kwh > 0, values.charge_efficiency, values.discharge_draw)
    return change_kwh / (hours * factor)


def cost_per_hour(values: Scenario, net_kw: Floats) -> Floats:
    """buy·import − sell·export."""
    return np.where(net_kw > 0, values.buy_per_kwh, values.sell_per_kwh) * net_kw


def net_kw(
    problem: Problem, values: Scenario, pv_kw: float, battery_kw: Floats, cap_kw: Floats | float
) -> Floats:
    """net = load − s·pv + curtailed + c − d, with the cheapest curtailment in each step.

    Curtailment keeps the export limit where it can, and never lifts import above `cap_kw`.
    """
    all_used = values.load_kw - pv_kw * values.pv_per_kw + battery_kw
    if not problem.curtail:
        return all_used
    none_used = values.load_kw + battery_kw
    lowest = np.minimum(np.maximum(all_used, -problem.export_limit_kw), none_used)
    highest = np.maximum(np.minimum(none_used, cap_kw), lowest)
    # Cost is linear on each side of zero. Ties go to the least curtailment.
    best = lowest
    for other in (np.clip(0.0, lowest, highest), highest):
        best = np.where(cost_per_hour(values, other) < cost_per_hour(values, best), other, best)
    return best


def over_time(problem: Problem, per_hour: Floats) -> float:
    """Σ dt·x: kWh from kW, or money from money per hour."""
    return float((problem.lengths_hours * per_hour).sum())


class Bill(NamedTuple):
    energy: float
    demand: float
    wear: float

    @property
    def total(self) -> float:
        return self.energy + self.demand + self.wear


def peaks_kw(problem: Problem, net_kw: Floats) -> Floats:
    """The billed import of each of `problem.peaks`."""
    return np.array([max(net_kw[peak.steps].max(), 0.0) for peak in problem.peaks])


def bill(problem: Problem, values: Scenario, net_kw: Floats, discharge_kw: Floats) -> Bill:
    """What the horizon costs to run."""
    rates = np.array([peak.cost_per_kw for peak in problem.peaks])
    return Bill(
        energy=over_time(problem, cost_per_hour(values, net_kw)),
        demand=float(rates @ peaks_kw(problem, net_kw)),
        wear=problem.battery.wear_per_kwh * over_time(problem, discharge_kw),
    )


def total_cost(problem: Problem, sizes: tuple[float, float, float], horizon_bill: float) -> float:
    return float(problem.economics.size_costs() @ sizes) + problem.bill_weight * horizon_bill
