"""Energy that is kept beyond what the ranges ask for, since ranges do not hold every day."""

from collections.abc import Sequence

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.quantities import Quantity
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.ahead import Ahead
from firmgrid.operation.control.lines import lines_of, powers_kw, probes
from firmgrid.operation.control.offers import own_room_kw, spare_kw
from firmgrid.operation.control.swings import FLUSH, SHORT, change_kwh
from firmgrid.operation.control.walls import CEILING, FLOOR
from firmgrid.operation.forecast.outlook import Outlook

STRESS = 1.5
"""A reserve is kept for each past day's error, made this many times larger."""
FREE_STRESS = 3.0
"""Where keeping it costs nothing, it is kept for errors this many times larger."""
GREEN_STRESS = 4.0
"""With less than a day of rows, it is kept for this many times their mean."""
_ANY_LOAD_KW = 1e9
_NO_LIMIT_KW = 1e12
_SIDES = np.array([SHORT, FLUSH])
"""A kernel is compiled afresh for each constant that it is given, but once for these."""


class Reserves:
    """For the plans whose steps `problem` holds. Each call names the `first` of its own."""

    def __init__(self, problem: Problem, sizes: Sizes, flows: Sequence[Quantity]) -> None:
        worst = problem.corner(DRAIN)
        short = Supply(problem, probes(worst, flows, problem.steps))
        self._limits = lines_of([short.room.at(sizes), short.surplus.at(sizes)])
        self._limited = np.abs(self._limits[:, 0]).min() < _NO_LIMIT_KW
        self._own = lines_of([own_room_kw(short, sizes), spare_kw(short, sizes)])
        self._limit_kw = problem.import_limit_kw(worst, sizes)
        self._worst = np.array([worst[flow.name] for flow in flows])

    def bounds_kwh(
        self, first: int, outlook: Outlook, ahead: Ahead, wanted: Floats, sure: Corridor
    ) -> Floats:
        """The energies to stay between: the whole ranges' corridor, and the reserve inside it."""
        bounds = wanted.copy()
        if self._limited:
            paths = _stressed(outlook.paths, STRESS, outlook.green)
            _make_room(bounds, powers_kw(self._limits, first, paths), ahead.whole, ahead.plant)
        _settle(bounds, sure.floor_kwh, sure.ceiling_kwh)
        return bounds

    def guarded_kwh(self, first: int, outlook: Outlook, ahead: Ahead, caps_kw: Floats) -> Floats:
        """What may be needed to keep import under `caps_kw`, if only sources refill the battery."""
        part = slice(first, first + outlook.steps)
        caps_kw = np.minimum(caps_kw, self._limit_kw[part])
        if caps_kw.min() == np.inf:
            return np.zeros(len(caps_kw) + 1)
        paths = _stressed(outlook.paths, FREE_STRESS, outlook.green)
        if not outlook.green.any():
            paths[:, 0] = self._worst[:, part]
        return _guarded(powers_kw(self._own, first, paths), caps_kw, ahead.whole, ahead.plant)


@compiled
def _stressed(paths: Floats, stress: float, green: Flags) -> Floats:
    """The futures of each load and output, `stress` times as far from the nominal one."""
    stressed = np.empty(paths.shape)
    for flow in range(len(paths)):
        nominal, negative, total = paths[flow, 0], False, 0.0
        for value in paths[flow].ravel():
            negative |= value < 0
        least = -np.inf if negative else 0.0
        for k in range(paths.shape[1]):
            path, row = paths[flow, k], stressed[flow, k]
            for n in range(len(path)):
                value = nominal[n] + stress * (path[n] - nominal[n])
                row[n] = value if value > least else least
        for value in nominal[: len(nominal) * green[flow]]:
            total += GREEN_STRESS * value / len(nominal)
        for n in range(len(nominal) * green[flow]):
            stressed[flow, 0, n] = total if total else _ANY_LOAD_KW
    return stressed


@compiled
def _needed_kwh(kw: Floats, ends: Floats, side: int, plant: Plant) -> Floats:
    """The floor that every future's most c − d needs, or the ceiling that its least does."""
    futures, steps = kw.shape
    sign = 1.0 if side == SHORT else -1.0
    least, most = (
        (plant.min_kwh, plant.max_kwh) if side == SHORT else (-plant.max_kwh, -plant.min_kwh)
    )
    wall, needs = np.full(steps + 1, sign * least), np.full(futures, least)
    for n in range(steps - 1, -1, -1):
        top, drifts = least, sign * change_kwh(0.0, ends, n, side, plant.curves) < 0
        for k in range(futures):
            if drifts or needs[k] > least or sign * kw[k, n] < 0:
                gain = sign * change_kwh(kw[k, n], ends, n, side, plant.curves)
                needs[k] = min(max(needs[k] - gain, least), most)
                top = max(top, needs[k])
        wall[n] = sign * top
    return wall


@compiled
def _make_room(bounds: Floats, limits_kw: Floats, ends: Floats, plant: Plant) -> None:
    """`limits_kw` holds the most and the least c − d of each future."""
    short, flush = False, False
    for kw in limits_kw[0].ravel():
        short |= kw < 0
    for kw in limits_kw[1].ravel():
        flush |= kw > 0
    if short:
        floor = _needed_kwh(limits_kw[0], ends, _SIDES[SHORT], plant)
        for n in range(len(floor)):
            bounds[FLOOR, n] = max(bounds[FLOOR, n], floor[n])
    if flush:
        ceiling = _needed_kwh(limits_kw[1], ends, _SIDES[FLUSH], plant)
        for n in range(len(ceiling)):
            bounds[CEILING, n] = min(bounds[CEILING, n], ceiling[n])


@compiled
def _settle(bounds: Floats, floor: Floats, ceiling: Floats) -> None:
    """Where the bounds cross, split the difference. The proven corridor comes before either."""
    for n in range(bounds.shape[1]):
        middle = (bounds[FLOOR, n] + bounds[CEILING, n]) / 2
        low, high = min(bounds[FLOOR, n], middle), max(bounds[CEILING, n], middle)
        if n < len(floor):
            low, high = min(max(low, floor[n]), ceiling[n]), min(max(high, floor[n]), ceiling[n])
        bounds[FLOOR, n], bounds[CEILING, n] = low, high


@compiled
def _guarded(own_kw: Floats, caps_kw: Floats, ends: Floats, plant: Plant) -> Floats:
    """`own_kw` holds the most c − d with no import, and what the sources have to spare."""
    most_kw = own_kw[0]
    for k in range(len(most_kw)):
        kw, spare = most_kw[k], own_kw[1, k]
        for n in range(len(kw)):
            capped, free = caps_kw[n] + kw[n], spare[n] if spare[n] > 0 else 0.0
            kw[n] = capped if capped < free else free
    return _needed_kwh(most_kw, ends, _SIDES[SHORT], plant)
