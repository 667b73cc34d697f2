"""The peaks that would have paid best on some days, with all of their values known."""

from collections.abc import Callable
from functools import partial

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.response import offers_under
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.control.step_table import CAP, step_table
from firmgrid.operation.control.walls import loose_bounds
from firmgrid.operation.site import Site

_GOLDEN = (5**0.5 - 1) / 2


def best_peaks_kw(
    site: Site, sample: Problem, applies: Flags, rates: Floats, energy_kwh: float
) -> Floats:
    """`applies` has a row for each charge. Cost is convex in each peak, so the search takes one at
    a time, the dearest first."""
    plant, steps = site.plant, sample.steps
    table = step_table(sample, site.sizes, np.inf, rates @ applies / sample.lengths_hours)
    offers = offers_under(sample, site.sizes, sample.nominal, table)
    bounds, peaks_kw = loose_bounds(plant, steps), np.full(len(rates), np.inf)
    load_kw = np.max(Supply(sample, sample.nominal).load_kw)
    limit_kw = sample.import_limit_kw(sample.nominal, site.sizes).max()
    top_kw = min(limit_kw, max(load_kw, 0) + site.sizes.battery_kw)

    def cost(index: int, peak_kw: float) -> float:
        peaks_kw[index] = peak_kw
        table[:, CAP] = np.where(applies, peaks_kw[:, None], np.inf).min(axis=0)
        costs = run_rule(worth_rule(table, bounds, offers, steps), plant, energy_kwh, offers)[2]
        return float(rates[index] * peak_kw + costs.sum())

    for index in np.argsort(-rates)[: np.count_nonzero(rates)]:
        peaks_kw[index] = _least(partial(cost, index), top_kw) if applies[index].any() else 0.0
    return peaks_kw


def _least(convex: Callable[[float], float], top: float) -> float:
    """Golden-section search from 0 to `top`."""
    low, high, inner = 0.0, top, _GOLDEN * top
    best = convex(inner)
    for _ in range(16):
        other = low + high - inner
        if (value := convex(other)) < best:
            inner, other, best = other, inner, value
        low, high = (low, other) if other > inner else (other, high)
    return inner
