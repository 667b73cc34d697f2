"""The exact check of a feedback plan: a corridor that a controller can always stay in."""

import math

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.flows import examine_flows
from firmgrid.checker.held_power import held_in_corridor
from firmgrid.checker.limits import balance_findings
from firmgrid.checker.money import Ledger
from firmgrid.checker.outages import outage_findings
from firmgrid.checker.sets import nominal_values
from firmgrid.checker.site import Site
from firmgrid.checker.verdict import Bands
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor


def examine_corridor(site: Site, corridor: Corridor) -> tuple[list[Finding], float, Bands]:
    """The margins of the corridor and the nominal dispatch, the nominal cost, and the bands."""
    problem, plan = site.problem, site.plan
    floor_kwh, ceiling_kwh = corridor
    energy_kwh = site.planned_kwh(nominal_values(problem))
    outside_kwh = np.maximum(floor_kwh - energy_kwh, energy_kwh - ceiling_kwh)
    flow_findings, rates, grid_kw = examine_flows(site)
    found = [
        *outage_findings(site, corridor),
        *_invariance(site, corridor),
        site.soc.over("minimum state of charge", site.min_kwh - floor_kwh),
        site.soc.over("maximum state of charge", ceiling_kwh - site.max_kwh),
        site.soc.over("corridor around the nominal dispatch", outside_kwh),
        *flow_findings,
        *_ending(site, corridor, energy_kwh),
    ]
    low_kw, high_kw = (
        np.clip(responder.to(plan.charge_kw - plan.discharge_kw).grid_kw, *responder.grid[1:3])
        for responder in map(site.responder, (site.surplus, site.short))
    )
    ledger = Ledger(problem, plan.sizes)
    cost = ledger.total(
        ledger.over_time(rates), grid_kw, plan.discharge_kw, nominal_values(problem)
    )
    band_kw = np.minimum(low_kw, grid_kw), grid_kw, np.maximum(high_kw, grid_kw)
    return found, float(cost), Bands(floor_kwh, energy_kwh, ceiling_kwh, *band_kw)


def _invariance(site: Site, corridor: Corridor) -> list[Finding]:
    """From any energy in the corridor, some power keeps the balance and stays inside.

    Energy rises with power, so the floor in a shortage and the ceiling in a surplus decide.
    """
    floor_kwh, ceiling_kwh = corridor
    rating_kw, (most_kwh, least_kwh) = site.rating_kw(), site.swings_kwh()
    short_kw = -site.responder(site.short).room_kw - rating_kw
    over_kw = site.responder(site.surplus).surplus_kw - rating_kw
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
