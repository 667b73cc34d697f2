"""How far each step can move the stored energy, and the floor or ceiling that one side needs."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.curves import Curves, curves_of, inverter_efficiency
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.equations.power_limits import power_limits, power_window_kw
from firmgrid.model.equations.storage import storing_hours
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, FILL, Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.battery import drift_kwh

SLACK = 1e-9


class Swings(NamedTuple):
    """In the worst case, the most that each step can store, and the least that it must.

    A spread is the share by which one power may move more energy than it is sure to. A step is
    `overloaded` if it may need more than the battery's rating. Both ends allow for the energy
    that is lost at rest, of which `drift_kwh` is the most. `per_kw` is what a DC kW stores at
    worst, and `forced_kw` the charge that a surplus forces.
    """

    most_kwh: Floats
    least_kwh: Floats
    charge_spread: Floats
    discharge_spread: Floats
    overloaded: Flags
    drift_kwh: Floats
    per_kw: Floats
    forced_kw: Floats


KW, MOST_CHARGE, MOST_DISCHARGE, GAIN, DRAW, DRIFT, HOURS, CLIPPING = range(8)
SHORT, FLUSH = 0, 1


def extremes(problem: Problem, sizes: Sizes, outage: Outage | None = None) -> Floats:
    """`[step, SHORT or FLUSH]` has the terms of each corner, in the order of `KW` to `CLIPPING`.

    The first is the most c − d in a shortage, and the least in a surplus. The last is the load
    that a shared inverter cannot pass.
    """
    table = np.empty((problem.steps, 2, CLIPPING + 1))
    for at, side in ((SHORT, DRAIN), (FLUSH, FILL)):
        supply, terms = Supply(problem, problem.corner(side), outage), table[:, at].T
        through = power_limits(supply).through_inverter if side == DRAIN else None
        terms[KW] = (supply.room if side == DRAIN else supply.surplus).at(sizes)
        terms[MOST_CHARGE], terms[MOST_DISCHARGE] = power_window_kw(supply, sizes)
        terms[GAIN], terms[DRAW] = supply.values.charge_efficiency, supply.values.discharge_draw
        terms[DRIFT], terms[HOURS] = drift_kwh(problem, sizes, side), storing_hours(problem)
        terms[CLIPPING] = through.at(sizes) - sizes.battery_kw if through else 0.0
    return table


def swings(problem: Problem, sizes: Sizes, outage: Outage | None = None) -> Swings:
    table = extremes(problem, sizes, outage)
    return swings_of(table, table, 1.0, curves_of(problem.battery, sizes))


@inlined
def change_kwh(kw: float, table: Floats, n: int, side: int, curves: Curves) -> float:
    """What c − d of `kw` is sure to do on one side, cut to the battery's limits but its taper."""
    kw = min(max(kw, -table[n, side, MOST_DISCHARGE]), table[n, side, MOST_CHARGE])
    inverter = inverter_efficiency(curves, kw)
    factor = table[n, side, GAIN] * inverter if kw > 0 else table[n, side, DRAW] / inverter
    return float(table[n, side, HOURS] * kw * factor - table[n, side, DRIFT])


@compiled
def changes_kwh(kw: Floats, table: Floats, curves: Curves) -> Floats:
    """In a shortage, for each step."""
    changes = np.empty(len(kw))
    for n in range(len(kw)):
        changes[n] = change_kwh(kw[n], table, n, SHORT, curves)
    return changes


@compiled
def swings_of(nominal: Floats, whole: Floats, share: float, curves: Curves) -> Swings:
    """For the `extremes` that lie `share` of the way from `nominal` to `whole`."""
    table = whole
    if share < 1:
        table = np.empty(whole.shape)
        between, near, far = table.ravel(), nominal.ravel(), whole.ravel()
        for at in range(len(between)):
            between[at] = near[at] + share * (far[at] - near[at])
    rows, overloaded = np.empty((7, len(table))), np.empty(len(table), np.bool_)
    for n in range(len(table)):
        most_kw, least_kw = table[n, SHORT, KW], table[n, FLUSH, KW]
        rows[0, n] = change_kwh(most_kw, table, n, SHORT, curves)
        rows[1, n] = change_kwh(least_kw, table, n, FLUSH, curves)
        rows[2, n] = table[n, FLUSH, GAIN] / table[n, SHORT, GAIN] - 1
        rows[3, n] = table[n, SHORT, DRAW] / table[n, FLUSH, DRAW] - 1
        rows[4, n], rows[6, n] = table[n, SHORT, DRIFT], max(least_kw, 0.0)
        rows[5, n] = table[n, SHORT, HOURS] * table[n, SHORT, GAIN]
        out_kw, in_kw = table[n, SHORT, MOST_DISCHARGE], table[n, FLUSH, MOST_CHARGE]
        beyond_kw = max(-most_kw - out_kw, least_kw - in_kw, table[n, SHORT, CLIPPING])
        overloaded[n] = beyond_kw > SLACK * max(out_kw, in_kw, 1.0)
    return Swings(rows[0], rows[1], rows[2], rows[3], overloaded, rows[4], rows[5], rows[6])


@compiled
def _needed_kwh(gains_kwh: Floats, least: float, most: float, last: float) -> Floats:
    """The floor, cut off at `most`, that serves the gains and ends at `last`."""
    floor = np.full(len(gains_kwh) + 1, last)
    for n in range(len(gains_kwh) - 1, -1, -1):
        floor[n] = min(max(floor[n + 1] - gains_kwh[n], least), most)
    return floor


def floor_kwh(most_kwh: Floats, plant: Plant, last_kwh: float) -> Floats:
    return _needed_kwh(most_kwh, plant.min_kwh, plant.max_kwh, float(last_kwh))


def ceiling_kwh(least_kwh: Floats, plant: Plant) -> Floats:
    """The floor's mirror image."""
    return -_needed_kwh(-least_kwh, -plant.max_kwh, -plant.min_kwh, -plant.max_kwh)
