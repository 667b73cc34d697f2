"""Energy that is kept beyond what the ranges ask for, since ranges do not hold every day."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import DRAIN, FILL
from firmgrid.model.supply import Supply
from firmgrid.operation.control.battery import changes_kwh
from firmgrid.operation.control.offers import own_room_kw, spare_kw
from firmgrid.operation.control.swings import ceiling_kwh, floor_kwh
from firmgrid.operation.forecast.outlook import Outlook
from firmgrid.operation.site import Site

STRESS = 1.5
"""A reserve is kept for each past day's error, made this many times larger."""
FREE_STRESS = 3.0
"""Where keeping it costs nothing, it is kept for errors this many times larger."""
GREEN_STRESS = 4.0
"""With less than a day of rows, it is kept for this many times their mean."""
_ANY_LOAD_KW = 1e9


def bounds_kwh(site: Site, outlook: Outlook, wanted: Corridor, sure: Corridor) -> Floats:
    """The energies to stay between: the whole ranges' corridor, and the reserve inside it."""
    plant, sizes, ahead = site.plant, site.sizes, outlook.problem
    short = Supply(ahead, ahead.corner(DRAIN) | _stressed(site, outlook, STRESS))
    (low, high), hours = wanted, ahead.lengths_hours
    power_kw = sizes.battery_kw * short.battery_uptime
    if (most_kw := np.asarray(short.room.at(sizes))).min() < 0:
        reserve = floor_kwh(changes_kwh(most_kw, power_kw, short.values, hours), plant)
        low = np.maximum(low, reserve)
    if (least_kw := np.asarray(short.surplus.at(sizes))).max() > 0:
        room = ceiling_kwh(changes_kwh(least_kw, power_kw, ahead.corner(FILL), hours), plant)
        high = np.minimum(high, room)
    # Where the two cross, split the difference. The proven corridor comes before either.
    middle = (low + high) / 2
    bounds = np.stack([np.minimum(low, middle), np.maximum(high, middle)])
    planned = bounds[:, : len(sure.floor_kwh)]
    np.clip(planned, *sure, out=planned)
    return bounds


def guarded_kwh(site: Site, outlook: Outlook, caps_kw: Floats) -> Floats:
    """The energy that may be needed to keep import under `caps_kw`, if only sources refill it."""
    sizes, ahead = site.sizes, outlook.problem
    worst = ahead.corner(DRAIN)
    caps_kw = np.minimum(caps_kw, ahead.import_limit_kw(worst, sizes))
    if np.isinf(caps_kw).all():
        return np.zeros(len(caps_kw) + 1)
    stressed = _stressed(site, outlook, FREE_STRESS)
    short = Supply(ahead, worst | {n: np.vstack([kw, worst[n]]) for n, kw in stressed.items()})
    most_kw = np.minimum(caps_kw + own_room_kw(short, sizes), np.maximum(spare_kw(short, sizes), 0))
    power_kw = sizes.battery_kw * short.battery_uptime
    return floor_kwh(changes_kwh(most_kw, power_kw, worst, ahead.lengths_hours), site.plant)


def _stressed(site: Site, outlook: Outlook, stress: float) -> dict[str, Floats]:
    """The futures of each load and output, `stress` times as far from the nominal one."""
    stressed = {}
    for flow in site.flows:
        paths = outlook.futures[flow.name]
        paths = np.maximum(paths[0] + stress * (paths - paths[0]), min(paths.min(), 0))
        if flow.name in outlook.green:
            paths[0] = GREEN_STRESS * paths[0].mean() or _ANY_LOAD_KW
        stressed[flow.name] = paths
    return stressed
