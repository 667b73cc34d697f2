"""What one more kWh or kW adds to the bill, on the way that the month is going.

The flow so far is continued by repeating its last week. The exact bill of that, nudged in each
monthly total and peak, gives the prices by which the controller then chooses.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing import DemandCharge, Tariff, Usage, charge, measure
from firmgrid.model.billing.carry_over import billed_kw, billed_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import BUY, SELL
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.offers import spare_kw
from firmgrid.operation.site import Site

_SAMPLE_DAYS = 7
_NUDGE = 0.05
"""A share of a month's total or peak, wide enough to feel a limit that it may just pass."""


class PeakPrices(NamedTuple):
    """By month of the site's timeline and by charge: the price of a kW, and the kW paid anyway."""

    per_kw: Floats
    free_kw: Floats


class Margins:
    """The bill runs from step `first`. Until `meter` is told a step's flow, no battery ran."""

    def __init__(self, site: Site, first: int) -> None:
        self._site, self._first, problem = site, first, site.problem
        self._tariff = problem.billing.window(first, problem.steps)
        self._grid_kw = np.full(problem.steps, np.nan)
        self._listed = self.peaks = _listed_prices(problem.billing)
        self._day: int | None = None
        if problem.billing.bends:
            self._grid_kw[:] = -spare_kw(Supply(problem, problem.nominal), site.sizes)
        self._share, self._extra = np.ones(problem.steps), np.zeros(problem.steps)

    def meter(self, now: int, grid_kw: Floats) -> Floats:
        """Note the flow from `now` on, and return it as the meter has averaged it so far."""
        stop = now + len(grid_kw)
        self._grid_kw[now:stop] = grid_kw
        if (intervals := self._tariff.intervals) is None:
            return grid_kw
        import_kw = np.zeros(self._tariff.timeline.steps)
        import_kw[: stop - self._first] = np.maximum(self._grid_kw[self._first : stop], 0.0)
        pieces = intervals.step.searchsorted(np.arange(now, stop) - self._first)
        return intervals.means(import_kw)[intervals.owner[pieces]]

    def steered(self, problem: Problem, steps: Ints, ahead: Callable[[], Problem]) -> Problem:
        """`problem`, which holds those `steps` of the site, with the prices at the margin.

        Once a day it renews them and `peaks`, from the outlook that `ahead` makes.
        """
        now, tariff = int(steps[0]), self._site.problem.billing
        if not tariff.bends:
            return problem
        if self._day != (day := int(self._site.problem.timeline.day[now])):
            self._day = day
            self._renew(now, ahead())
        values = problem.nominal
        buy = self._share[steps] * values.buy_per_kwh + self._extra[steps]
        sell = buy if tariff.net_metering else self._share[steps] * values.sell_per_kwh
        prices = {BUY.name: Box.certain(buy), SELL.name: Box.certain(sell)}
        return replace(problem, ranges=problem.ranges | prices)

    def peak_rates(self, steps: Ints) -> Floats:
        """What a kW more of peak costs at each of those steps."""
        problem, rates = self._site.problem, np.zeros(len(steps))
        for at, item in enumerate(problem.demand):
            rates += item.applies[steps] * self.peaks.per_kw[problem.timeline.month[steps], at]
        return rates

    def _renew(self, now: int, ahead: Problem) -> None:
        site, tariff, first = self._site, self._tariff, self._first
        expected_kw = -spare_kw(Supply(ahead, ahead.nominal), site.sizes)
        flow_kw = self._continued(self._grid_kw, now, expected_kw + np.zeros(ahead.steps))
        prices = [self._prices(name, now, ahead) for name in (BUY.name, SELL.name)]
        usage, month = measure(flow_kw, prices[0], prices[1], tariff), tariff.timeline.month
        load_kw = np.abs(Supply(ahead, ahead.nominal).load_kw)
        nudge_kwh = (
            _NUDGE * (float(np.mean(load_kw)) or 1.0) * np.bincount(month, tariff.step_hours)
        )
        billed, plain = _as_billed(usage, tariff)
        extra, share = _energy_slopes(billed, plain, nudge_kwh.astype(float))
        self._share[first:], self._extra[first:] = share[month], extra[month, tariff.period]
        if tariff.net_metering:
            self._share[first:] = 0.0
            self._extra[first:] += usage.mean_buy_per_kwh[month, tariff.period]
        known_kw = np.where(np.arange(len(flow_kw)) < now - first, flow_kw, 0.0)
        ratchets_kw = billed_kw(measure(known_kw, 0.0, 0.0, tariff), tariff)
        slopes = _peak_slopes(billed, plain, _NUDGE * (float(np.max(load_kw)) or 1.0))
        own = slice(int(site.problem.timeline.month[first]), None)
        self.peaks = PeakPrices(*map(np.copy, self._listed))
        for table, found in zip(self.peaks, (slopes, ratchets_kw), strict=True):
            table[own] = np.where(found > 0, found, table[own])
        np.maximum(self.peaks.free_kw, self._listed.free_kw, out=self.peaks.free_kw)

    def _prices(self, name: str, now: int, ahead: Problem) -> Floats:
        stated = self._site.problem.nominal[name]
        if self._site.records[name].from_file or np.isnan(stated).any():
            return self._continued(stated, now, ahead.nominal[name])
        return stated[self._first :]

    def _continued(self, values: Floats, now: int, expected: Floats) -> Floats:
        """`values` before `now`. Elsewhere their last whole days repeat, or the `expected` day."""
        day, steps = self._site.steps_in(24), np.arange(self._first, len(values))
        sample = values[now - day * min(now // day, _SAMPLE_DAYS) : now]
        guess = np.resize(expected[:day], max(len(sample), day))
        sample = np.where(np.isnan(sample), guess, sample) if len(sample) else guess
        known = (steps < now) & ~np.isnan(values[steps])
        return np.where(known, values[steps], sample[(steps - now) % len(sample)])


def _listed_prices(tariff: Tariff) -> PeakPrices:
    """The first block that costs anything, and the kW below it."""
    months = tariff.months
    per_kw, free_kw = np.zeros((2, len(months), len(tariff.demand)))
    for at, item in enumerate(tariff.demand):
        price, free_kw[:, at] = _first_price(item)
        per_kw[:, at] = price * months.among(item.months)
        per_kw[:, at] *= months.days / months.share if item.daily else 1.0
    return PeakPrices(per_kw, free_kw)


def _first_price(item: DemandCharge) -> tuple[float, float]:
    below_kw = 0.0
    for block in item.blocks:
        if block.per_kw > 0:
            return block.per_kw, below_kw
        below_kw = block.up_to_kw or below_kw
    return 0.0, 0.0


def _as_billed(usage: Usage, tariff: Tariff) -> tuple[Usage, Tariff]:
    """Under net metering, a credit is taken to be used in the end, and so to be worth a kWh."""
    if not tariff.net_metering:
        return usage, tariff
    kwh = billed_kwh(usage, tariff)
    billed = usage._replace(import_kwh=kwh, traded=(kwh * usage.mean_buy_per_kwh).sum(axis=-1))
    return billed, replace(_without_minimums(tariff), net_metering=False)


def _without_minimums(tariff: Tariff) -> Tariff:
    return replace(tariff, minimum_per_month=0.0, minimum_per_day=0.0, minimum_per_year=0.0)


def _totals(usage: Usage, tariff: Tariff, **nudged: Floats) -> Floats:
    """The whole bill for each row of the `nudged` parts."""
    count = len(next(iter(nudged.values())))
    parts = {
        name: np.broadcast_to(own, (count, *own.shape)) for name, own in usage._asdict().items()
    }
    return charge(Usage(**(parts | nudged)), tariff).total


def _energy_slopes(usage: Usage, tariff: Tariff, nudge_kwh: Floats) -> tuple[Floats, Floats]:
    """By month and period, what blocks add to a kWh; and by month, the share of trade that counts.

    That is 0 where a minimum will be paid anyway.
    """
    kwh, traded = usage.import_kwh, usage.traded
    nudges = np.eye(kwh.size).reshape(-1, *kwh.shape) * nudge_kwh[:, None]
    ends = np.maximum(kwh - nudges, 0.0), kwh + nudges
    less, more = (_totals(usage, tariff, import_kwh=end) for end in ends)
    extra = (more - less) / (ends[1] - ends[0]).sum(axis=(1, 2))
    nudge = nudge_kwh * (np.abs(usage.mean_buy_per_kwh).max() or 1.0)
    less, more = (_totals(usage, tariff, traded=traded + s * np.diag(nudge)) for s in (-1, 1))
    return extra.reshape(kwh.shape).round(10), ((more - less) / (2 * nudge)).round(9)


def _peak_slopes(usage: Usage, tariff: Tariff, nudge_kw: float) -> Floats:
    """What a kW above the billed demand adds, as for a whole month, with later ratchets.

    A minimum is left out, as it must not be trusted to absorb a peak.
    """
    peak_kw = usage.peak_kw
    if not peak_kw.size:
        return peak_kw
    own, tariff = np.eye(peak_kw.size).reshape(-1, *peak_kw.shape), _without_minimums(tariff)
    level_kw = peak_kw + own * (billed_kw(usage, tariff) - peak_kw)
    less, more = (_totals(usage, tariff, peak_kw=level_kw + k * own * nudge_kw) for k in (0, 1))
    slopes: Floats = (more - less).reshape(peak_kw.shape) / nudge_kw
    return slopes / tariff.months.share[:, None]
