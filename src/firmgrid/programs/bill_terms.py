"""A tariff's rules as a piecewise linear function of monthly peaks and totals.

Programs already count each step's prices, each peak at its `cost_per_kw`, and the fixed charges.
This is the rest of the bill. It is exact but for two things, where it may be too low: blocks that
differ between the periods of a month, and a bill that falls as a peak rises.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing import DemandBlock, Tariff, measure
from firmgrid.model.billing.blocks import energy_limits
from firmgrid.model.billing.carry_over import credit_moves, ratchet_sources
from firmgrid.model.problem import Problem
from firmgrid.programs.linear import Program
from firmgrid.programs.monthly_totals import Totals
from firmgrid.programs.piecewise import Piecewise, Sheet, Sum, highest, lowest, ratio_times

_MIXES = 4
"""In how many ranges the mix of periods is taken, where their blocks differ."""

_Limit = tuple[tuple[float, float], ...]
"""The highest of some limits, each the lesser of so many kWh and so many kWh per kW."""


class BillTerms:
    """For flows up to `import_kw` and `export_kw`. The columns begin with peaks, then totals."""

    def __init__(self, problem: Problem, import_kw: Floats, export_kw: Floats) -> None:
        self.totals = Totals(problem)
        # A flow that rests on its limit must not rest on a bound here too.
        margin_kw = 1e-3 * float(max(import_kw.max(), export_kw.max())) or 1.0
        writer = _Writer(problem, self.totals, import_kw + margin_kw, export_kw + margin_kw)
        self.function = Piecewise(writer.sheet, writer.rest_of_bill())
        self.peak_places = np.arange(len(problem.peaks))
        self.total_places = len(problem.peaks) + np.arange(len(self.totals))

    @property
    def total_units(self) -> Floats:
        return np.asarray(self.function.units[self.total_places], dtype=float)

    def add_to(self, program: Program, weight: float, peaks: Ints) -> Ints:
        """Add `weight` × the function, on the columns `peaks`, and return its own columns."""
        columns = self.function.add_to(program, weight)
        if len(peaks):
            own = self.function.units[self.peak_places], columns[self.peak_places]
            program.rows(own, (-1, peaks), low=0, high=0)
        return columns


class _Writer:
    def __init__(
        self, problem: Problem, totals: Totals, import_kw: Floats, export_kw: Floats
    ) -> None:
        self.problem, self.tariff, self.sheet = problem, problem.costing, Sheet()
        self.peak_kw = {
            (peak.month, peak.charge): self.sheet.unknown(
                0, import_kw[peak.steps].max(), peak.month
            )
            for peak in problem.peaks
        }
        sums = list(map(self.sheet.unknown, *totals.ends(import_kw, export_kw), totals.month))
        self.kwh: list[dict[int, Sum]] = [{} for _ in self.tariff.months.names]
        for month, period, own in zip(totals.month, totals.period, sums, strict=False):
            self.kwh[month][period] = own
        self.traded = sums[len(totals.period) :] or [Sum()] * len(self.kwh)

    def rest_of_bill(self) -> Sum:
        tariff = self.tariff
        energy, fines = self._net_metered() if tariff.net_metering else (self.traded, Sum())
        charged = []
        for month, fixed in enumerate(tariff.fixed.tolist()):
            billed_kw = [self._billed_kw(month, at) for at in range(len(tariff.demand))]
            demand = (
                _demand_cost(charge.blocks, kw) * float(weight)
                for charge, kw, weight in zip(
                    tariff.demand, billed_kw, tariff.demand_weights[month], strict=True
                )
            )
            scale_kw = Sum() if tariff.block_demand is None else billed_kw[tariff.block_demand]
            charged.append(sum([*demand, *self._blocks(month, scale_kw)], energy[month] + fixed))
        peaks = (self.peak_kw[p.month, p.charge] * p.cost_per_kw for p in self.problem.peaks)
        counted = sum([*peaks, *self.traded], Sum()) + self.problem.fixed_charges
        return _with_minimums(charged, tariff) + fines - counted

    def _billed_kw(self, month: int, charge: int) -> Sum:
        own = self.peak_kw.get((month, charge), Sum())
        if (ratchet := self.tariff.demand[charge].ratchet) is None:
            return own
        sources = set(ratchet_sources(ratchet, self.tariff.months)[month].tolist()) - {month}
        earlier = (self.peak_kw.get((source, charge)) for source in sorted(sources))
        floors = [own, *(kw * ratchet.share for kw in earlier if kw)]
        billed_kw = self.sheet.unknown(0, max(self.sheet.reach(kw)[1] for kw in floors), month)
        for floor_kw in floors:
            self.sheet.require(billed_kw - floor_kw)
        return billed_kw

    def _blocks(self, month: int, scale_kw: Sum) -> Iterator[Sum]:
        """All kWh pay the last block, and those up to each limit pay the step down from it."""
        kwh, total = self.kwh[month], sum(self.kwh[month].values(), Sum())
        steps: dict[_Limit, dict[int, float]] = defaultdict(lambda: dict.fromkeys(kwh, 0.0))
        for period, own in kwh.items():
            if not (blocks := self.tariff.periods[period].blocks):
                continue
            yield own * blocks[-1].extra_per_kwh
            ends = (table[month].tolist() for table in energy_limits(blocks, self.tariff.months))
            limits = list(zip(*ends, strict=True))
            for at, step in enumerate(-np.diff([block.extra_per_kwh for block in blocks])):
                steps[_highest_of(limits[: at + 1])][period] += float(step)
        for limit, by_period in steps.items():
            reached = _reached(total, limit, scale_kw)
            low, high = min(by_period.values()), max(by_period.values())
            if high - low <= 1e-12 * abs(high):
                yield reached * low
            else:
                part = sum((kwh[period] * step for period, step in by_period.items()), Sum())
                yield ratio_times(reached, part, total, np.linspace(low, high, _MIXES + 1))

    def _net_metered(self) -> tuple[list[Sum], Sum]:
        """Each month's price for its billed kWh, which then replace the net ones in `kwh`.

        Rows alone would let a credit be kept while kWh are billed. So the lesser of the two is
        fined all that this could gain, and the fines are returned too.
        """
        tariff, sheet, count = self.tariff, self.sheet, len(self.kwh)
        buy = self.problem.nominal.buy_per_kwh
        prices = measure(np.zeros_like(buy), buy, 0.0, tariff).mean_buy_per_kwh
        moves = {month: (following, heirs) for month, following, heirs in credit_moves(tariff)}
        gains, energy, fines = _hoarding_gains(tariff, prices), [Sum()] * count, Sum()
        credits: dict[tuple[int, int], Sum] = defaultdict(Sum)
        first = next(iter(moves), 0) if tariff.months.whole_years else 0
        for month in (place % count for place in range(first, first + count)):
            for period in range(len(tariff.periods)):
                left = credits[month, period]
                if (net := self.kwh[month].get(period)) is not None:
                    least, most = sheet.reach(net - left)
                    billed, owed = sheet.unknown(0, most, month), net - left
                    left = sheet.unknown(0, -least, month)
                    sheet.require(billed - left - owed, high=0.0)
                    self.kwh[month][period] = billed
                    energy[month] += billed * float(prices[month, period])
                    fines += lowest(billed, left) * float(gains[month, period])
                if month in moves:
                    credits[moves[month][0], moves[month][1][period]] += left
        return energy, fines


def _hoarding_gains(tariff: Tariff, prices: Floats) -> Floats:
    """By month and period, the most that is saved by paying for a kWh and keeping its credit."""
    extras = [[b.extra_per_kwh for b in period.blocks] or [0.0] for period in tariff.periods]
    least, most = (prices + [pick(own) for own in extras] for pick in (min, max))
    later = np.zeros_like(prices)
    for month, following, heirs in reversed(credit_moves(tariff)):
        later[month] = np.maximum(later[following], most[following])[heirs]
    gains = later - (np.minimum(least, 0.0) if tariff.has_minimum else least)
    return np.where(gains > 1e-9 * np.abs(most).max(), gains, 0.0)


def _highest_of(limits: Sequence[tuple[float, float]]) -> _Limit:
    """Without the limits that another always passes."""
    kept = set(limits)
    return tuple(
        sorted(a for a in kept if not any(b != a and b[0] >= a[0] and b[1] >= a[1] for b in kept))
    )


def _reached(total: Sum, limit: _Limit, scale_kw: Sum) -> Sum:
    """The part of `total` that is within `limit`."""

    def within(kwh: float, per_kw: float) -> Sum:
        ends = [kwh] * math.isfinite(kwh)
        return lowest(total, *ends, *([scale_kw * per_kw] if math.isfinite(per_kw) else []))

    return highest(*(within(*own) for own in limit))


def _demand_cost(blocks: Sequence[DemandBlock], billed_kw: Sum) -> Sum:
    cost, limit_kw = billed_kw * (blocks[-1].per_kw if blocks else 0.0), 0.0
    for block, following in pairwise(blocks):
        limit_kw = max(limit_kw, math.inf if block.up_to_kw is None else block.up_to_kw)
        reached_kw = lowest(billed_kw, limit_kw) if math.isfinite(limit_kw) else billed_kw
        cost += reached_kw * (block.per_kw - following.per_kw)
    return cost


def _with_minimums(charged: list[Sum], tariff: Tariff) -> Sum:
    months, total = tariff.months, Sum()
    if tariff.minimum_per_month or tariff.minimum_per_day:
        least = np.maximum(
            tariff.minimum_per_month * months.share, tariff.minimum_per_day * months.days
        )
        charged = list(map(highest, charged, least.tolist()))
    for year in np.unique(months.year):
        own = np.flatnonzero(months.year == year)
        paid = sum((charged[month] for month in own), Sum())
        least_paid = tariff.minimum_per_year * float(months.share[own].sum()) / 12
        total += highest(paid, least_paid) if tariff.minimum_per_year else paid
    return total
