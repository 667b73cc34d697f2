"""Run the controller through measured steps, planning again as it goes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Scenario
from firmgrid.model.timeline import Timeline
from firmgrid.operation.control.planner import Advice, Planner
from firmgrid.operation.control.step_rule import Rule, run_rule
from firmgrid.options import PLAN_HOURS


class Replay(NamedTuple):
    """One value a step. `ranges` has rows for low and high load, then low and high PV per kW.

    They are the ranges of each day's first plan.
    """

    battery_kw: Floats
    grid_kw: Floats
    energy_kwh: Floats
    floor_kwh: Floats
    ranges: Floats
    plans: int
    short_plans: int
    """How many plans could not cover their whole ranges."""


def replay(
    planner: Planner, first: int, measured: Scenario, energy_kwh: float, replan_hours: float
) -> Replay:
    """The planner sees its records; each step's own `measured` values go only to the rule."""
    site, steps = planner.site, len(measured.load_kw)
    timeline = site.problem.timeline
    pv_kw = site.sizes.pv_kw * measured.pv_per_kw
    rows, ranges = np.empty((4, steps)), np.full((4, steps), np.nan)
    peaks_kw = [0.0] * len(site.problem.demand)
    times, short = _planning_steps(timeline, first, steps, replan_hours), 0
    for now, until in pairwise(times):
        if timeline.month[now] != timeline.month[now - 1]:
            peaks_kw = [0.0] * len(peaks_kw)
        planned = max(site.steps_in(PLAN_HOURS), until - now)
        # Fixed powers need the worth of what the whole plan leaves.
        acted = until - now if site.problem.policy == "feedback" else planned
        advice = planner.advise(now, planned, energy_kwh, peaks_kw, acted=acted)
        rule, share = _rule(planner, now, advice, energy_kwh)
        part = slice(now - first, until - first)
        done = run_rule(rule, site.plant, energy_kwh, measured.load_kw[part], pv_kw[part])
        count = done.shape[1]
        rows[:3, part], rows[3, part] = done[:3], rule.floor_kwh[:count]
        energy_kwh, short = float(done[2, -1]), short + (share != 1)
        peaks_kw = [
            float(done[1].max(initial=peak_kw, where=charge.applies[now : now + count]))
            for peak_kw, charge in zip(peaks_kw, site.problem.demand, strict=True)
        ]
        today = np.count_nonzero(timeline.day[now : now + planned] == timeline.day[now])
        _note_ranges(ranges[:, part.start : part.start + today], advice)
    return Replay(rows[0], rows[1], rows[2], rows[3], ranges, len(times) - 1, short)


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


def _note_ranges(today: Floats, advice: Advice) -> None:
    load, pv = advice.ranges.load_kw, advice.ranges.pv_per_kw
    if np.isnan(today[0, -1]):
        made = np.stack([load.low, load.high, pv.low, pv.high])[:, : today.shape[1]]
        np.copyto(today, made, where=np.isnan(today))
