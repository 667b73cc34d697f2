"""Run the controller through measured steps, planning again as it goes."""

from collections.abc import Callable, Iterator
from itertools import groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Flows
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.timeline import Timeline
from firmgrid.operation.backtest.baselines import Dispatch, initial_kwh
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.cap_watch import NO_WATCH
from firmgrid.operation.control.planner import Advice, Batch, Planner
from firmgrid.operation.control.response import flows_under, offers_under
from firmgrid.operation.control.step_rule import Rule, run_rule
from firmgrid.operation.forecast.outlook import Outlook
from firmgrid.operation.site import Site
from firmgrid.options import COVERAGE, PLAN_HOURS, REPLAN_HOURS

_BATCH_VALUES = 16_000
"""Steps times loads and outputs in a batch: enough to repay its making, and quick to reach."""

OnDay = Callable[[int, int], None]
"""Is told the days that are done, and their number."""


class OutOfTime(Exception):
    """An `OnDay` raises it to end a replay."""


def in_time(clock: Run, on_day: OnDay | None = None) -> OnDay:
    """Passes each day on, and ends a replay that has days left when `clock` runs out."""

    def watch(done: int, days: int) -> None:
        if clock.expired and done < days:
            raise OutOfTime
        if on_day:
            on_day(done, days)

    return watch


class Replay(NamedTuple):
    """One value a step. `ranges` has a low and a high row for each load and output.

    They are the ranges of each day's first plan.
    """

    battery_kw: Floats
    flows: Flows
    energy_kwh: Floats
    floor_kwh: Floats
    ranges: dict[str, Floats]
    plans: int
    short_plans: int
    """How many plans could not cover their whole ranges."""
    short_reserves: int
    """How many could not cover their whole outages."""
    notes: list[str]

    @property
    def dispatch(self) -> Dispatch:
        return Dispatch(self.battery_kw, self.flows, float(self.energy_kwh[-1]))


def replayed(
    site: Site,
    measured: Problem,
    first: int,
    coverage: float = COVERAGE,
    replan_hours: float | None = None,
    on_day: OnDay | None = None,
) -> Replay:
    """The planner sees its records; each step's own `measured` values go only to the rule."""
    planner, steps, timeline = Planner(site, coverage, first), measured.steps, site.problem.timeline
    energy_kwh = initial_kwh(site, measured)
    times = _planning_steps(
        timeline, first, steps, replan_hours or REPLAN_HOURS[site.problem.policy]
    )
    log, peaks_kw = _Log(site, measured, first), [0.0] * len(site.problem.demand)
    for spans in _batches(site, times):
        batch = Batch(
            planner, [(now, max(site.steps_in(PLAN_HOURS), to - now)) for now, to in spans]
        )
        for at, (now, until) in enumerate(spans):
            if timeline.month[now] != timeline.month[now - 1]:
                peaks_kw = [0.0] * len(peaks_kw)
            part = slice(now - first, min(until - first, steps))
            rows = log.follow(batch, at, part, energy_kwh, peaks_kw)
            energy_kwh = float(rows[1, -1])
            if peaks_kw or site.problem.billing.bends:
                peaks_kw = _raised(planner, now, rows[3], peaks_kw)
            log.count_day(part, on_day)
    flows = flows_under(measured, site.sizes, measured.nominal, log.table, log.rows[0])
    counts = len(times) - 1, log.short_plans, log.short_reserves
    return Replay(
        log.rows[0], flows, log.rows[1], log.rows[2], log.ranges, *counts, planner.seer.notes()
    )


class _Log:
    """What the plans of a replay asked for. `rows` are battery power, energy and floor."""

    def __init__(self, site: Site, measured: Problem, first: int) -> None:
        self._site, self._measured, self._first, steps = site, measured, first, measured.steps
        self.rows, self.table = np.empty((3, steps)), np.empty((steps, len(Terms._fields)))
        self.ranges = {flow.name: np.full((2, steps), np.nan) for flow in site.flows}
        self.short_plans = self.short_reserves = self._ranged = 0
        self._flows = np.array([measured.nominal[flow.name] for flow in site.flows])
        self._days = measured.timeline.day - measured.timeline.day[0] + 1

    def follow(
        self, batch: Batch, at: int, part: slice, energy_kwh: float, peaks_kw: list[float]
    ) -> Floats:
        """Make the plan, and run its rule through the steps in `part`."""
        site, count = self._site, part.stop - part.start
        feedback = site.problem.policy == "feedback"
        # Fixed powers need the worth of what the whole plan leaves.
        advice = batch.advise(at, energy_kwh, peaks_kw, acted=count if feedback else None)
        if feedback:
            rule, share = advice.rule, advice.cover.share
            offers = batch.offers(at, self._flows[:, part])
        else:
            rule, share = _fixed_rule(site, self._first + part.start, advice, energy_kwh)
            values = self._measured.nominal.map(lambda item: item[part])
            offers = offers_under(self._measured, site.sizes, values, rule.terms[:count])
        watch = advice.watch if rule is advice.rule else NO_WATCH
        rows = run_rule(rule, site.plant, energy_kwh, offers, watch)
        self.rows[:2, part] = rows[:2]
        self.table[part], self.rows[2, part] = rule.terms[:count], rule.floor_kwh[:count]
        self.short_plans += share != 1
        self.short_reserves += advice.cover.outages != site.problem.outages
        if self._ranged < part.stop:
            self._note_ranges(part.start, batch.outlooks[at], advice.steps)
        return rows

    def _note_ranges(self, now: int, outlook: Outlook, planned: int) -> None:
        """Each day keeps those of its first plan."""
        stop = min(int(self._days.searchsorted(self._days[now] + 1)), now + planned)
        fresh, own = slice(self._ranged, stop), slice(self._ranged - now, stop - now)
        for name, rows in self.ranges.items():
            rows[:, fresh] = outlook.boxes[name].low[own], outlook.boxes[name].high[own]
        self._ranged = stop

    def count_day(self, part: slice, on_day: OnDay | None) -> None:
        days = self._days
        if on_day and (part.stop == len(days) or days[part.stop] > days[part.start]):
            on_day(int(days[part.stop - 1]), int(days[-1]))


def _raised(planner: Planner, now: int, grid_kw: Floats, peaks_kw: list[float]) -> list[float]:
    """Each charge's peak, once the meter has seen `grid_kw` from step `now`."""
    metered_kw = planner.margins.meter(now, grid_kw)
    return [
        float(metered_kw.max(initial=peak_kw, where=charge.applies[now : now + len(grid_kw)]))
        for peak_kw, charge in zip(peaks_kw, planner.site.problem.demand, strict=True)
    ]


def _batches(site: Site, times: list[int]) -> Iterator[list[tuple[int, int]]]:
    """Runs of plans, each with the step of the next."""
    day, bends = site.problem.timeline.day, bool(site.problem.billing.bends)
    each = (site.steps_in(2 * PLAN_HOURS) + site.outage_steps) * len(site.flows)
    most = max(_BATCH_VALUES // (each * (1 + len(site.problem.assets) // 10)), 1)
    for _, same in groupby(pairwise(times), lambda span: bends * day[span[0]]):
        while spans := list(islice(same, most)):
            yield spans


def _planning_steps(timeline: Timeline, first: int, steps: int, hours: float) -> list[int]:
    """Each midnight and every `hours` after it, and the first such step past the window.

    The second step is one too, since the first may have had no row to go on.
    """
    seconds = timeline.wall_clock.to_numpy().astype("datetime64[s]").astype(np.int64) % 86400
    period = np.maximum.accumulate(timeline.day * 86400 + seconds // round(hours * 3600))
    later = np.flatnonzero(np.diff(period)) + 1
    times = np.union1d([first, first + 1], later[later > first])
    found: list[int] = times[: times.searchsorted(first + steps) + 1].tolist()
    return found


def _fixed_rule(
    site: Site, now: int, advice: Advice, energy_kwh: float
) -> tuple[Rule, float | None]:
    """Open loop falls back on feedback with nothing to go on, or with no safe fixed powers."""
    if advice.green:
        return advice.rule, advice.cover.share
    from firmgrid.operation.control.fixed_powers import fixed_powers, rule_of

    if (fixed := fixed_powers(site, now, advice, energy_kwh)) is None:
        return advice.rule, None
    return rule_of(fixed.problem, fixed.plan), fixed.share
