"""The capacity that a plan's battery keeps."""

from dataclasses import dataclass

from firmgrid.model.equations.storage import plan_fade
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.text import number


@dataclass(frozen=True)
class Capacities:
    """Shares of the capacity when new. The plan is costed at one, and proven for another."""

    capacity_by_year: list[float]
    costed_capacity: float
    proven_capacity: float


def capacities(problem: Problem, plan: Plan) -> Capacities | None:
    battery = problem.battery
    if battery.ageing is None or not plan.sizes.battery_kwh:
        return None
    proven = min(battery.ageing.least, battery.health)
    return Capacities(plan_fade(problem, plan).by_year, battery.health, proven)


def ageing_words(kept: Capacities, capacity_kwh: float) -> str:
    proven, costed = kept.proven_capacity, kept.costed_capacity
    mean = f", and the cost for its mean of {costed:.1%}" * (costed > proven)
    return (
        f"the proof is for the battery's worst year, with {proven:.1%} of its capacity "
        f"({number(proven * capacity_kwh)} kWh){mean}"
    )
