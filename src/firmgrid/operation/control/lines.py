"""A site's powers as linear functions of its loads and outputs, for any number of futures.

`lines[row, 0, step]` is a power with every load and output at 0, and `lines[row, 1 + flow, step]`
what one unit of that flow adds. They are read off the assets' own offers.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantity, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.offers import MOST_CHARGE, MOST_DISCHARGE, Offers, one_way_trade
from firmgrid.operation.control.response import offers_under

_ANY_KW = 1e12


def probes(values: Scenario, flows: Sequence[Quantity], steps: int) -> Scenario:
    """Futures with every flow at 0, and then with each alone at 1."""
    units = np.eye(len(flows) + 1)[1:, :, None]
    shape = len(flows) + 1, steps
    return values | {f.name: np.broadcast_to(u, shape) for f, u in zip(flows, units, strict=True)}


def lines_of(probed: Sequence[Floats | float]) -> Floats:
    """From the powers that the `probes` gave."""
    lines = np.stack(np.broadcast_arrays(*probed))
    lines[:, 1:] -= lines[:, :1]
    return lines


@compiled
def powers_kw(lines: Floats, first: int, paths: Floats) -> Floats:
    """`[row, future, step]` along `paths`, which begin at step `first` of the lines."""
    flows, futures, steps = paths.shape
    powers = np.empty((len(lines), futures, steps))
    for row in range(len(lines)):
        base = lines[row, 0, first:]
        for k in range(futures):
            kw = powers[row, k]
            for n in range(steps):
                kw[n] = base[n]
        for flow in range(flows):
            slope, used = lines[row, 1 + flow, first:], False
            for n in range(steps):
                used |= slope[n] != 0
            for k in range(futures if used else 0):
                kw, path = powers[row, k], paths[flow, k]
                for n in range(steps):
                    kw[n] += slope[n] * path[n]
    return powers


class OfferLines:
    """The offers of some steps at a table's prices, for any paths along a run of those steps."""

    def __init__(
        self, problem: Problem, sizes: Sizes, flows: Sequence[Quantity], table: Floats
    ) -> None:
        # The charger's limit is no line, so it is put back afterwards.
        self._charge_kw, rules = problem.battery.charge_kw, problem.battery
        loose = replace(problem, battery=replace(rules, charge_kw=_ANY_KW))
        problem = problem if self._charge_kw is None else loose
        probed = probes(problem.nominal, flows, problem.steps)
        self._offers = found = offers_under(problem, sizes, probed, table, barring=False)
        self._lines = lines_of([found.need_kw, *found.kw, *found.limits_kw])
        self._inverted = np.cumulative_sum(table[:, 1] > table[:, 0], include_initial=True)
        self._barred = one_way_trade(found.ways, found.roles)

    def along(self, first: int, paths: Floats) -> Offers:
        own, stop = self._offers, first + paths.shape[2]
        powers, bands = powers_kw(self._lines, first, paths), 1 + len(own.roles)
        # A load that is negative cannot be shed, and leaves nothing to discharge into.
        widths_kw, limits_kw = np.maximum(powers[1:bands], 0.0), powers[bands:]
        if len(limits_kw):
            np.maximum(limits_kw[MOST_DISCHARGE], 0.0, out=limits_kw[MOST_DISCHARGE])
        if self._charge_kw is not None:
            np.minimum(limits_kw[MOST_CHARGE], self._charge_kw, out=limits_kw[MOST_CHARGE])
        prices = own.price[first:stop], own.standing[first:stop], own.order[first:stop]
        ways = self._barred if self._inverted[stop] > self._inverted[first] else own.ways
        return Offers(powers[0], widths_kw, *prices, own.roles, ways, limits_kw, own.curves)
