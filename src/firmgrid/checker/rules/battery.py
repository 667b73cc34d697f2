"""What a real battery asks of a plan beside its bounds: its powers, a reserve, and its age."""

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.physics.site import Site
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Scenario
from firmgrid.model.wear.ageing import fade, lfp_first_year_loss


def power_findings(
    site: Site, short: Scenario, surplus: Scenario, highest_kwh: Floats
) -> list[Finding]:
    """The plan's own powers, with the least output and the least load that they may meet."""
    rules, plan, found = site.problem.battery, site.plan, []
    if rules.charge_kw is not None or not rules.charge_from_grid:
        found.append(
            site.logic.over("limit on charging", plan.charge_kw - site.window_kw(short)[0])
        )
    if not rules.export_to_grid:
        beyond_kw = plan.discharge_kw - site.window_kw(surplus)[1]
        found.append(site.logic.over("ban on export from the battery", beyond_kw))
    if site.cells.tapers:
        beyond_kw = plan.charge_kw - site.cells.taper_kw(highest_kwh[1:])
        found.append(site.logic.over("charging taper", beyond_kw))
    if (shared := site.problem.place(rules.shares_with or "")) is not None:
        passed_kw = plan.flows.kw[shared] + plan.discharge_kw - plan.charge_kw
        found.append(site.logic.over("rating of the shared inverter", passed_kw - site.power_kw))
    return found


def reserve_kwh(site: Site) -> Floats:
    rules = site.problem.battery
    socs = rules.health * site.problem.ranges["soc_reserve"].nominal + rules.soc_error
    return np.minimum(socs, rules.soc_max) * site.capacity_kwh


def reserve_findings(site: Site, lowest_kwh: Floats) -> list[Finding]:
    """The reserve holds at both ends of its steps, but a start that is given is as it is."""
    rules = site.problem.battery
    if not rules.reserved:
        return []
    begun_kwh = np.append(
        lowest_kwh[0] if rules.soc_initial == "free" else np.inf, lowest_kwh[1:-1]
    )
    return [site.soc.over("reserve", reserve_kwh(site) - np.minimum(begun_kwh, lowest_kwh[1:]))]


def ageing_findings(site: Site, energy_kwh: Floats) -> list[Finding]:
    """The capacity for which the plan is proven must outlast its own dispatch."""
    rules, hours = site.problem.battery, site.problem.timeline.lengths_hours
    if (ageing := rules.ageing) is None or site.capacity_kwh <= 0:
        return []
    loss = 0.0
    if ageing.end_capacity is None:
        socs = energy_kwh / (rules.health * site.capacity_kwh)
        loss = lfp_first_year_loss(socs, hours, ageing.temperature_c)
    missing = min(ageing.least, rules.health) - fade(ageing, loss).least
    return [site.soc.at("capacity in the battery's worst year", missing * site.capacity_kwh)]
