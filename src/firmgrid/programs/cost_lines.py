"""The worst cost of each step over a box, as lines in the decisions.

For any price λ, serving a need costs at least λ × the need, less what each offer would earn at
λ. The greatest of these lines over the offers' own prices is the cost. A line is worst where the
site is short if λ ≥ 0, and where it is flush if not, and there no unit runs.

Where the dearest selling price v is above the dearest buying price b, the cost is the lesser of
that with all flow priced at b and at v. If also b < 0 ≤ v, it peaks inside the range: selling earns
less as the need rises, until being paid to import is better. docs/methods.md has the argument.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.assets import NO_LIMIT_KW
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import BUY, SELL, Scenario

CONSTANT, BATTERY, CAP, ASSETS = 0, 1, 2, 3
"""Places in a line: 1, c − d, the import cap, and each asset's kW, or running kW if it switches.
After those come the kW that run at the peak, for the assets that switch."""


class Line(NamedTuple):
    """A cost per hour, with a row of `slopes` for each step. It holds where it is `used`."""

    used: Flags
    slopes: Floats

    def where(self, steps: Flags) -> "Line":
        return Line(self.used & steps, self.slopes)


Mode = list[Line]
"""The greatest of its lines. The first is used wherever the mode is."""


class Stretch(NamedTuple):
    """Part of the way from the least need to the most. What it adds can be shed at `relief`."""

    start: Scenario
    end: Scenario
    relief: float


class CostLines:
    """If `relaxed`, any part of a unit can run, and the lines are a lower bound."""

    def __init__(self, problem: Problem, relaxed: bool = False) -> None:
        self.problem, self._relaxed = problem, relaxed
        self.short, self.flush = problem.corner(DRAIN), problem.corner(FILL)
        self.buy, self.sell = self.short.buy_per_kwh, self.short.sell_per_kwh
        self.switching = [] if relaxed else switching(problem)
        self.width = ASSETS + len(problem.assets) + len(self.switching)
        self.selling_pays: Flags = (self.sell > self.buy) & (problem.grid is not None)
        self.peaked: Flags = self.selling_pays & (self.buy < 0) & (self.sell >= 0)
        self._capped = np.zeros(problem.steps, dtype=bool)
        for peak in problem.peaks:
            self._capped[peak.steps] = problem.grid is not None

    def convex(self) -> Mode:
        """The cost of the steps where selling does not pay."""
        return self._lines(self.supply(self.short), self.supply(self.flush))[0]

    def modes(self) -> list[Mode]:
        """Where selling pays, the cost is the least of these."""
        buying, rising = self._lines(*(self.supply(v, self.buy) for v in (self.short, self.flush)))
        selling, sold = self._lines(*(self.supply(v, self.sell) for v in (self.short, self.flush)))
        # Where selling costs money, a site that is short buys instead.
        fined = self.sell < 0
        selling = [a.where(~(fined & b.used)) for a, b in zip(selling, sold, strict=True)]
        selling += [line.where(fined) for line in rising]
        peaks = ([*peak, *(line.where(peak[0].used) for line in rising)] for peak in self.peaks())
        return [buying, selling, *peaks]

    def rooms(self) -> list[Line]:
        """Lines that must be at most 0, for the units that run to serve the need."""
        supply, ones = self.supply(self.short), np.ones(self.problem.steps)
        supply.offers = [(at, o._replace(price=0.0, standing=0.0)) for at, o in supply.offers]
        return self._both_limits(supply, ones)

    def peaks(self) -> list[Mode]:
        """Bounds on the peak. The one for the stretch in which it lies is exact."""
        if not self.peaked.any():
            return []
        found, own = [], ASSETS + np.array(self.switching, dtype=int)
        for index, (start, _, relief) in enumerate(self.stretches()):
            steps = self.peaked & ((relief < self.sell) | (index == 0))
            if not steps.any():
                continue
            falling = self.importing(start).slopes
            supply, mode = self.supply(start, self.sell), []
            for price, is_new in self._prices(supply):
                # The mix of a rising and a falling line in which the need drops out.
                slope = np.minimum(price, relief)
                share = np.divide(slope, slope - self.buy, out=np.zeros(len(steps)), where=steps)
                used, rising = self._line(supply, price)
                slopes = (1 - share)[:, None] * rising + share[:, None] * falling
                slopes[:, BATTERY] = (1 - share) * (price - slope)
                slopes[:, self.width - len(own) :], slopes[:, own] = slopes[:, own], 0.0
                mode.append(Line(used & is_new & steps & (price <= self.sell), slopes))
            found.append(mode)
        return found

    def importing(self, values: Scenario) -> Line:
        """The cost of importing the whole need, where that is paid for."""
        return self._line(self.supply(values, self.buy), self.buy)

    def stretches(self) -> list[Stretch]:
        """The way that leaves the least choice: what is cheapest to shed rises last."""
        offers, rigid, reliefs = self.supply(self.short).offers, [], []
        for at, asset in enumerate(self.problem.assets):
            own = [offer for place, offer in offers if place == at]
            if any(offer.role in ("load", "forced") for offer in own):
                names = [quantity.name for quantity in asset.quantities()]
                rigid += names
                if prices := [float(np.mean(o.price)) for o in own if o.role == "supply"]:
                    reliefs.append((min(prices), names))
        reliefs.sort(reverse=True)
        # Up to zero, a load brings nothing to shed.
        zero = {n: np.clip(0.0, self.flush[n], self.short[n]) for _, own in reliefs for n in own}
        knots = [self.short | {name: self.flush[name] for name in rigid}, self.short | zero]
        for _, names in reliefs:
            knots.append(knots[-1] | {name: self.short[name] for name in names})
        prices = [np.inf, *(price for price, _ in reliefs)]
        return [Stretch(*ends, p) for ends, p in zip(pairwise(knots), prices, strict=True)]

    def supply(self, values: Scenario, price: Floats | None = None) -> Supply:
        """With a `price`, the grid both buys and sells at it."""
        priced = values if price is None else values | {BUY.name: price, SELL.name: price}
        return Supply(self.problem, priced, relaxed=self._relaxed)

    def _lines(self, short: Supply, flush: Supply) -> tuple[Mode, Mode]:
        """All the lines, and the same only where they rise with the need."""
        lines, rising = [], []
        for price, is_new in self._prices(short):
            rises, own = price >= 0, self._both_limits(short, price)
            if not rises.all():
                own = [
                    Line(np.where(rises, a.used, b.used), np.where(rises[:, None], a[1], b[1]))
                    for a, b in zip(own, self._both_limits(flush, price), strict=True)
                ]
            lines += [line.where(is_new) for line in own]
            rising += [line.where(is_new & rises) for line in own]
        return lines, rising

    def _prices(self, supply: Supply) -> list[tuple[Floats, Flags]]:
        """Each offer's price, the grid's first, with the steps at which no earlier one has it."""
        problem, found = self.problem, list[tuple[Floats, Flags]]()
        own = [
            offer.price
            for at, offer in supply.flexible()
            if not offer.per_kw_of_size or problem.assets[at].choice.high > 0
        ]
        first = [] if problem.grid is None else [supply.values.buy_per_kwh]
        for price in [*first, *own] or [0.0]:
            prices, is_new = np.full(problem.steps, price), np.ones(problem.steps, dtype=bool)
            for other, _ in found:
                is_new &= prices != other
            if is_new.any():
                found.append((prices, is_new))
        return found

    def _both_limits(self, supply: Supply, price: Floats) -> list[Line]:
        """Import keeps to the lesser of its limit and its cap, so each has a line."""
        lines = [self._line(supply, price)]
        if self._capped.any():
            capped = self._line(supply, price, capped=True)
            lines.append(capped.where(self._capped & (capped.slopes[:, CAP] != 0)))
        return lines

    def _line(self, supply: Supply, price: Floats, capped: bool = False) -> Line:
        steps = self.problem.steps
        used, slopes = np.ones(steps, dtype=bool), np.zeros((steps, self.width))
        slopes[:, BATTERY] = price
        for at, offer in supply.offers:
            if offer.role in ("load", "forced"):
                per_kw = price if offer.role == "load" else -price
            else:
                lead = price - offer.price if offer.role == "supply" else offer.price - price
                per_kw = offer.standing * (price >= 0) - np.maximum(lead, 0)
            if capped and at == self.problem.grid and offer.role == "supply":
                slopes[:, CAP] = per_kw
                continue
            limited = offer.kw < NO_LIMIT_KW / 2
            used &= limited | (per_kw == 0)
            slopes[:, ASSETS + at if offer.per_kw_of_size else CONSTANT] += (
                per_kw * offer.kw * limited
            )
        return Line(used, slopes)


def switching(problem: Problem) -> list[int]:
    """The places of the assets whose units must be switched on."""
    return [at for at, a in enumerate(problem.assets) if a.switches and a.choice.high > 0]
