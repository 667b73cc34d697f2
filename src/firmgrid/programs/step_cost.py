"""The worst cost of each step over a box, in closed form.

The dearest prices are always the highest buy, b, and the lowest sell, v. Let φ(p) be the
worst cost if all net flow were priced at p. Then the step costs

    max(φ(b), φ(v), and 0 if v < 0 < b)    where b ≥ v: convex, so plain rows hold it
    min(φ(b), φ(v), and τ if b < 0 < v)    where b < v: binaries choose the term

τ is the top of the tent, inside the range: 0, or less where PV can be curtailed.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Ranges
from firmgrid.programs.frame import Frame


class _Piece(NamedTuple):
    """Where `used`: constant + slopes · (c − d, kW of PV, import cap), as a cost per hour."""

    used: Flags
    constant: Floats
    slopes: Floats

    def at(self, steps: Ints) -> "_Piece":
        return _Piece(self.used[steps], self.constant[steps], self.slopes[steps])


_Mode = list[_Piece]
"""The greatest of its pieces. The first is used wherever the mode is."""


def add_step_costs(frame: Frame, ranges: Ranges, steps: Ints, weight: float) -> Ints:
    """Columns that bound the worst cost per hour of `steps`, each weighing `weight`."""
    problem = frame.problem
    buy, sell = ranges.buy_per_kwh.high, ranges.sell_per_kwh.low
    buying, selling = _priced_at(problem, ranges, buy), _priced_at(problem, ranges, sell)
    costs = frame.program.variables(len(steps), -np.inf, np.inf, weight)
    convex = (buy >= sell)[steps]
    selling_too = [p._replace(used=p.used & (buy != sell)) for p in selling]
    for piece in [*buying, *selling_too, _piece((sell < 0) & (buy > 0))]:
        rows = convex & piece.used[steps]
        _add_rows(frame, piece, steps[rows], costs[rows])
    if not convex.all():
        modes = [buying, selling, _tent(problem, ranges)]
        _add_choice(frame, modes, steps[~convex], costs[~convex])
    return costs


def _piece(
    used: Flags,
    constant: Floats | float = 0.0,
    battery: Floats | float = 0.0,
    pv: Floats | float = 0.0,
    cap: Floats | float = 0.0,
) -> _Piece:
    constant, *slopes = (np.where(used, item, 0.0) for item in (constant, battery, pv, cap))
    return _Piece(used, constant, np.column_stack(slopes))


def _priced_at(problem: Problem, ranges: Ranges, price: Floats) -> _Mode:
    """φ(price): the highest flow is the worst at a positive price, the lowest at a negative."""
    load, pv, pays = ranges.load_kw, ranges.pv_per_kw, price >= 0
    pv_per_kw = np.where(pays, pv.low, 0.0 if problem.curtail else pv.high)
    load_kw = np.where(pays, load.high, load.low)
    flow = _piece(np.ones_like(pays), price * load_kw, battery=price, pv=-price * pv_per_kw)
    if not problem.curtail:
        return [flow]
    return [flow, _export_bound(problem, pays, price), _piece(~pays, cap=price)]


def _tent(problem: Problem, ranges: Ranges) -> _Mode:
    buy, sell = ranges.buy_per_kwh.high, ranges.sell_per_kwh.low
    tent = (buy < 0) & (sell > 0)
    if not problem.curtail:
        return [_piece(tent)]
    # At this load, selling all the PV earns as much as curtailing it all to be paid for import.
    slope = sell * buy / np.where(tent, sell - buy, 1.0) * ranges.pv_per_kw.low
    return [_piece(tent, pv=slope), _export_bound(problem, tent, sell), _piece(tent, cap=buy)]


def _export_bound(problem: Problem, used: Flags, price: Floats) -> _Piece:
    if np.isinf(problem.export_limit_kw):
        return _piece(np.zeros_like(used))
    return _piece(used, -price * problem.export_limit_kw)


def _add_rows(
    frame: Frame, piece: _Piece, steps: Ints, costs: Ints, switch: tuple[Floats, Ints] | None = None
) -> None:
    """cost ≥ piece, or with a switch (M, z): cost ≥ piece − M·(1 − z)."""
    if not len(steps):
        return
    battery, pv, cap = -piece.slopes[steps].T
    terms = [(1, costs), *frame.battery_kw(battery, steps), frame.pv_kw(pv)]
    terms.append((cap, frame.caps[steps]))
    low = piece.constant[steps]
    if switch is not None:
        terms.append((-switch[0], switch[1]))
        low = low - switch[0]
    frame.program.rows(*terms, low=low)


def _add_choice(frame: Frame, modes: list[_Mode], steps: Ints, costs: Ints) -> None:
    offered = np.column_stack([mode[0].used[steps] for mode in modes])
    chosen = frame.program.variables(offered.size, 0, offered.ravel(), whole=True)
    chosen = chosen.reshape(offered.shape)
    frame.program.rows((1, chosen), low=1, high=1)
    for index, mode in enumerate(modes):
        rivals = [other[0].at(steps) for other in modes if other is not mode]
        for piece in mode:
            rows = piece.used[steps]
            big_m = np.max([_excess(frame, steps, piece.at(steps), r) for r in rivals], axis=0)
            _add_rows(frame, piece, steps[rows], costs[rows], (big_m[rows], chosen[rows, index]))


def _excess(frame: Frame, steps: Ints, piece: _Piece, rival: _Piece) -> Floats:
    """The most by which `piece` can exceed `rival`: the tightest big-M that the data allow."""
    catalogue = frame.problem.catalogue
    least = (frame.least_kw[steps], catalogue.sizes(catalogue.low).pv_kw, 0.0)
    most = (frame.most_kw[steps], catalogue.sizes(catalogue.high).pv_kw, frame.top_import_kw)
    excess = piece.constant - rival.constant
    for slope, low, high in zip((piece.slopes - rival.slopes).T, least, most, strict=True):
        excess = excess + np.maximum(slope * low, slope * high)
    return np.where(rival.used, np.maximum(excess, 0.0), 0.0)
