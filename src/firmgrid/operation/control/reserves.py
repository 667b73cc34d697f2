"""Energy that is kept beyond what the ranges ask for, since ranges do not hold every day."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.operation.control.swings import ceiling_kwh, floor_kwh, stored_kwh
from firmgrid.operation.forecast.outlook import Outlook
from firmgrid.operation.site import Site

STRESS = 1.5
"""A reserve is kept for each past day's error, made this many times larger."""
FREE_STRESS = 3.0
"""Where keeping it costs nothing, it is kept for errors this many times larger."""
GREEN_STRESS = 4.0
"""With less than a day of rows, it is kept for this many times their mean."""


def bounds_kwh(site: Site, outlook: Outlook, wanted: Corridor, sure: Corridor) -> Floats:
    """The energies to stay between: the whole ranges' corridor, and the reserve inside it."""
    plant, ranges, hours = site.plant, outlook.ranges, outlook.hours
    load_kw, pv_kw = _stressed(site, outlook, STRESS)
    low, high = wanted
    gain, draw = ranges.charge_efficiency, ranges.discharge_draw
    if (most_kw := plant.import_limit_kw - load_kw + pv_kw).min() < 0:
        reserve = floor_kwh(stored_kwh(most_kw, gain.low, draw.high, hours, plant), plant)
        low = np.maximum(low, reserve)
    if (least_kw := pv_kw * (not plant.curtail) - load_kw - plant.export_limit_kw).max() > 0:
        room = ceiling_kwh(stored_kwh(least_kw, gain.high, draw.low, hours, plant), plant)
        high = np.minimum(high, room)
    # Where the two cross, split the difference. The proven corridor comes before either.
    middle = (low + high) / 2
    bounds = np.stack([np.minimum(low, middle), np.maximum(high, middle)])
    planned = bounds[:, : len(sure.floor_kwh)]
    np.clip(planned, *sure, out=planned)
    return bounds


def guarded_kwh(site: Site, outlook: Outlook, caps_kw: Floats) -> Floats:
    """The energy that may be needed to keep import under `caps_kw`, if only the sun refills it."""
    plant, ranges = site.plant, outlook.ranges
    if np.isinf(caps_kw).all():
        return np.zeros(len(caps_kw) + 1)
    highest_kw = ranges.load_kw.high - site.sizes.pv_kw * ranges.pv_per_kw.low
    net_kw = np.vstack([np.subtract(*_stressed(site, outlook, FREE_STRESS)), highest_kw])
    most_kw = np.minimum(caps_kw - net_kw, np.maximum(-net_kw, 0))
    gain, draw = ranges.charge_efficiency.low, ranges.discharge_draw.high
    return floor_kwh(stored_kwh(most_kw, gain, draw, outlook.hours, plant), plant)


def _stressed(site: Site, outlook: Outlook, stress: float) -> tuple[Floats, Floats]:
    """The futures of load and PV in kW, each `stress` times as far from the nominal one."""
    load_kw, pv_kw = (
        np.maximum(paths[0] + stress * (paths - paths[0]), min(paths.min(), 0))
        for paths in (outlook.load_kw, site.sizes.pv_kw * outlook.pv_per_kw)
    )
    if outlook.green:
        load_kw[0] = GREEN_STRESS * load_kw[0].mean() or np.finfo(float).max
    return load_kw, pv_kw
