"""What a plan gains from ending emptier than it began, when its horizon repeats for a lifetime."""

import numpy as np

from firmgrid.case import Case
from firmgrid.model.equations.storage import planned_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.text import money, number


def spent_charge_notes(case: Case, plan: Plan | None) -> list[str]:
    problem = case.problem
    if plan is None or problem.economics.basis != "lifetime":
        return []
    values, spent_kwh = problem.nominal, plan.initial_kwh - float(planned_kwh(problem, plan)[-1])
    if spent_kwh <= 1e-6 * plan.sizes.battery_kwh + 1e-9:
        return []
    worth = problem.bill_weight * spent_kwh * _usual_price(problem) / values.discharge_draw.mean()
    return [
        f"battery.soc_final lets the battery end {number(spent_kwh)} kWh emptier than it began, "
        "and the lifetime counts that free energy each time the horizon repeats. At the mean "
        f'price it is worth {money(worth, case.currency)}. Set soc_final = "initial" to pay for it.'
    ]


def _usual_price(problem: Problem) -> float:
    """The grid's, or an island's cheapest that is not free."""
    if problem.grid is not None:
        return float(problem.nominal.buy_per_kwh.mean())
    offers = Supply(problem, problem.nominal, relaxed=True).flexible()
    return min(filter(None, (float(np.mean(offer.price)) for _, offer in offers)), default=0.0)
