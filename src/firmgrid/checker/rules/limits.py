"""The limits that every plan must keep, whatever its policy."""

import numpy as np

from firmgrid.checker.findings import Finding, Gauge
from firmgrid.checker.physics.assets import Kw
from firmgrid.checker.physics.site import Site
from firmgrid.model.sizes import Choice


def balance_findings(site: Site, short_kw: Kw, over_kw: Kw, suffix: str = "") -> list[Finding]:
    """Power that nothing can supply, and power that nothing can take. −∞ is no limit."""
    island = site.problem.grid is None
    names = ("firm supply", "room for the surplus") if island else ("import limit", "export limit")
    steps = site.problem.timeline.steps
    # An island whose sources can all be curtailed has no surplus worth a mention.
    tells = (not suffix, not suffix and not (island and np.max(over_kw) < -site.power_kw))
    return [
        site.grid.over(name + suffix, np.broadcast_to(excess_kw, steps), telling=telling)
        for name, excess_kw, telling in zip(names, (short_kw, over_kw), tells, strict=True)
        if np.max(excess_kw) > -np.inf
    ]


def logic_findings(site: Site) -> list[Finding]:
    charge_kw, discharge_kw = site.plan.charge_kw, site.plan.discharge_kw
    smaller_kw = np.minimum(charge_kw, discharge_kw)
    return [
        site.logic.over("battery power", np.maximum(charge_kw, discharge_kw) - site.rating_kw()),
        site.logic.over("ban on negative powers", -smaller_kw),
        site.logic.over("ban on charging and discharging at once", smaller_kw),
    ]


def size_findings(site: Site) -> list[Finding]:
    battery = site.problem.battery
    kwh, kw = Gauge("size", "kWh", site.capacity_kwh), Gauge("size", "kW", site.power_kw)
    tied_kw = site.capacity_kwh / battery.capacity.unit * battery.tied_kw
    found = [
        kwh.at("battery capacity on offer", _distance(site.capacity_kwh, battery.capacity)),
        kw.at("battery power on offer", _distance(site.power_kw - tied_kw, battery.power)),
    ]
    for asset, size_kw in zip(site.problem.assets, site.assets_kw, strict=True):
        if asset.sized or size_kw:
            limit = f"{'PV' if asset.key == 'pv' else asset.name} size on offer"
            found.append(Gauge("size", "kW", size_kw).at(limit, _distance(size_kw, asset.choice)))
    if battery.soc_initial != "free":
        off_kwh = abs(site.plan.initial_kwh - battery.soc_initial * site.capacity_kwh)
        found.append(kwh.at("initial state of charge", off_kwh, step=0))
    return found


def _distance(size: float, choice: Choice) -> float:
    """How far a size is from the nearest that can be bought."""
    units = size / choice.unit
    nearest = min(max(round(units) if choice.whole else units, choice.low), choice.high)
    return abs(units - nearest) * choice.unit
