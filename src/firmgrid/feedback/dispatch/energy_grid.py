"""Dynamic programs on a grid of energies. They are approximate, but need no convexity."""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.dispatch.market import Market
from firmgrid.feedback.dispatch.recursion import Ends
from firmgrid.feedback.dispatch.step_cost import Bench, Records, bench_for, true_pieces
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.plan import Corridor

_NEAR_KWH = 1e-6


def good_energies(market: Market, corridor: Corridor, ends: Ends, levels: int) -> Floats:
    """The energies of a nearly cheapest dispatch."""
    costs = np.empty((len(market.net_kw) + 1, levels))
    last_kwh = np.linspace(corridor.floor_kwh[-1], corridor.ceiling_kwh[-1], levels)
    costs[-1] = ends.penalty_per_kwh * np.maximum(ends.goal_kwh - last_kwh, 0)
    return _plan(market, corridor, ends.start_kwh, costs, bench_for(market))


def least_costs(market: Market, corridor: Corridor, last: Floats) -> Floats:
    """A cost that no dispatch beats, from each of the equal cells of the first corridor.

    `last` is the same for the cells at the end.
    """
    return _bound(market, corridor, last.copy(), bench_for(market))


@inlined
def _spacing_kwh(corridor: Corridor, n: int, parts: int) -> float:
    return float(max(corridor.ceiling_kwh[n] - corridor.floor_kwh[n], 1e-12) / parts)


@inlined
def _slide(
    ahead: Floats, tilt: float, first: float, last: float, stride: float, queue: Ints, least: Floats
) -> None:
    """least[i] = the least ahead[j] + tilt·j, for j from first + stride·i to last + stride·i."""
    head = tail = j = 0
    for i in range(len(least)):
        while j < len(ahead) and j <= last + stride * i:
            value = ahead[j] + tilt * j
            while tail > head and ahead[queue[tail - 1]] + tilt * queue[tail - 1] >= value:
                tail -= 1
            queue[tail] = j
            tail, j = tail + 1, j + 1
        while head < tail and queue[head] < first + stride * i:
            head += 1
        least[i] = ahead[queue[head]] + tilt * queue[head] if head < tail else np.inf


@inlined
def _between(ahead: Floats, level: float) -> float:
    below = min(int(level), len(ahead) - 2)
    return float(ahead[below] + (level - below) * (ahead[below + 1] - ahead[below]))


@inlined
def _step_back(
    pieces: Records,
    corridor: Corridor,
    n: int,
    ahead: Floats,
    here: Floats,
    queue: Ints,
    least: Floats,
) -> None:
    """The cost from each level on. Between levels, the cost `ahead` is taken as a line."""
    top = len(ahead) - 1
    spacing_kwh, own_kwh = _spacing_kwh(corridor, n + 1, top), _spacing_kwh(corridor, n, top)
    base, stride = (
        (corridor.floor_kwh[n] - corridor.floor_kwh[n + 1]) / spacing_kwh,
        own_kwh / spacing_kwh,
    )
    here[:] = np.inf
    for piece in pieces:
        tilt, slack = piece.slope * spacing_kwh, _NEAR_KWH / spacing_kwh
        down, up = base + piece.first / spacing_kwh, base + piece.last / spacing_kwh
        _slide(ahead, tilt, down, up, stride, queue, least)
        for i in range(top + 1):
            first, last = max(down + stride * i, 0.0), min(up + stride * i, top)
            if first <= last + slack:
                first, last = min(first, top), max(last, 0.0)
                ends = _between(ahead, first) + tilt * first, _between(ahead, last) + tilt * last
                cost = min(least[i], *ends) + piece.offset - tilt * (base + stride * i)
                here[i] = min(here[i], cost)
    for i in range(top + 1):
        if here[i] == np.inf:  # Only rounding can leave a level in the corridor with no move.
            here[i] = _between(ahead, min(max(base + stride * i, 0.0), top))


@inlined
def _best_move(
    pieces: Records, corridor: Corridor, n: int, ahead: Floats, energy_kwh: float
) -> float:
    top = len(ahead) - 1
    spacing_kwh = _spacing_kwh(corridor, n + 1, top)
    here = (energy_kwh - corridor.floor_kwh[n + 1]) / spacing_kwh
    best, best_level = np.inf, min(max(here, 0.0), top)
    for piece in pieces:
        first = max(here + piece.first / spacing_kwh, 0.0)
        last = min(here + piece.last / spacing_kwh, top)
        if first <= last + 0.01 * _NEAR_KWH / spacing_kwh:
            first, last = min(first, top), max(last, 0.0)
            for index in range(int(first), int(last) + 2):
                level = min(max(float(index), first), last)
                cost = (
                    _between(ahead, level)
                    + piece.offset
                    + piece.slope * spacing_kwh * (level - here)
                )
                if cost < best:
                    best, best_level = cost, level
    return float(corridor.floor_kwh[n + 1] + best_level * spacing_kwh)


@compiled
def _plan(
    market: Market, corridor: Corridor, start_kwh: float, costs: Floats, bench: Bench
) -> Floats:
    steps, levels = len(costs) - 1, costs.shape[1]
    queue, least = np.empty(levels, np.int64), np.empty(levels)
    for n in range(steps - 1, -1, -1):
        pieces = bench.pieces[: true_pieces(market, n, bench)]
        _step_back(pieces, corridor, n, costs[n + 1], costs[n], queue, least)
    energies = np.full(steps + 1, start_kwh)
    for n in range(steps):
        pieces = bench.pieces[: true_pieces(market, n, bench)]
        energies[n + 1] = _best_move(pieces, corridor, n, costs[n + 1], energies[n])
    return energies


@compiled
def _bound(market: Market, corridor: Corridor, ahead: Floats, bench: Bench) -> Floats:
    """Each move may begin and end anywhere in its two cells, and is charged its least."""
    cells = len(ahead)
    queue, least, here = np.empty(cells, np.int64), np.empty(cells), np.empty(cells)
    for n in range(len(market.net_kw) - 1, -1, -1):
        spacing_kwh, own_kwh = (
            _spacing_kwh(corridor, n + 1, cells),
            _spacing_kwh(corridor, n, cells),
        )
        base_kwh, stride = corridor.floor_kwh[n] - corridor.floor_kwh[n + 1], own_kwh / spacing_kwh
        here[:] = np.inf
        for piece in bench.pieces[: true_pieces(market, n, bench)]:
            down = (base_kwh + piece.first - _NEAR_KWH) / spacing_kwh - 1
            up = (base_kwh + own_kwh + piece.last + _NEAR_KWH) / spacing_kwh
            _slide(ahead, piece.slope * spacing_kwh, down, up, stride, queue, least)
            offset = piece.offset + min(-piece.slope * own_kwh, piece.slope * spacing_kwh)
            for i in range(cells):
                here[i] = min(here[i], least[i] + offset - piece.slope * (base_kwh + own_kwh * i))
        ahead, here = here, ahead
    return ahead
