"""The ways to switch units on among which a step's response chooses."""

from itertools import product
from math import prod

import numpy as np

from firmgrid.checker.physics.assets import Ability

MOST_LINEUPS = 64


def lineups(nominal: list[Ability], units: list[int]) -> list[list[float]]:
    """The share of each asset that runs, from none to all. `units` is 0 for one that has no size.

    Past `MOST_LINEUPS` the response keeps to a priority list, and so must its check.
    """
    counts = {at: n for at, n in enumerate(units) if n and nominal[at].switches}
    running = _priority_list(nominal, counts)
    if prod(n + 1 for n in counts.values()) <= MOST_LINEUPS:
        every = product(*(range(n + 1) for n in counts.values()))
        running = [dict(zip(counts, each, strict=True)) for each in every]
    return [
        [on.get(at, 0) / counts[at] if at in counts else 1.0 for at in range(len(units))]
        for on in running
    ]


def _priority_list(nominal: list[Ability], counts: dict[int, int]) -> list[dict[int, int]]:
    """One unit of each alone, and ever more units, the cheapest at full load first."""

    def full_load(at: int) -> float:
        return float(f"{np.mean(nominal[at].price) + nominal[at].running:.9g}")

    found: list[dict[int, int]] = [{}]
    for at in sorted(counts, key=full_load):
        numbers = sorted(
            {round(counts[at] ** (k / (MOST_LINEUPS - 1))) for k in range(MOST_LINEUPS)}
        )
        found += [{at: 1}, *(found[-1] | {at: number} for number in numbers)]
    return found
