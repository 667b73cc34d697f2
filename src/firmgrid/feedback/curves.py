"""One step of a battery on its true curves, compiled. `model.storage` has the equation."""

import math
from typing import NamedTuple

import numpy as np

from firmgrid.compiled import inlined
from firmgrid.model.arrays import Floats
from firmgrid.model.battery import Battery
from firmgrid.model.sizes import Sizes

AT, VALUE = 0, 1
_HALVINGS = 50


class Curves(NamedTuple):
    """Each curve has a row of places and a row of values, and none if the battery has no such.

    `losses` is the inverter's efficiency against AC kW, and `taper` the most kW against kWh.
    """

    losses: Floats
    taper: Floats
    leak_per_hour: float
    standby_kw: float


IDEAL = Curves(np.empty((2, 0)), np.empty((2, 0)), 0.0, 0.0)


def curves_of(battery: Battery, sizes: Sizes) -> Curves:
    kwh, kw = max(sizes.battery_kwh, 1e-9), max(sizes.battery_kw, 1e-9)
    losses, taper = (
        np.ascontiguousarray((np.reshape(pairs, (-1, 2)) * scales).T)
        for pairs, scales in ((battery.loss_curve, (kw, 1.0)), (battery.charge_taper, (kwh, kw)))
    )
    return Curves(losses, taper, battery.leak_per_hour, float(battery.drain_kw))


class Step(NamedTuple):
    """A step keeps the share `kept` of its first energy, and `hours` × the rate at which it stores.

    That is a little less than its length where the store leaks.
    """

    charge_efficiency: float
    discharge_draw: float
    kept: float
    hours: float


@inlined
def step_of(curves: Curves, gain: float, draw: float, hours: float) -> Step:
    if not curves.leak_per_hour:
        return Step(gain, draw, 1.0, hours)
    lost = -math.expm1(-curves.leak_per_hour * hours)
    return Step(gain, draw, 1 - lost, lost / curves.leak_per_hour)


@inlined
def _along(curve: Floats, place: float, otherwise: float) -> float:
    if not curve.shape[1]:
        return otherwise
    if place <= curve[AT, 0]:
        return float(curve[VALUE, 0])
    for k in range(1, curve.shape[1]):
        if place < curve[AT, k]:
            share = (place - curve[AT, k - 1]) / (curve[AT, k] - curve[AT, k - 1])
            return float(curve[VALUE, k - 1] + share * (curve[VALUE, k] - curve[VALUE, k - 1]))
    return float(curve[VALUE, -1])


@inlined
def inverter_efficiency(curves: Curves, kw: float) -> float:
    return _along(curves.losses, abs(kw), 1.0)


@inlined
def added_kwh(curves: Curves, step: Step, kw: float) -> float:
    """What holding c − d at `kw` adds to what the step keeps."""
    efficiency = inverter_efficiency(curves, kw)
    factor = step.charge_efficiency * efficiency if kw > 0 else step.discharge_draw / efficiency
    return step.hours * (factor * kw - curves.standby_kw)


@inlined
def after_kwh(curves: Curves, step: Step, energy_kwh: float, kw: float) -> float:
    return step.kept * energy_kwh + added_kwh(curves, step, kw)


@inlined
def before_kwh(curves: Curves, step: Step, level_kwh: float, kw: float) -> float:
    return (level_kwh - added_kwh(curves, step, kw)) / step.kept


@inlined
def power_to_kw(curves: Curves, step: Step, energy_kwh: float, level_kwh: float) -> float:
    """The c − d that ends the step at `level_kwh`."""
    rate_kw = (level_kwh - step.kept * energy_kwh) / step.hours + curves.standby_kw
    if rate_kw > 0:
        return _ac_kw(curves.losses, rate_kw / step.charge_efficiency, True)
    return -_ac_kw(curves.losses, -rate_kw / step.discharge_draw, False)


@inlined
def _ac_kw(losses: Floats, dc_kw: float, charging: bool) -> float:
    """Solve dc = ac × η(ac) or dc = ac / η(ac), with η = base + slope × ac on one stretch."""
    base, slope = 1.0, 0.0
    for k in range(losses.shape[1]):
        ac_kw, base = losses[AT, k], losses[VALUE, k]
        if dc_kw < (ac_kw * base if charging else ac_kw / base):
            if k:
                slope = (base - losses[VALUE, k - 1]) / (ac_kw - losses[AT, k - 1])
            base -= slope * ac_kw
            break
    if not charging:
        return base * dc_kw / (1 - slope * dc_kw)
    return (
        2 * dc_kw / (base + math.sqrt(base * base + 4 * slope * dc_kw)) if slope else dc_kw / base
    )


@inlined
def taper_kw(curves: Curves, level_kwh: float) -> float:
    """A power is held through the step, so the taper judges it by the energy at the end."""
    return _along(curves.taper, level_kwh, np.inf)


@inlined
def fullest_kwh(curves: Curves, kw: float) -> float:
    """The most energy at which the taper allows `kw`. Below 0 if it never does."""
    taper = curves.taper
    if kw <= taper_kw(curves, np.inf):
        return np.inf
    for k in range(taper.shape[1] - 2, -1, -1):
        if kw <= taper[VALUE, k]:
            share = (taper[VALUE, k] - kw) / (taper[VALUE, k] - taper[VALUE, k + 1])
            return float(taper[AT, k] + share * (taper[AT, k + 1] - taper[AT, k]))
    return float(taper[VALUE, 0] - kw)


@inlined
def tapered_kw(curves: Curves, step: Step, energy_kwh: float, kw: float) -> float:
    """`kw`, or as much of it as the taper allows from `energy_kwh`."""
    if kw <= 0 or not curves.taper.shape[1]:
        return kw
    low_kw = taper_kw(curves, after_kwh(curves, step, energy_kwh, kw))
    for _ in range(_HALVINGS if low_kw < kw else 0):
        tried_kw = (low_kw + kw) / 2
        if tried_kw <= taper_kw(curves, after_kwh(curves, step, energy_kwh, tried_kw)):
            low_kw = tried_kw
        else:
            kw = tried_kw
    return min(low_kw, kw)
