"""One step's terms, and all that operation knows of the battery's physics."""

from typing import NamedTuple

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Reading
from firmgrid.feedback.curves import Curves, Step, step_of
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.storage import storing_hours
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.sizes import Sizes


class Terms(NamedTuple):
    """One row of a table: what a step costs per kWh, what the battery can do, and for how long.

    The cheapest power is found at the efficiencies to expect, and made safe for their ends.
    On an island, `buy` is the price of the cheapest supply that is not free.
    """

    buy: float
    sell: float
    wear: float
    cap_kw: float
    over_cap: float
    breach: float
    charge_efficiency: float
    discharge_draw: float
    worst_efficiency: float
    worst_draw: float
    best_efficiency: float
    best_draw: float
    power_kw: float
    hours: float


@compiled
def terms_at(table: Floats, n: int) -> Terms:
    r = table[n]
    return Terms(
        r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11], r[12], r[13]
    )


@compiled
def readings(
    energy_kwh: float, least_kw: float, most_kw: float, terms: Terms
) -> tuple[Reading, Reading, Reading]:
    """One measurement at the expected, the worst and the best efficiencies."""
    e, kw, hours = energy_kwh, terms.power_kw, terms.hours
    return (
        Reading(e, least_kw, most_kw, kw, terms.charge_efficiency, terms.discharge_draw, hours),
        Reading(e, least_kw, most_kw, kw, terms.worst_efficiency, terms.worst_draw, hours),
        Reading(e, least_kw, most_kw, kw, terms.best_efficiency, terms.best_draw, hours),
    )


@inlined
def step_at(curves: Curves, terms: Terms) -> Step:
    """At the efficiencies to expect."""
    return step_of(curves, terms.charge_efficiency, terms.discharge_draw, terms.hours)


def drift_kwh(problem: Problem, sizes: Sizes, side: int) -> Floats:
    """What each step loses at rest: in a shortage as if full, and in a surplus as if empty."""
    rules, hours = problem.battery, problem.lengths_hours
    drain_kw = rules.standby_kw * (sizes.battery_kwh > 0)
    if not rules.leak_per_hour:
        return hours * drain_kw
    fullest_kwh = max(rules.soc_max, 1.1) * sizes.battery_kwh * (side == DRAIN)
    return storing_hours(problem) * (drain_kw + rules.leak_per_hour * fullest_kwh)
