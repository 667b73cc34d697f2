"""The equations of docs/model.md, for given values. Power is AC kW; import is positive."""

from typing import NamedTuple

import numpy as np

from firmgrid.model import billing
from firmgrid.model.arrays import Floats
from firmgrid.model.assets import User
from firmgrid.model.billing.peaks import metered_kw
from firmgrid.model.equations.supply import Supply, offered_kw
from firmgrid.model.plan import Flows
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes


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


def grid_kw(problem: Problem, flows: Flows) -> Floats:
    """Import less export; 0 on an island."""
    return np.zeros(flows.kw.shape[1:]) if problem.grid is None else flows.kw[problem.grid]


def spare_kw(supply: Supply, flows: Flows, battery_kw: Floats) -> Floats:
    """Output less use: what is dumped, or if negative what an island leaves unserved."""
    spare: Floats = flows.kw.sum(axis=0) - supply.load_kw - battery_kw
    return spare


def costs_per_hour(supply: Supply, sizes: Sizes, flows: Flows) -> Floats:
    """What each asset's flow costs, a row each. Flow past a limit is billed like any other."""
    costs = np.zeros(flows.kw.shape)
    for at in range(len(costs)):
        offers = [offer for place, offer in supply.flexible() if place == at]
        running = flows.running_kw[at] / sizes.assets_kw[at] if sizes.assets_kw[at] else 0.0
        left_kw = np.maximum(flows.kw[at], 0)
        for offer in offers:
            if offer.role == "take":
                costs[at] += offer.price * np.minimum(flows.kw[at], 0)
                continue
            on_kw = offered_kw(at, offer, sizes) * running
            used_kw = left_kw if offer is offers[-1] else np.minimum(left_kw, on_kw)
            costs[at] += offer.price * used_kw + offer.standing * on_kw
            left_kw = left_kw - used_kw
    return costs


class Bill(NamedTuple):
    """The grid's supplier gets all but `wear`, `shedding` and `fuel`, which has running costs."""

    energy: float
    demand: float
    wear: float
    fuel: float = 0.0
    shedding: float = 0.0
    fixed: float = 0.0
    minimum: float = 0.0

    @property
    def total(self) -> float:
        return sum(self)


def peaks_kw(problem: Problem, net_kw: Floats) -> Floats:
    """The billed import of each of `problem.peaks`."""
    import_kw = metered_kw(problem.costing, net_kw)
    return np.array([import_kw[peak.spans].max() for peak in problem.peaks])


def reached_caps_kw(problem: Problem, net_kw: Floats) -> Floats:
    """Caps that allow `net_kw`, and nothing that would raise one of its peaks."""
    return problem.import_caps_kw(peaks_kw(problem, net_kw), np.maximum(net_kw, 0.0))


def grid_bill(problem: Problem, values: Scenario, net_kw: Floats) -> billing.Bill:
    """What the supplier charges in each month."""
    return billing.bill(net_kw, values.buy_per_kwh, values.sell_per_kwh, problem.billing)


def bill(
    supply: Supply, sizes: Sizes, flows: Flows, discharge_kw: Floats, as_invoiced: bool = False
) -> Bill:
    """What the horizon costs to run. Unless `as_invoiced`, monthly amounts have their weight."""
    problem, values, dt = supply.problem, supply.values, supply.problem.lengths_hours
    tariff = problem.billing if as_invoiced else problem.costing
    months = billing.bill(grid_kw(problem, flows), values.buy_per_kwh, values.sell_per_kwh, tariff)
    costs = (dt * costs_per_hour(supply, sizes, flows)).sum(axis=1)
    users = problem.of_kind(User)
    return Bill(
        **{part: float(amounts.sum()) for part, amounts in months._asdict().items()},
        wear=problem.battery.wear_per_kwh * float((dt * discharge_kw).sum()),
        fuel=float(sum(c for at, c in enumerate(costs) if at != problem.grid and at not in users)),
        shedding=float(costs[list(users)].sum()),
    )


def total_cost(problem: Problem, sizes: Sizes, horizon_bill: float) -> float:
    owning = float(problem.size_costs @ sizes.vector) - problem.sunk_cost
    owning += sum(item.cost for item in problem.purchases if item.made(sizes.vector))
    return owning + problem.bill_weight * horizon_bill


def load_kwh(supply: Supply) -> float:
    """The energy against which the renewable share is counted."""
    positive = (np.maximum(o.kw, 0) for _, o in supply.offers if o.role == "load")
    return sum(float(np.sum(supply.problem.lengths_hours * kw)) for kw in positive)


def fossil_kw(supply: Supply, flows: Flows) -> Floats:
    """What is generated, imported or shed."""
    places = {at for at, o in supply.flexible() if o.role == "supply" and not o.renewable}
    return np.asarray(np.maximum(flows.kw[sorted(places)], 0).sum(axis=0))


def fossil_kwh(supply: Supply, flows: Flows) -> float:
    return float((supply.problem.lengths_hours * fossil_kw(supply, flows)).sum())


def renewable_share(supply: Supply, flows: Flows) -> float | None:
    total_kwh = load_kwh(supply)
    return 1 - fossil_kwh(supply, flows) / total_kwh if total_kwh else None
