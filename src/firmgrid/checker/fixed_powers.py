"""The exact worst case of an open-loop plan."""

import math

import numpy as np

from firmgrid.checker.dearest import dearest_energy_cost
from firmgrid.checker.findings import Finding
from firmgrid.checker.flows import examine_flows
from firmgrid.checker.held_power import held_as_fixed
from firmgrid.checker.limits import balance_findings
from firmgrid.checker.money import Ledger
from firmgrid.checker.sets import largest_sums, nominal_values
from firmgrid.checker.site import Site
from firmgrid.checker.verdict import Bands
from firmgrid.model.arrays import Floats


def examine_fixed_powers(site: Site) -> tuple[list[Finding], float, Bands]:
    """The margins of the grid and the store, the worst cost, and the bands."""
    problem, plan = site.problem, site.plan
    battery_kw = plan.charge_kw - plan.discharge_kw
    nominal, (short, surplus) = (
        nominal_values(problem),
        map(site.responder, (site.short, site.surplus)),
    )
    energy_kwh = site.planned_kwh(nominal)
    bands = Bands(
        energy_kwh - _drift_kwh(site, -1.0),
        energy_kwh,
        energy_kwh + _drift_kwh(site, 1.0),
        *(item.to(battery_kw).grid_kw for item in (surplus, site.responder(nominal), short)),
    )
    found = [
        *balance_findings(site, battery_kw - short.room_kw, surplus.surplus_kw - battery_kw),
        *(examine_flows(site)[0] if problem.renewable_share is not None else ()),
        _soc_finding(site, "minimum state of charge", site.min_kwh - bands.energy_low_kwh),
        _soc_finding(site, "maximum state of charge", bands.energy_high_kwh - site.max_kwh),
        *held_as_fixed(site, bands),
    ]
    if math.isfinite(site.final_kwh):
        missing_kwh = site.final_kwh - bands.energy_low_kwh[-1]
        last, used = len(battery_kw), bool(battery_kw.any())
        found.append(site.soc.at("final state of charge", missing_kwh, last, telling=used))
    energy_cost = dearest_energy_cost(site, battery_kw)
    cost = Ledger(problem, plan.sizes).total(energy_cost, bands.grid_high_kw, plan.discharge_kw)
    return found, float(cost), bands


def _drift_kwh(site: Site, direction: float) -> Floats:
    """How far the efficiencies can move each energy from nominal, up (1) or down (−1)."""
    problem, plan = site.problem, site.plan
    hours = direction * problem.timeline.lengths_hours
    charging = largest_sums(problem, problem.ranges.charge_efficiency, hours * plan.charge_kw)
    drawing = largest_sums(problem, problem.ranges.discharge_draw, -hours * plan.discharge_kw)
    return charging + drawing


def _soc_finding(site: Site, limit: str, excess_kwh: Floats) -> Finding:
    """Until the battery first moves, its state is the given one and says nothing of the plan."""
    anywhere = site.soc.over(limit, excess_kwh)
    moving = np.flatnonzero(site.plan.charge_kw - site.plan.discharge_kw)
    if anywhere.broken or len(moving) == 0:
        return anywhere
    first = 0 if site.problem.battery.soc_initial == "free" else int(moving[0]) + 1
    return site.soc.over(limit, excess_kwh[first:], first, telling=True)
