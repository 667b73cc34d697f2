"""The limits that every plan must keep, whatever its policy."""

import math

import numpy as np

from firmgrid.checker.findings import Finding, Gauge
from firmgrid.checker.site import Site
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Choice


def grid_findings(
    site: Site, highest_kw: Floats, lowest_kw: Floats, suffix: str = ""
) -> list[Finding]:
    """Both grid limits, against the flows that nothing can avoid."""
    limits = (
        ("import limit", highest_kw, site.problem.import_limit_kw),
        ("export limit", -lowest_kw, site.problem.export_limit_kw),
    )
    return [
        site.grid.over(name + suffix, flow_kw - limit_kw, telling=not suffix)
        for name, flow_kw, limit_kw in limits
        if math.isfinite(limit_kw)
    ]


def forced_flows_kw(
    site: Site, short: Scenario, surplus: Scenario, battery_kw: Floats | float
) -> tuple[Floats, Floats]:
    """The highest flow with all PV used, and the lowest with all curtailed that can be."""
    return site.flow_ends_kw(short, battery_kw)[0], site.flow_ends_kw(surplus, battery_kw)[1]


def logic_findings(site: Site) -> list[Finding]:
    charge_kw, discharge_kw = site.plan.charge_kw, site.plan.discharge_kw
    smaller_kw = np.minimum(charge_kw, discharge_kw)
    return [
        site.logic.over("battery power", np.maximum(charge_kw, discharge_kw) - site.power_kw),
        site.logic.over("ban on negative powers", -smaller_kw),
        site.logic.over("ban on charging and discharging at once", smaller_kw),
    ]


def size_findings(site: Site) -> list[Finding]:
    catalogue, start = site.problem.catalogue, site.problem.battery.soc_initial
    kwh = Gauge("size", "kWh", site.capacity_kwh)
    kw, pv = Gauge("size", "kW", site.power_kw), Gauge("size", "kW", site.pv_kw)
    tied_kw = site.capacity_kwh / catalogue.kwh_per_unit * catalogue.kw_per_unit
    capacity_off = _distance(site.capacity_kwh, catalogue.battery, catalogue.kwh_per_unit)
    found = [
        kwh.at("battery capacity on offer", capacity_off),
        kw.at("battery power on offer", _distance(site.power_kw - tied_kw, catalogue.power, 1.0)),
        pv.at("PV size on offer", _distance(site.pv_kw, catalogue.pv, catalogue.pv_kw_per_unit)),
    ]
    if start != "free":
        off_kwh = abs(site.plan.initial_kwh - start * site.capacity_kwh)
        found.append(kwh.at("initial state of charge", off_kwh, step=0))
    return found


def _distance(size: float, choice: Choice, per_unit: float) -> float:
    """How far a size is from the nearest that can be bought."""
    units = size / per_unit
    nearest = min(max(round(units) if choice.whole else units, choice.low), choice.high)
    return abs(units - nearest) * per_unit
