"""How much import to allow under demand charges.

A month's peak can rise but never fall. So each charge gets a cap that is the highest of: the
peak so far or that is paid anyway, the peak that would have paid best over recent days, and the
peak that the coming day is likely to force.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.model.supply import Supply
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.margins import PeakPrices
from firmgrid.operation.control.offers import own_room_kw
from firmgrid.operation.control.response import offers_under
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.control.step_table import CAP, physical_columns, step_table
from firmgrid.operation.control.walls import loose_bounds
from firmgrid.operation.forecast.outlook import Outlook
from firmgrid.operation.site import Site

SAMPLE_DAYS = 7
FORCED_QUANTILE = 0.25
"""Today's cap gives way once it would fail in all but this share of the futures."""

_GOLDEN = (5**0.5 - 1) / 2


class Capper:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._charges = site.problem.demand
        self._rates = np.zeros(len(self._charges))
        self._best_for: int | None = None
        self._best = np.zeros(len(self._rates))

    def caps(
        self,
        now: int,
        outlook: Outlook,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        prices: PeakPrices,
    ) -> tuple[Floats, Floats]:
        """For each step, the import cap and the charge per kW above it."""
        site, ahead, steps = self._site, outlook.problem, outlook.problem.steps
        caps_kw, rates = np.full(steps, np.inf), np.zeros(steps)
        month = site.problem.timeline.month[now : now + steps]
        self._rates = prices.per_kw[month[0] : month[-1] + 1].max(axis=0)
        if not self._rates.any():
            return caps_kw, rates
        best_kw = self._best_kw(now, outlook, energy_kwh)
        net_kw = -own_room_kw(Supply(ahead, outlook.futures), site.sizes)
        limit_kw = ahead.import_limit_kw(ahead.nominal, site.sizes)
        battery = physical_columns(ahead, site.sizes)
        for this in np.unique(month):
            for index in np.argsort(-self._rates)[: np.count_nonzero(self._rates)]:
                applies = self._charges[index].applies[now : now + steps] & (month == this)
                if not applies.any() or not prices.per_kw[this, index]:
                    continue
                soon = min(int(applies.argmax()) + site.steps_in(24), steps)
                top_kw = np.minimum(caps_kw, limit_kw)
                forced_kw = _forced_kw(
                    net_kw, top_kw, applies[:soon], battery, site.plant, energy_kwh
                )
                cap_kw = max(
                    peaks_kw[index] if this == month[0] else 0.0,
                    prices.free_kw[this, index],
                    best_kw[index],
                    np.sort(forced_kw)[int(FORCED_QUANTILE * len(forced_kw))],
                )
                caps_kw[applies] = np.minimum(caps_kw[applies], cap_kw)
                rates[applies] += prices.per_kw[this, index]
        return caps_kw, rates

    def _best_kw(self, now: int, outlook: Outlook, energy_kwh: float) -> Floats:
        """The peaks that would have paid best before today, or else over the outlook."""
        site, timeline = self._site, self._site.problem.timeline
        midnight = int(timeline.day.searchsorted(timeline.day[now]))
        if self._best_for == midnight:
            return self._best
        today = timeline.wall_clock[now]
        steps_left = site.steps_in(24 * (today.days_in_month - today.day + 1))
        steps = np.arange(max(midnight - site.steps_in(24 * SAMPLE_DAYS), 0), midnight)
        values = site.problem.nominal
        steps = steps[~np.isnan(sum(item[steps] for item in values.values()))]
        steps = np.setdiff1d(steps, outlook.ignored)
        if len(steps) >= site.steps_in(23):
            sample = replace(
                outlook.problem,
                timeline=timeline.window(midnight - len(steps), midnight),
                ranges=values.map(lambda item: Box.certain(item[steps])),
            )
            self._best = self._search(sample, steps, site.plant.max_kwh, steps_left)
            self._best_for = midnight
            return self._best
        steps = now + np.arange(outlook.problem.steps)
        sample = replace(outlook.problem.narrowed(0), timeline=timeline.window(now, steps[-1] + 1))
        return self._search(sample, steps, energy_kwh, steps_left)

    def _search(self, sample: Problem, steps: Ints, energy_kwh: float, steps_left: int) -> Floats:
        """Cost is convex in each peak, so search one at a time, the dearest first."""
        site, plant = self._site, self._site.plant
        rates = self._rates * min(len(steps) / steps_left, 1.0)
        applies = np.array([charge.applies[steps] for charge in self._charges])
        table = step_table(sample, site.sizes, np.inf, rates @ applies / sample.lengths_hours)
        offers = offers_under(sample, site.sizes, sample.nominal, table)
        bounds, peaks_kw = loose_bounds(plant, len(steps)), np.full(len(rates), np.inf)
        load_kw = np.max(Supply(sample, sample.nominal).load_kw)
        limit_kw = sample.import_limit_kw(sample.nominal, site.sizes).max()
        top_kw = min(limit_kw, max(load_kw, 0) + site.sizes.battery_kw)

        def cost(index: int, peak_kw: float) -> float:
            peaks_kw[index] = peak_kw
            table[:, CAP] = np.where(applies, peaks_kw[:, None], np.inf).min(axis=0)
            rule = worth_rule(table, bounds, offers, len(steps))
            costs = run_rule(rule, plant, energy_kwh, offers)[2]
            return float(rates[index] * peak_kw + costs.sum())

        for index in np.argsort(-rates)[: np.count_nonzero(rates)]:
            used = applies[index].any()
            peaks_kw[index] = _least(partial(cost, index), top_kw) if used else 0.0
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


@compiled
def _forced_kw(
    net_kw: Floats,
    caps_kw: Floats,
    applies: Flags,
    battery: Floats,
    plant: Plant,
    energy_kwh: float,
) -> Floats:
    """For each future, the lowest cap on the steps in `applies` that the battery can hold."""
    forced = np.empty(len(net_kw))
    for k in range(len(net_kw)):
        low, high = 0.0, max(net_kw[k].max(), 0.0)
        for _ in range(14):
            cap_kw, energy, holds = (low + high) / 2, energy_kwh, True
            for n in range(len(applies)):
                kw = (min(cap_kw, caps_kw[n]) if applies[n] else caps_kw[n]) - net_kw[k, n]
                power_kw, hours = battery[n, -2], battery[n, -1]
                kw = min(kw, power_kw)
                energy += hours * kw * battery[n, 0 if kw > 0 else 1]
                if applies[n] and cap_kw < min(net_kw[k, n], caps_kw[n]):
                    holds &= kw >= -power_kw and energy >= plant.min_kwh
                energy = min(max(energy, plant.min_kwh), plant.max_kwh)
            low, high = (low, cap_kw) if holds else (cap_kw, high)
        forced[k] = high
    return forced
