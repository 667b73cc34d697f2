"""A dynamic program on a grid of energies. It is approximate, but needs no convexity."""

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.stage import MOST_PIECES, Ends, Rig, Steps, true_pieces
from firmgrid.model.arrays import Floats

_LEVELS = 48


@compiled
def _best_move(
    energy_kwh: float, pieces: Floats, ahead: Floats, floor_kwh: float, ceiling_kwh: float
) -> tuple[float, float]:
    """The least cost from here on, and the next energy. `ahead` is that cost at each level."""
    spacing_kwh = max(ceiling_kwh - floor_kwh, 1e-12) / (_LEVELS - 1)
    best, best_level = np.inf, 0.0
    here, per_kwh = (energy_kwh - floor_kwh) / spacing_kwh, 1 / spacing_kwh
    for k in range(len(pieces)):
        first = max(here + pieces[k, 0] * per_kwh, 0.0)
        last = min(here + pieces[k, 1] * per_kwh, _LEVELS - 1.0)
        if first > last + 1e-6 * per_kwh:
            continue
        first = min(first, _LEVELS - 1.0)
        slope = pieces[k, 2] * spacing_kwh
        offset = pieces[k, 3] - slope * here
        for level in (first, max(last, 0.0)):
            below = min(int(level), _LEVELS - 2)
            cost = ahead[below] + (level - below) * (ahead[below + 1] - ahead[below])
            if cost + offset + slope * level < best:
                best, best_level = cost + offset + slope * level, level
        for index in range(int(first) + 1, int(last) + 1):
            if ahead[index] + offset + slope * index < best:
                best, best_level = ahead[index] + offset + slope * index, float(index)
    if best == np.inf:  # The step leaves the battery no choice.
        best_level = min(max(here, 0.0), _LEVELS - 1.0)
        best = ahead[int(best_level)]
    return best, floor_kwh + best_level * spacing_kwh


@compiled
def run(steps: Steps, rig: Rig, walls: tuple[Floats, Floats], ends: Ends) -> Floats:
    """The energies of a nearly cheapest dispatch."""
    total, (floor_kwh, ceiling_kwh) = len(steps.load_kw), walls
    bands, pieces = np.empty((4, 4)), np.empty((MOST_PIECES, 4))
    costs = np.empty((total + 1, _LEVELS))
    for n in range(total, -1, -1):
        lines = pieces[: true_pieces(steps, n, rig, bands, pieces) if n < total else 0]
        for level in range(_LEVELS):
            energy_kwh = floor_kwh[n] + (ceiling_kwh[n] - floor_kwh[n]) * level / (_LEVELS - 1)
            if n == total:
                costs[n, level] = ends.penalty_per_kwh * max(ends.goal_kwh - energy_kwh, 0.0)
            else:
                after = costs[n + 1], floor_kwh[n + 1], ceiling_kwh[n + 1]
                costs[n, level] = _best_move(energy_kwh, lines, *after)[0]
    energies = np.empty(total + 1)
    energies[0] = ends.start_kwh
    for n in range(total):
        lines = pieces[: true_pieces(steps, n, rig, bands, pieces)]
        after = costs[n + 1], floor_kwh[n + 1], ceiling_kwh[n + 1]
        energies[n + 1] = _best_move(energies[n], lines, *after)[1]
    return energies
