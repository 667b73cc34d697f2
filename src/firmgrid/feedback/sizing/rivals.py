"""What the master's rows say of the regimes that it does not hold. Each gives a bound for all."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.master import Master
from firmgrid.model.arrays import Floats, Ints
from firmgrid.programs.decomposition import SHARED, Decomposition
from firmgrid.programs.form import Columns
from firmgrid.programs.piecewise import Piecewise


class Rivals(NamedTuple):
    bound: float = -np.inf
    points: tuple[Point, ...] = ()


def month_by_month(master: Master, slack: float, units: Floats | None = None) -> Rivals:
    """The points at which single months save most. They share a regime, made of each month's own.

    Savings under `slack` in all are passed over. Given `units`, the months must keep to those,
    and so does the bound.
    """
    program, layout = master.program, master.layout
    program.set_whole(master.units, False)
    try:
        if (held := program.search()) is None:
            return Rivals()
        months, duals = _months(master, units), program.duals()
        if units is None:
            months.narrow(master.units, held.objective)
        bound, parts = months.solve(held.values, duals)
    except SolverError:
        return Rivals()
    unit, values, points = layout.problem.bill_weight * layout.money, held.values.copy(), {}
    keen = [m for m, part in enumerate(parts) if unit * part.saving > slack / len(parts) + 1e-9]
    for month in keen:
        values[months.owners == month] = parts[month].values[months.owners == month]
    for month in sorted(keen, key=lambda month: -parts[month].saving):
        values[master.units] = parts[month].values[master.units]
        point = _in_its_regime(master, values)
        points[point.units.round(6).tobytes()] = point
    return Rivals(master.bound_of(unit * bound), tuple(points.values()))


def all_at_once(master: Master, gap: float, seconds: float) -> Rivals:
    """By one MILP, which also sees what ties months together."""
    whole = Master(master.layout, master.region, master.rows, mip_rel_gap=gap)
    whole.program.set_whole(_picks(whole), True)
    with suppress(TimeoutError, SolverError):
        if best := whole.program.solve(seconds):
            return Rivals(master.bound_of(best.bound), (_in_its_regime(whole, best.values),))
    return Rivals()


def _function(master: Master) -> Piecewise:
    assert master.layout.terms
    return master.layout.terms.function


def _picks(master: Master) -> Ints:
    return master.terms[_function(master).picks]


def _in_its_regime(master: Master, values: Floats) -> Point:
    """A month's own sizes need the first energy that goes with them."""
    point, layout = master.point_of(values), master.layout
    if (soc := layout.problem.battery.soc_initial) != "free":
        point = point._replace(start_kwh=soc * layout.space.sizes(point.units).battery_kwh)
    return point._replace(regime=_function(master).picked(values[master.terms]))


def _months(master: Master, units: Floats | None) -> Decomposition:
    columns, picks = Columns(*map(np.copy, master.program.all_columns())), _picks(master)
    columns.low[picks], columns.high[picks] = 0.0, 1.0
    if units is not None:
        columns.low[master.units] = columns.high[master.units] = units
    owners, whole = np.full(len(columns.cost), SHARED), np.zeros(len(columns.cost), dtype=bool)
    owners[master.terms], whole[picks] = _function(master).owners, True
    owners[master.peaks] = [peak.month for peak in master.layout.problem.peaks]
    for own in (master.bills, master.fossil):
        owners[own] = np.arange(len(own))
    return Decomposition(columns, master.program.all_rows(), owners, whole)
