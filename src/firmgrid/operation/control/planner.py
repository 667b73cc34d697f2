"""The plan from one step on, as both `schedule` and `backtest` make it.

What depends on no state of the battery is worked out for many plans at once, in a `Batch`.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.operation.control.ahead import Ahead, both_extremes, is_straight
from firmgrid.operation.control.cap_watch import CAP, Watch
from firmgrid.operation.control.corridor import Cover, cover, wanted_walls, with_kept_reserve
from firmgrid.operation.control.energy_value import NO_WISH, Wish, worth_rule
from firmgrid.operation.control.import_caps import Capper
from firmgrid.operation.control.lines import OfferLines, lines_of, powers_kw, probes
from firmgrid.operation.control.margins import Margins
from firmgrid.operation.control.offers import Offers, own_room_kw
from firmgrid.operation.control.reserves import Reserves
from firmgrid.operation.control.samples import sampled
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.control.step_table import draft_table, finished
from firmgrid.operation.control.walls import FLOOR
from firmgrid.operation.forecast.outlook import Outlook, Seer, steps_of
from firmgrid.operation.site import Site

PEAK_HOURS = 4.0
"""A future that passes its import cap is taken to do so for this long."""


class Advice(NamedTuple):
    """`seen` has whole ranges, for the plan's `steps` and for those that it looked at beyond.

    `cover` says how much of them the corridor holds for. The plan should end with `last_kwh`, and
    import at most `caps_kw`.
    """

    seen: Ahead
    steps: int
    cover: Cover
    rule: Rule
    last_kwh: float
    caps_kw: Floats
    watch: Watch
    green: bool

    @property
    def ahead(self) -> Problem:
        return with_kept_reserve(self.seen.problem, self.seen.sizes, self.cover.corridor.floor_kwh)

    @property
    def planned(self) -> Problem:
        return self.ahead.window(0, self.steps)


class Planner:
    """The bill that it keeps low runs from the step `billed_from`."""

    def __init__(self, site: Site, coverage: float, billed_from: int = 0) -> None:
        self.site, self.margins = site, Margins(site, billed_from)
        self.seer = Seer(site, coverage)
        self.capper = Capper(site, self.seer)

    def advise(
        self,
        now: int,
        steps: int,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        *,
        final_kwh: float = 0.0,
        late_minutes: float = 0.0,
    ) -> Advice:
        """One plan, of whose first step `late_minutes` have passed."""
        batch = Batch(self, [(now, steps)], late_minutes)
        return batch.advise(0, energy_kwh, peaks_kw, final_kwh=final_kwh)


class Batch:
    """Plans, each of some steps from a first one, in their order.

    Where the price of a kWh depends on the month so far, they must lie in one day.
    """

    def __init__(
        self, planner: Planner, plans: Sequence[tuple[int, int]], late_minutes: float = 0.0
    ) -> None:
        self._planner, self._plans, self._late_minutes = planner, plans, late_minutes
        site, sizes, seer = planner.site, planner.site.sizes, planner.seer
        self.outlooks = outlooks = [seer.outlook(now, steps) for now, steps in plans]
        self._firsts = np.cumsum([0, *(item.steps for item in outlooks)]).tolist()
        index = steps_of(outlooks)
        problem = seer.joined(outlooks, late_minutes)
        self._ends, self._straight = both_extremes(problem, sizes), is_straight(problem)
        self._reserves = Reserves(problem, sizes, site.flows)
        supply = Supply(problem, probes(problem.nominal, site.flows, problem.steps))
        self._net = lines_of([-own_room_kw(supply, sizes)])
        self._limit_kw = problem.import_limit_kw(problem.nominal, sizes)

        steered = planner.margins.steered(problem, index, partial(self._problem, outlooks[0]))
        over_cap = planner.margins.peak_rates(index) / max(PEAK_HOURS, problem.step_hours)
        self._table = draft_table(steered, sizes, over_cap)
        self._offers = OfferLines(problem, sizes, site.flows, self._table)

    def advise(
        self,
        at: int,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        *,
        final_kwh: float = 0.0,
        acted: int | None = None,
    ) -> Advice:
        """The plan at that place under feedback, with a rule for its first `acted` steps.

        `peaks_kw` holds each demand charge's peak so far this month.
        """
        planner, outlook, first = self._planner, self.outlooks[at], self._firsts[at]
        steps, part = self._plans[at][1], slice(first, first + outlook.steps)
        ahead, acted, draft = self._ahead(outlook, part), acted or steps, self._table[part]
        wanted = wanted_walls(ahead)
        last_kwh = max(final_kwh, float(wanted[FLOOR, steps]))
        covered = cover(ahead, steps, energy_kwh, last_kwh)

        net_kw, limit_kw = powers_kw(self._net, first, outlook.paths)[0], self._limit_kw[part]
        watch = planner.capper.caps(
            outlook.now, ahead, net_kw, limit_kw, draft, energy_kwh, peaks_kw, planner.margins.peaks
        )
        caps_kw = watch.steps[:, CAP].copy() if len(watch.steps) else np.full(len(draft), np.inf)
        table = finished(draft, caps_kw, covered.share or 0.0)
        bounds = self._reserves.bounds_kwh(first, outlook, ahead, wanted, covered.corridor)
        guarded = self._reserves.guarded_kwh(first, outlook, ahead, caps_kw)[1 : acted + 1]
        paths, weights = sampled(outlook.paths, net_kw, np.minimum(caps_kw, limit_kw))
        offers = self._offers.along(first, paths)
        rule = worth_rule(table, bounds, offers, acted, guarded, self._wish(steps), weights)
        floor, ceiling = covered.corridor
        rule = rule._replace(floor_kwh=floor[1 : acted + 1], ceiling_kwh=ceiling[1 : acted + 1])
        green = bool(outlook.green.any())
        return Advice(ahead, steps, covered, rule, last_kwh, caps_kw[:steps], watch, green)

    def offers(self, at: int, flows: Floats) -> Offers:
        """Those of a plan's first steps, with a row of `flows` for each load and output."""
        return self._offers.along(self._firsts[at], flows[:, None].copy())

    def _ahead(self, outlook: Outlook, part: slice) -> Ahead:
        site, ends = self._planner.site, (self._ends[0][part], self._ends[1][part])
        make = partial(self._problem, outlook)
        return Ahead(site.problem, site.sizes, site.plant, ends, self._straight, make)

    def _problem(self, outlook: Outlook) -> Problem:
        return self._planner.seer.joined([outlook], self._late_minutes)

    def _wish(self, steps: int) -> Wish:
        site = self._planner.site
        if (ending := site.problem.battery.terminal_cost) is None:
            return NO_WISH
        return Wish(steps, ending.soc * site.sizes.battery_kwh, float(ending.per_kwh))
