"""What a plan gains from ending emptier than it began, when its horizon repeats for a lifetime."""

from firmgrid.case import Case
from firmgrid.model.physics import energy_change_kwh
from firmgrid.model.plan import Plan
from firmgrid.text import money, number


def spent_charge_notes(case: Case, plan: Plan | None) -> list[str]:
    problem = case.problem
    if plan is None or problem.economics.basis != "lifetime":
        return []
    values = problem.nominal
    change_kwh = energy_change_kwh(values, plan.charge_kw, plan.discharge_kw, problem.step_hours)
    spent_kwh = -float(change_kwh.sum())
    if spent_kwh <= 1e-6 * plan.sizes.battery_kwh + 1e-9:
        return []
    worth = (
        problem.bill_weight * spent_kwh * float((values.buy_per_kwh / values.discharge_draw).mean())
    )
    return [
        f"battery.soc_final lets the battery end {number(spent_kwh)} kWh emptier than it began, "
        "and the lifetime counts that free energy each time the horizon repeats. At the mean "
        f'price it is worth {money(worth, case.currency)}. Set soc_final = "initial" to pay for it.'
    ]
