"""The monthly sums of the grid flow that a tariff's blocks, credits and minimums read."""

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem


class Totals:
    """First come sums of kWh, each of a month and a period: imports, or net under net metering.

    Otherwise periods with the same blocks count as the first of them, and a month with no blocks
    has no sum. Where the bill needs it, what each month trades at the steps' prices follows.
    """

    def __init__(self, problem: Problem) -> None:
        self.tariff = tariff = problem.costing
        self._buy, self._sell = problem.nominal.buy_per_kwh, problem.nominal.sell_per_kwh
        self._month, count = problem.timeline.month, len(tariff.periods)
        period, counts = tariff.period, np.full(problem.steps, True)
        if not tariff.net_metering:
            blocks = [item.blocks for item in tariff.periods]
            period = np.array([blocks.index(own) for own in blocks])[period]
            counts = np.isin(self._month, self._month[np.array(list(map(bool, blocks)))[period]])
        self._steps = np.flatnonzero(counts)
        cells, self._cell = np.unique((self._month * count + period)[counts], return_inverse=True)
        self.period: Ints = cells % count
        self.trades = tariff.net_metering or tariff.has_minimum
        self.month: Ints = np.append(cells // count, np.arange(len(tariff.months) * self.trades))

    def __len__(self) -> int:
        return len(self.month)

    def of(self, net_kw: Floats) -> Floats:
        import_kw = np.maximum(net_kw, 0.0)
        export_kw = import_kw - net_kw
        return self._sums(
            net_kw if self.tariff.net_metering else import_kw,
            self._buy * import_kw - self._sell * export_kw,
        )

    def ends(self, import_kw: Floats, export_kw: Floats) -> tuple[Floats, Floats]:
        """The least and the most of each, for flows up to those given."""
        rates = np.array([0 * import_kw, self._buy * import_kw, -self._sell * export_kw])
        least = self._sums(-export_kw * self.tariff.net_metering, rates.min(axis=0))
        return least, self._sums(import_kw, rates.max(axis=0))

    def _sums(self, kw: Floats, per_hour: Floats) -> Floats:
        hours = self.tariff.step_hours
        kwh = np.bincount(self._cell, (hours * kw)[self._steps], len(self.period))
        return np.append(kwh, np.bincount(self._month, hours * per_hour) if self.trades else [])

    def row(self, index: int) -> tuple[Ints, Floats, Floats]:
        """One total's steps, and what each kW imported and each kW exported in them adds."""
        hours = self.tariff.step_hours
        if index < len(self.period):
            steps = self._steps[self._cell == index]
            return steps, hours[steps], -hours[steps] * self.tariff.net_metering
        steps = np.flatnonzero(self._month == self.month[index])
        return steps, (hours * self._buy)[steps], -(hours * self._sell)[steps]

    def prices(self, tolls: Floats) -> tuple[Floats, Floats]:
        """What buying costs and selling earns in each step, with a toll on every total."""
        extra, share = np.zeros(len(self._month)), np.ones(len(self._month))
        extra[self._steps] = tolls[self._cell]
        if self.trades:
            share += tolls[len(self.period) :][self._month]
        return share * self._buy + extra, share * self._sell + extra * self.tariff.net_metering
