"""The exact check of a feedback plan: a corridor that a controller can always stay in."""

import math

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.held_power import held_in_corridor
from firmgrid.checker.limits import forced_flows_kw, grid_findings
from firmgrid.checker.money import Ledger
from firmgrid.checker.sets import corners, nominal_values
from firmgrid.checker.site import Site, hourly_cost
from firmgrid.checker.verdict import Bands
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.quantities import Scenario


def examine_corridor(site: Site, corridor: Corridor) -> tuple[list[Finding], float, Bands]:
    """The margins of the corridor and the nominal dispatch, the nominal cost, and the bands."""
    problem, plan = site.problem, site.plan
    floor_kwh, ceiling_kwh = corridor
    battery_kw = plan.charge_kw - plan.discharge_kw
    nominal, (short, surplus) = nominal_values(problem), corners(problem)
    energy_kwh, grid_kw = site.planned_kwh(nominal), site.grid_kw(nominal, battery_kw)
    outside_kwh = np.maximum(floor_kwh - energy_kwh, energy_kwh - ceiling_kwh)
    found = [
        *_invariance(site, corridor, short, surplus),
        site.soc.over("minimum state of charge", site.min_kwh - floor_kwh),
        site.soc.over("maximum state of charge", ceiling_kwh - site.max_kwh),
        site.soc.over("corridor around the nominal dispatch", outside_kwh),
        *grid_findings(site, *site.flow_ends_kw(nominal, battery_kw), " in the nominal dispatch"),
        *_ending(site, corridor, energy_kwh),
    ]
    low_kw, high_kw = (
        np.clip(site.grid_kw(values, battery_kw), -problem.export_limit_kw, problem.import_limit_kw)
        for values in (surplus, short)
    )
    rates = hourly_cost(grid_kw, nominal.buy_per_kwh, nominal.sell_per_kwh)
    ledger = Ledger(problem, plan.sizes)
    cost = ledger.total(ledger.over_time(rates), grid_kw, plan.discharge_kw)
    return found, float(cost), Bands(floor_kwh, energy_kwh, ceiling_kwh, low_kw, grid_kw, high_kw)


def _invariance(
    site: Site, corridor: Corridor, short: Scenario, surplus: Scenario
) -> list[Finding]:
    """From any energy in the corridor, some power keeps both grid limits and stays inside.

    Energy rises with power, so the floor in a shortage and the ceiling in a surplus decide.
    """
    problem, power_kw = site.problem, site.power_kw
    floor_kwh, ceiling_kwh = corridor
    highest_kw, lowest_kw = forced_flows_kw(site, short, surplus, 0.0)
    most_kw = np.minimum(problem.import_limit_kw - highest_kw, power_kw)
    least_kw = np.maximum(-problem.export_limit_kw - lowest_kw, -power_kw)
    most_kwh, least_kwh = (
        site.stored_kwh(values, np.maximum(kw, 0.0), np.maximum(-kw, 0.0))
        for values, kw in ((short, most_kw), (surplus, least_kw))
    )
    needed = bool((most_kw < 0).any() or (least_kw > 0).any())
    return [
        *grid_findings(site, highest_kw - power_kw, lowest_kw + power_kw),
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
