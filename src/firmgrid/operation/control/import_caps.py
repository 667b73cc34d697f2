"""How much import to allow under demand charges.

A month's peak can rise but never fall. Raising a cap costs money only if the month would have
ended below it, and holding it may empty the battery and lose the whole peak. So each cap is the
least under which the month has a fair chance to end. That chance is the share of the futures in
which it holds today, times the chance that no later day needs more.

No cap is below the peak so far, the peak that is paid anyway, or the one that has paid best.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.control.law import Plant
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.equations.supply import Supply
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.ahead import Ahead
from firmgrid.operation.control.best_peaks import best_peaks_kw
from firmgrid.operation.control.cap_watch import (
    CAP,
    GAIN,
    HOURS,
    LIMIT,
    NO_WATCH,
    POWER,
    SHARE,
    Watch,
    holds,
)
from firmgrid.operation.control.margins import PeakPrices
from firmgrid.operation.control.offers import own_room_kw
from firmgrid.operation.control.step_table import EXPECTED, draft_table
from firmgrid.operation.forecast.outlook import Seer
from firmgrid.operation.site import Site

SAMPLE_DAYS = 7
_FRESH_DAYS = 7
"""The peak that pays best is found on `SAMPLE_DAYS`, and again after this many."""
RECENT_DAYS = 42
PLANNED_CHANCE = 0.15
WATCHED_CHANCE = 0.35
"""A step knows more than its plan did, and has less time left to give way."""
_MOST_FUTURES = 0.8
_KEPT_A_DAY = 0.5 ** (1 / 14)
_APART = 0.5
"""Hard days come in spells, so the days that are left count as this share of as many draws."""


class Capper:
    def __init__(self, site: Site, seer: Seer) -> None:
        self._site, self._seer, problem = site, seer, site.problem
        self._applies = np.array([charge.applies for charge in problem.demand])
        self._best, self._best_for = np.zeros(len(problem.demand)), (-1, -1)
        if problem.demand:
            timeline, supply = problem.timeline, Supply(problem, problem.nominal)
            self._day, self._month, clock = timeline.day, timeline.month, timeline.wall_clock
            self._days_left = (clock.days_in_month - clock.day).to_numpy()
            self._net_kw = np.zeros(problem.steps) - own_room_kw(supply, site.sizes)
            limit_kw = problem.import_limit_kw(problem.nominal, site.sizes)
            self._steps = _uncapped(draft_table(problem, site.sizes, 0.0), limit_kw)
            self._needs_kw = np.full((len(problem.demand), self._day[-1] + 1), np.nan)
            self._days_seen = 0

    def caps(
        self,
        now: int,
        ahead: Ahead,
        net_kw: Floats,
        limit_kw: Floats,
        table: Floats,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        prices: PeakPrices,
    ) -> Watch:
        """The caps for `net_kw`, which is each future's import with no battery."""
        if not len(self._applies):
            return NO_WATCH
        site, part = self._site, slice(now, now + len(table))
        month, today = self._month[part], int(self._day[now])
        rates = prices.per_kw[month[0] : month[-1] + 1].max(axis=0)
        if not rates.any():
            return NO_WATCH
        self._learn_from_days_before(today)
        best_kw, steps = self._best_kw(now, ahead, rates, energy_kwh), _uncapped(table, limit_kw)
        for this in range(month[0], month[-1] + 1):
            for index in np.argsort(-rates)[: np.count_nonzero(rates)]:
                applies = self._applies[index, part] & (month == this)
                if not (applies[opens := int(applies.argmax())] and prices.per_kw[this, index]):
                    continue
                so_far_kw = peaks_kw[index] if this == month[0] else 0.0
                least_kw = max(so_far_kw, prices.free_kw[this, index], best_kw[index])
                needs_kw = self._needs_kw[index, max(today - RECENT_DAYS, 0) : today]
                rest = needs_kw, _APART * self._days_left[now + opens]
                soon = min(opens + site.steps_in(24), len(table))
                _lower_caps(steps, applies, soon, net_kw, least_kw, *rest, site.plant, energy_kwh)
        return Watch(net_kw, steps)

    def _learn_from_days_before(self, today: int) -> None:
        """Find the least cap that each would have held, from a full battery."""
        plant = self._site.plant
        for day in range(max(self._days_seen, today - RECENT_DAYS), today):
            first, stop = self._day.searchsorted([day, day + 1])
            part, bad = slice(first, stop), self._seer.ignored
            net_kw = self._net_kw[part].reshape(1, -1)
            if np.isnan(net_kw).any() or ((first <= bad) & (bad < stop)).any():
                continue
            for needs_kw, applies in zip(self._needs_kw, self._applies, strict=True):
                known = self._steps[part].copy(), applies[part], stop - first, net_kw
                needs_kw[day] = _lower_caps(*known, 0.0, needs_kw[:0], 0.0, plant, plant.max_kwh)
        self._days_seen = today

    def _best_kw(self, now: int, ahead: Ahead, rates: Floats, energy_kwh: float) -> Floats:
        """The peaks that would have paid best last week, or else over the outlook."""
        site, timeline, today = self._site, self._site.problem.timeline, int(self._day[now])
        made_on, month = self._best_for
        if month == self._month[now] and today < made_on + _FRESH_DAYS:
            return self._best
        midnight, values = int(self._day.searchsorted(today)), site.problem.nominal
        steps = np.arange(max(midnight - site.steps_in(24 * SAMPLE_DAYS), 0), midnight)
        steps = steps[~np.isnan(sum(item[steps] for item in values.values()))]
        steps = np.setdiff1d(steps, self._seer.ignored)
        if len(steps) < site.steps_in(23):
            steps, sample = now + np.arange(len(ahead.whole)), ahead.problem.narrowed(0)
            sample = replace(sample, timeline=timeline.window(now, now + len(steps)))
        else:
            sample = replace(
                site.problem,
                timeline=timeline.window(midnight - len(steps), midnight),
                ranges=values.map(lambda item: Box.certain(item[steps])),
                tariff=None,
            )
            whole = len(steps) >= site.steps_in(24 * (SAMPLE_DAYS - 1))
            energy_kwh = site.plant.max_kwh
            self._best_for = today if whole else today + 1 - _FRESH_DAYS, int(self._month[now])
        share = min(len(steps) / site.steps_in(24 * (self._days_left[now] + 1)), 1.0)
        self._best = best_peaks_kw(site, sample, self._applies[:, steps], share * rates, energy_kwh)
        return self._best


def _uncapped(table: Floats, limit_kw: Floats) -> Floats:
    """The steps of a `Watch`, from those of a rule."""
    steps = np.empty((len(table), HOURS + 1))
    steps[:, CAP], steps[:, LIMIT], steps[:, SHARE] = np.inf, limit_kw, 0.0
    steps[:, GAIN:POWER], steps[:, POWER:] = table[:, EXPECTED : EXPECTED + 2], table[:, -2:]
    return steps


@compiled
def _lower_caps(
    steps: Floats,
    applies: Flags,
    soon: int,
    net_kw: Floats,
    least_kw: float,
    needs_kw: Floats,
    draws: float,
    plant: Plant,
    energy_kwh: float,
) -> float:
    """Cap the steps in `applies` at the least from `least_kw` up that has the chance to hold.

    It must hold for the first `soon` steps of a future, and on `draws` of the days that needed
    `needs_kw`.
    """
    tried, futures = steps[:soon].copy(), len(net_kw)
    low, high, cap_kw = least_kw, np.inf, least_kw
    for _ in range(15):
        for n in range(soon):
            tried[n, CAP] = cap_kw if applies[n] else np.inf
            tried[n, LIMIT] = min(steps[n, LIMIT], steps[n, CAP])
        later, held = _share_below(needs_kw, cap_kw) ** draws, 0
        for k in range(futures if later >= PLANNED_CHANCE else 0):
            held += holds(net_kw[k, :soon], tried, 0.0, plant, energy_kwh)
            if later * held >= PLANNED_CHANCE * futures:
                break
        low, high = (low, cap_kw) if later * held >= PLANNED_CHANCE * futures else (cap_kw, high)
        if high == least_kw:
            break
        high = _highest(net_kw.ravel(), _highest(needs_kw, least_kw)) if high == np.inf else high
        cap_kw = (low + high) / 2
    share = min(WATCHED_CHANCE / _share_below(needs_kw, high) ** draws, _MOST_FUTURES)
    for n in range(len(steps)):
        if applies[n] and high < steps[n, CAP]:
            steps[n, CAP], steps[n, SHARE] = high, share
    return high


@inlined
def _highest(values: Floats, least: float) -> float:
    for value in values:
        least = value if value > least else least
    return least


@inlined
def _share_below(needs_kw: Floats, cap_kw: float) -> float:
    below = total = 0.0
    for kw in needs_kw:
        below, total = _KEPT_A_DAY * below + (kw <= cap_kw), _KEPT_A_DAY * total + (kw == kw)
    return below / total if total else 1.0
