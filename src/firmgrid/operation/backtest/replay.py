"""Run the controller through measured steps, planning again as it goes."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Flows
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Ranges, Scenario
from firmgrid.model.timeline import Timeline
from firmgrid.operation.backtest.baselines import Dispatch
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.planner import Advice, Planner
from firmgrid.operation.control.response import flows_under, offers_under
from firmgrid.operation.control.step_rule import Rule, run_rule
from firmgrid.operation.site import Site
from firmgrid.options import COVERAGE, PLAN_HOURS, REPLAN_HOURS

OnDay = Callable[[int, int], None]
"""Is told the days that are done, and their number."""


class OutOfTime(Exception):
    """An `OnDay` raises it to end a replay."""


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
    planner, steps = Planner(site, coverage, first), measured.steps
    energy_kwh = float(measured.battery.soc_initial) * site.sizes.battery_kwh
    replan_hours = replan_hours or REPLAN_HOURS[site.problem.policy]
    days = measured.timeline.day - measured.timeline.day[0] + 1
    timeline, sizes = site.problem.timeline, site.sizes
    rows, table = np.empty((3, steps)), np.empty((steps, len(Terms._fields)))
    ranges = {flow.name: np.full((2, steps), np.nan) for flow in site.flows}
    peaks_kw = [0.0] * len(site.problem.demand)
    times, short, short_reserves = _planning_steps(timeline, first, steps, replan_hours), 0, 0
    for now, until in pairwise(times):
        if timeline.month[now] != timeline.month[now - 1]:
            peaks_kw = [0.0] * len(peaks_kw)
        planned = max(site.steps_in(PLAN_HOURS), until - now)
        # Fixed powers need the worth of what the whole plan leaves.
        acted = until - now if site.problem.policy == "feedback" else planned
        advice = planner.advise(now, planned, energy_kwh, peaks_kw, acted=acted)
        rule, share = _rule(planner, now, advice, energy_kwh)
        part, count = slice(now - first, until - first), min(until, first + steps) - now
        table[part] = rule.terms[:count]
        met = measured, sizes, _part(measured.nominal, part), table[part]
        rows[:2, part] = run_rule(rule, site.plant, energy_kwh, offers_under(*met))[:2]
        rows[2, part], energy_kwh = rule.floor_kwh[:count], float(rows[1, part][-1])
        short += share != 1
        short_reserves += advice.cover.outages != site.problem.outages
        if site.problem.demand or site.problem.billing.bends:
            grid_kw = physics.grid_kw(measured, flows_under(*met, rows[0, part]))
            metered_kw = planner.margins.meter(now, grid_kw)
            peaks_kw = [
                float(metered_kw.max(initial=peak_kw, where=charge.applies[now : now + count]))
                for peak_kw, charge in zip(peaks_kw, site.problem.demand, strict=True)
            ]
        today = np.count_nonzero(timeline.day[now : now + planned] == timeline.day[now])
        _note_ranges(ranges, slice(part.start, part.start + today), advice.ahead.ranges)
        if on_day and (part.stop >= steps or days[part.stop] > days[part.start]):
            on_day(int(days[part][-1]), int(days[-1]))
    flows = flows_under(measured, sizes, measured.nominal, table, rows[0])
    return Replay(
        rows[0],
        flows,
        rows[1],
        rows[2],
        ranges,
        len(times) - 1,
        short,
        short_reserves,
        planner.seer.notes(),
    )


def _part(values: Scenario, steps: slice) -> Scenario:
    return Quantities({name: item[steps] for name, item in values.items()})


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


def _rule(
    planner: Planner, now: int, advice: Advice, energy_kwh: float
) -> tuple[Rule, float | None]:
    """Open loop falls back on feedback with nothing to go on, or with no safe fixed powers."""
    site = planner.site
    if site.problem.policy == "feedback" or advice.green:
        return advice.rule, advice.cover.share
    from firmgrid.operation.control.fixed_powers import fixed_powers, rule_of

    if (fixed := fixed_powers(site, now, advice, energy_kwh)) is None:
        return advice.rule, None
    return rule_of(fixed.problem, fixed.plan), fixed.share


def _note_ranges(noted: dict[str, Floats], steps: slice, ranges: Ranges) -> None:
    for name, rows in noted.items():
        if np.isnan((today := rows[:, steps])[0, -1]):
            made = np.stack([ranges[name].low, ranges[name].high])[:, : today.shape[1]]
            np.copyto(today, made, where=np.isnan(today))
