"""Whether a plan's nominal flows can be executed, what they cost, and how renewable they are."""

import numpy as np

from firmgrid.checker.findings import Finding, Gauge
from firmgrid.checker.physics.assets import Ability
from firmgrid.checker.physics.response import hourly_cost
from firmgrid.checker.physics.sets import nominal_values
from firmgrid.checker.physics.site import Site
from firmgrid.checker.rules.limits import balance_findings
from firmgrid.model.arrays import Floats

_NOMINAL = " in the nominal dispatch"


def examine_flows(site: Site) -> tuple[list[Finding], Floats, Floats]:
    """The margins, the cost per hour, and the grid flow."""
    problem, plan, values = site.problem, site.plan, nominal_values(site.problem)
    found, (flows_kw, running_kw) = [], plan.flows
    grid_kw, cost, dumpable_kw = np.zeros((3, problem.timeline.steps))
    spare_kw = flows_kw.sum(axis=0) - plan.charge_kw + plan.discharge_kw
    for at, able in enumerate(site.abilities(values)):
        kw, spare_kw = flows_kw[at], spare_kw - able.load_kw
        if at == problem.grid:
            grid_kw, cost = kw, cost + hourly_cost(kw, able.price, values.sell_per_kwh)
            found += balance_findings(site, kw - able.most_kw, able.least_kw - kw, _NOMINAL)
            continue
        cost = cost + able.price * kw + able.running * running_kw[at]
        dumpable_kw = dumpable_kw + able.min_load * running_kw[at]
        beyond_kw = np.maximum(kw - able.most_kw, able.least_kw - kw)
        if able.switches:
            beyond_kw = np.maximum(beyond_kw, _off_its_units_kw(site, at, able))
        if np.any(able.most_kw) or beyond_kw.any():
            found.append(site.grid.over(f"range of {problem.assets[at].name}{_NOMINAL}", beyond_kw))
    found.append(
        site.grid.over(f"balance{_NOMINAL}", np.maximum(-spare_kw, spare_kw - dumpable_kw))
    )
    return found + goal_findings(site), cost, grid_kw


def _off_its_units_kw(site: Site, place: int, able: Ability) -> Floats:
    """How far an asset is from whole running units, each between its minimum and its rating."""
    kw, running_kw = (table[place] for table in site.plan.flows)
    unit_kw = site.assets_kw[place] / site.units(place)
    whole_kw = np.clip(unit_kw * np.round(running_kw / (unit_kw or 1.0)), 0.0, able.most_kw)
    beyond_kw = [np.abs(running_kw - whole_kw), kw - running_kw, able.min_load * running_kw - kw]
    return np.asarray(np.max(beyond_kw, axis=0))


def goal_findings(site: Site) -> list[Finding]:
    problem = site.problem
    if problem.renewable_share is None:
        return []
    hours, load_kwh, other_kwh = problem.timeline.lengths_hours, 0.0, 0.0
    for able, kw in zip(site.abilities(nominal_values(problem)), site.plan.flows.kw, strict=True):
        load_kwh += float((hours * np.maximum(able.load_kw, 0.0)).sum())
        other_kwh += 0.0 if able.renewable else float((hours * np.maximum(kw, 0.0)).sum())
    excess_kwh = other_kwh - (1 - problem.renewable_share) * load_kwh
    return [Gauge("goal", "kWh", load_kwh).at("renewable share", excess_kwh)]
