"""The exact worst case of an open-loop plan."""

import math
from dataclasses import replace

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.physics.assets import Kw
from firmgrid.checker.physics.money import Ledger
from firmgrid.checker.physics.sets import largest_sums, nominal_values, reach
from firmgrid.checker.physics.site import Site
from firmgrid.checker.proofs.dearest import dearest_energy_cost
from firmgrid.checker.rules.battery import ageing_findings, power_findings, reserve_findings
from firmgrid.checker.rules.flows import examine_flows
from firmgrid.checker.rules.held_power import held_as_fixed
from firmgrid.checker.rules.limits import balance_findings
from firmgrid.checker.verdict import Bands
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import CHARGE, DRAW, Quantities


def examine_fixed_powers(site: Site) -> tuple[list[Finding], float, Bands]:
    """The margins of the grid and the store, the worst cost, and the bands."""
    problem, plan = site.problem, site.plan
    for key, name in problem.billing.bends.items():
        raise InputError(f"tariff.{key}: the worst cost of {name} cannot be checked in open loop.")
    battery_kw = plan.charge_kw - plan.discharge_kw
    nominal = nominal_values(problem)
    short, surplus = site.responder(site.short), site.responder(site.surplus)
    flow_findings, per_hour, grid_kw = _nominal_flows(site, battery_kw)
    energy_kwh = site.planned_kwh(nominal)
    bands = Bands(
        energy_kwh - _drift_kwh(site, -1.0),
        energy_kwh,
        energy_kwh + _drift_kwh(site, 1.0),
        np.minimum(_grid_end_kw(site, battery_kw, high=False), grid_kw),
        grid_kw,
        np.maximum(_grid_end_kw(site, battery_kw, high=True), grid_kw),
    )
    found = [
        *balance_findings(site, battery_kw - short.room_kw, surplus.surplus_kw - battery_kw),
        *flow_findings,
        _soc_finding(site, "minimum state of charge", site.min_kwh - bands.energy_low_kwh),
        _soc_finding(site, "maximum state of charge", bands.energy_high_kwh - site.max_kwh),
        *held_as_fixed(site, bands),
        *power_findings(site, site.short, site.surplus, bands.energy_high_kwh),
        *reserve_findings(site, bands.energy_low_kwh),
        *ageing_findings(site, energy_kwh),
    ]
    if math.isfinite(site.final_kwh):
        missing_kwh = site.final_kwh - bands.energy_low_kwh[-1]
        last, used = len(battery_kw), bool(battery_kw.any())
        found.append(site.soc.at("final state of charge", missing_kwh, last, telling=used))
    energy_cost = dearest_energy_cost(site, battery_kw, per_hour)
    ledger = Ledger(problem, plan.sizes)
    cost = ledger.total(energy_cost, bands.grid_high_kw, plan.discharge_kw, nominal)
    cost += ledger.ending(bands.energy_low_kwh[-1])
    return found, float(cost), bands


def _nominal_flows(site: Site, battery_kw: Floats) -> tuple[list[Finding], Kw, Floats]:
    """A goal may need dearer flows than the cheapest, and the cost must then cover those too."""
    if site.problem.renewable_share is not None:
        return examine_flows(site)
    return [], -np.inf, site.responder(nominal_values(site.problem)).to(battery_kw).grid_kw


def _grid_end_kw(site: Site, battery_kw: Floats, high: bool) -> Floats:
    """The highest or the lowest grid flow of each step.

    Units that switch may do so anywhere in a range, so the flow is bounded with all of them
    off, or all on.
    """
    problem, values = site.problem, dict(site.short if high else site.surplus)
    for name in values.keys() & {"import_limit_kw", "export_limit_kw"}:
        values[name] = reach(problem, problem.ranges[name])[high == (name == "import_limit_kw")]
    responder = site.responder(Quantities(values))
    grid_kw = responder.to(battery_kw).grid_kw
    if len(responder.lineups) == 1:
        return grid_kw
    bound_kw = replace(responder, lineups=[responder.lineups[0 if high else -1]]).to(battery_kw)[0]
    billed = (s for n, s in problem.ranges.items() if n not in (CHARGE.name, DRAW.name))
    varies = np.any([signal.low < signal.high for signal in billed], axis=0)
    return np.where(varies, np.minimum(bound_kw, np.maximum(responder.top_kw, grid_kw)), grid_kw)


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
