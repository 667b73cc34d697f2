"""How much import to allow under demand charges.

A month's peak can rise but never fall. So each charge gets a cap that is the highest of: the
peak so far, the peak that would have paid best over recent days, and the peak that the coming
day is likely to force.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.quantities import Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.control.step_table import step_table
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
        self._rates = np.array([charge.per_kw_month for charge in self._charges])
        self._best_for: int | None = None
        self._best = np.zeros(len(self._rates))

    def caps(
        self, now: int, outlook: Outlook, energy_kwh: float, peaks_kw: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """For each step, the import cap and the charge per kW above it."""
        site, steps = self._site, outlook.load_kw.shape[1]
        caps_kw, rates = np.full(steps, site.plant.import_limit_kw), np.zeros(steps)
        if not self._rates.any():
            return caps_kw, rates
        best_kw = self._best_kw(now, outlook, energy_kwh)
        month = site.problem.timeline.month[now : now + steps]
        net_kw = outlook.load_kw - site.sizes.pv_kw * outlook.pv_per_kw
        losses = outlook.ranges.charge_efficiency.nominal, outlook.ranges.discharge_draw.nominal
        for this in np.unique(month):
            for index in np.argsort(-self._rates)[: np.count_nonzero(self._rates)]:
                applies = self._charges[index].applies[now : now + steps] & (month == this)
                if not applies.any():
                    continue
                soon = min(int(applies.argmax()) + site.steps_in(24), steps)
                forced_kw = _forced_kw(
                    net_kw, caps_kw, applies[:soon], *losses, outlook.hours, site.plant, energy_kwh
                )
                cap_kw = max(
                    peaks_kw[index] if this == month[0] else 0.0,
                    best_kw[index],
                    np.sort(forced_kw)[int(FORCED_QUANTILE * len(forced_kw))],
                )
                caps_kw[applies] = np.minimum(caps_kw[applies], cap_kw)
                rates[applies] += self._rates[index]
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
        steps = steps[~np.isnan(sum(item[steps] for _, item in values.items()))]
        steps = np.setdiff1d(steps, outlook.ignored)
        if len(steps) >= site.steps_in(23):
            sample = values.map(lambda item: item[steps])
            self._best = self._search(sample, steps, site.plant.max_kwh, steps_left)
            self._best_for = midnight
            return self._best
        steps = now + np.arange(outlook.load_kw.shape[1])
        return self._search(outlook.ranges.map(lambda s: s.nominal), steps, energy_kwh, steps_left)

    def _search(self, sample: Scenario, steps: Ints, energy_kwh: float, steps_left: int) -> Floats:
        """Cost is convex in each peak, so search one at a time, the dearest first."""
        site, plant = self._site, self._site.plant
        rates = self._rates * min(len(steps) / steps_left, 1.0)
        applies = np.array([charge.applies[steps] for charge in self._charges])
        load_kw, pv_kw = sample.load_kw, site.sizes.pv_kw * sample.pv_per_kw
        hours, wear = site.problem.lengths_hours[steps], site.problem.battery.wear_per_kwh
        table = step_table(sample.map(Box.certain), hours, wear, load_kw, rates @ applies / hours)
        bounds = np.repeat([[plant.min_kwh], [plant.max_kwh]], len(steps) + 1, axis=1)
        top_kw = min(plant.import_limit_kw, max(load_kw.max(), 0) + plant.power_kw)
        peaks_kw = np.where(rates > 0, np.inf, plant.import_limit_kw)

        def cost(index: int, peak_kw: float) -> float:
            peaks_kw[index] = peak_kw
            caps_kw = np.where(applies, peaks_kw[:, None], np.inf).min(axis=0)
            table[:, 3] = np.minimum(caps_kw, plant.import_limit_kw)
            rule = worth_rule(table, bounds, plant, load_kw[None], pv_kw[None], len(steps))
            costs = run_rule(rule, plant, energy_kwh, load_kw, pv_kw)[3]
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
    efficiency: Floats,
    draw: Floats,
    hours: Floats,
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
                kw = min(kw, plant.power_kw)
                energy += hours[n] * kw * (efficiency[n] if kw > 0 else draw[n])
                if applies[n] and cap_kw < min(net_kw[k, n], caps_kw[n]):
                    holds &= kw >= -plant.power_kw and energy >= plant.min_kwh
                energy = min(max(energy, plant.min_kwh), plant.max_kwh)
            low, high = (low, cap_kw) if holds else (cap_kw, high)
        forced[k] = high
    return forced
