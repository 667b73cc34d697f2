"""How a battery's powers move its energy, on its true curves. docs/battery.md has the equations."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.battery import Battery
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.wear.ageing import Fade, fade, lfp_first_year_loss


def inverter_efficiency(battery: Battery, rating_kw: float, kw: Floats) -> Floats | float:
    if not battery.loss_curve:
        return 1.0
    shares, efficiencies = np.array(battery.loss_curve).T
    return np.asarray(np.interp(np.abs(kw), rating_kw * shares, efficiencies))


def storing_hours(problem: Problem) -> Floats:
    """Each step's length, less what leaks away of the energy that the step itself stores."""
    hours, leak = problem.lengths_hours, problem.battery.leak_per_hour
    return -np.expm1(-leak * hours) / leak if leak else hours


def planned_kwh(problem: Problem, plan: Plan) -> Floats:
    """The N + 1 energies at nominal values: dE/dt = ηc·η·c − ρ·d/η − standby − k·E."""
    battery, values, hours = problem.battery, problem.nominal, problem.lengths_hours
    inverter = inverter_efficiency(battery, plan.sizes.battery_kw, plan.battery_kw)
    stored_kw = values.charge_efficiency * inverter * plan.charge_kw
    stored_kw -= values.discharge_draw / inverter * plan.discharge_kw
    stored_kw -= battery.standby_kw * (plan.sizes.battery_kwh > 0)
    if not (leak := battery.leak_per_hour):
        return plan.initial_kwh + np.cumulative_sum(hours * stored_kw, include_initial=True)
    kept = np.exp(-leak * np.cumulative_sum(hours, include_initial=True))
    added_kwh = storing_hours(problem) * stored_kw / kept[1:]
    return np.asarray(
        kept * (plan.initial_kwh + np.cumulative_sum(added_kwh, include_initial=True))
    )


def held_error_factor(problem: Problem) -> float:
    """How much a gauge's error grows under a held power, which may overshoot as it corrects."""
    ends = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
    spread = min(max(float(np.nanmax(box.high / box.low)) for box in ends) - 1, 0.9)
    return (1 + spread) / (1 - spread)


def terminal_cost(problem: Problem, capacity_kwh: float, final_kwh: float) -> float:
    """What ending with `final_kwh` adds to the cost."""
    if (wish := problem.battery.terminal_cost) is None:
        return 0.0
    return problem.bill_weight * wish.per_kwh * max(wish.soc * capacity_kwh - final_kwh, 0.0)


def ending_cost(problem: Problem, plan: Plan) -> float:
    """The terminal cost of the plan's nominal path."""
    if problem.battery.terminal_cost is None:
        return 0.0
    return terminal_cost(problem, plan.sizes.battery_kwh, planned_kwh(problem, plan)[-1])


def plan_fade(problem: Problem, plan: Plan) -> Fade:
    """The capacity that a battery which ages keeps, if every year is run like the plan."""
    ageing, capacity_kwh = problem.battery.ageing, problem.battery.health * plan.sizes.battery_kwh
    assert ageing is not None
    if ageing.end_capacity is not None or not capacity_kwh:
        return fade(ageing)
    socs = planned_kwh(problem, plan) / capacity_kwh
    return fade(ageing, lfp_first_year_loss(socs, problem.lengths_hours, ageing.temperature_c))
