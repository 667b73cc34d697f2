"""The exact check of a feedback plan: a corridor that a controller can always stay in."""

import math
from dataclasses import replace

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.physics.money import Ledger
from firmgrid.checker.physics.sets import nominal_values
from firmgrid.checker.physics.site import Site
from firmgrid.checker.rules.battery import ageing_findings, power_findings, reserve_findings
from firmgrid.checker.rules.flows import examine_flows
from firmgrid.checker.rules.held_power import held_in_corridor
from firmgrid.checker.rules.limits import balance_findings
from firmgrid.checker.rules.outages import outage_findings
from firmgrid.checker.verdict import Bands
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.wear.worst_year import worst_year


def examine_corridor(site: Site, corridor: Corridor) -> tuple[list[Finding], float, Bands]:
    """The margins of the corridor and the nominal dispatch, the nominal cost, and the bands."""
    problem, plan = site.problem, site.plan
    floor_kwh, ceiling_kwh = corridor
    energy_kwh = site.planned_kwh(nominal_values(problem))
    outside_kwh = np.maximum(floor_kwh - energy_kwh, energy_kwh - ceiling_kwh)
    flow_findings, rates, grid_kw = examine_flows(site)
    found = [
        *_safety(site, corridor),
        site.soc.over("corridor around the nominal dispatch", outside_kwh),
        *flow_findings,
        *power_findings(site, nominal_values(problem), nominal_values(problem), energy_kwh),
        *_ending(site, corridor, energy_kwh),
        *_worst_year(site),
        *ageing_findings(site, energy_kwh),
    ]
    low_kw, high_kw = (
        np.clip(responder.to(plan.charge_kw - plan.discharge_kw).grid_kw, *responder.grid[1:3])
        for responder in map(site.responder, (site.surplus, site.short))
    )
    ledger = Ledger(problem, plan.sizes)
    cost = ledger.total(
        ledger.over_time(rates), grid_kw, plan.discharge_kw, nominal_values(problem)
    )
    cost += ledger.ending(energy_kwh[-1])
    band_kw = np.minimum(low_kw, grid_kw), grid_kw, np.maximum(high_kw, grid_kw)
    return found, float(cost), Bands(floor_kwh, energy_kwh, ceiling_kwh, *band_kw)


def _safety(site: Site, corridor: Corridor) -> list[Finding]:
    return [
        *outage_findings(site, corridor),
        *_invariance(site, corridor),
        site.soc.over("minimum state of charge", site.min_kwh - corridor.floor_kwh),
        site.soc.over("maximum state of charge", corridor.ceiling_kwh - site.max_kwh),
        *reserve_findings(site, corridor.floor_kwh),
    ]


def _worst_year(site: Site) -> list[Finding]:
    """The same proof for the corridor of the battery at its least capacity."""
    if (corridor := site.plan.worn) is None:
        return []
    worn = Site(*worst_year(site.problem, site.plan))
    start_kwh = worn.plan.initial_kwh
    outside_kwh = max(corridor.floor_kwh[0] - start_kwh, start_kwh - corridor.ceiling_kwh[0])
    found = [
        *_safety(worn, corridor),
        worn.soc.at("corridor around the start", outside_kwh, 0),
        *_ending(worn, corridor, np.full(2, start_kwh)),
    ]
    return [
        item._replace(margin=replace(item.margin, limit=f"{item.margin.limit}, when aged"))
        for item in found
        if item.margin.kind == "soc"
    ]


def _reach_kwh(site: Site, corridor: Corridor) -> tuple[Floats, Floats]:
    """The most that a step can gain from the floor, and the least that it must from the ceiling."""
    (floor_kwh, ceiling_kwh), cells = corridor, site.cells
    most_kw, least_kw = site.forced_kw()
    if cells.tapers:
        most_kw = np.minimum(most_kw, cells.taper_kw(floor_kwh[1:]))
    if cells.tapers and site.problem.held:
        # A power that is sure to reach the floor ends higher at the best efficiency.
        sure_kwh, best_kwh = (cells.moved_kwh(end, most_kw) for end in (site.short, site.surplus))
        most_kw = np.minimum(most_kw, cells.taper_kw(floor_kwh[1:] + best_kwh - sure_kwh))
    return (
        cells.moved_kwh(site.short, most_kw) - cells.leaked_kwh(floor_kwh[:-1]),
        cells.moved_kwh(site.surplus, least_kw) - cells.leaked_kwh(ceiling_kwh[:-1]),
    )


def _invariance(site: Site, corridor: Corridor) -> list[Finding]:
    """From any energy in the corridor, some power keeps the balance and stays inside.

    Energy rises with power, so the floor in a shortage and the ceiling in a surplus decide.
    """
    floor_kwh, ceiling_kwh = corridor
    (short_kw, over_kw), (most_kwh, least_kwh) = site.beyond_kw(), _reach_kwh(site, corridor)
    if site.cells.tapers:
        taper_kw = site.cells.taper_kw(ceiling_kwh[:-1] + least_kwh)
        over_kw = np.maximum(over_kw, site.responder(site.surplus).surplus_kw - taper_kw)
    needed = bool((most_kwh < 0).any() or (least_kwh > 0).any())
    return [
        *balance_findings(site, short_kw, over_kw),
        site.soc.over("usable capacity of the battery", floor_kwh - ceiling_kwh, telling=needed),
        site.soc.over("floor of the corridor", _piled_up(np.diff(floor_kwh) - most_kwh), 1),
        site.soc.over("ceiling of the corridor", _piled_up(least_kwh - np.diff(ceiling_kwh)), 1),
        *held_in_corridor(site, corridor, most_kwh, least_kwh),
    ]


def _piled_up(excess_kwh: Floats) -> Floats:
    """The largest sum of a run that ends at each step, so that tolerances cannot add up."""
    sums = np.cumulative_sum(excess_kwh, include_initial=True)
    return np.asarray(sums[1:] - np.minimum.accumulate(sums[:-1]))


def _ending(site: Site, corridor: Corridor, energy_kwh: Floats) -> list[Finding]:
    floor_kwh, ceiling_kwh = corridor
    last = len(floor_kwh) - 1
    if site.periodic:
        beyond_kwh = max(floor_kwh[0] - floor_kwh[-1], ceiling_kwh[-1] - ceiling_kwh[0])
        return [
            site.soc.at("final state of charge", energy_kwh[0] - energy_kwh[-1], last),
            site.soc.at("return of the corridor to its start", beyond_kwh, last),
        ]
    if math.isfinite(site.final_kwh):
        return [site.soc.at("final state of charge", site.final_kwh - floor_kwh[-1], last)]
    return []
