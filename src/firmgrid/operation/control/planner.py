"""The plan from one step on, as both `schedule` and `backtest` make it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.operation.control.corridor import Cover, cover, wanted_corridor
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.import_caps import Capper
from firmgrid.operation.control.reserves import bounds_kwh, guarded_kwh
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.swings import swings
from firmgrid.operation.forecast.outlook import Seer, cut
from firmgrid.operation.site import Site

PEAK_HOURS = 4.0
"""A future that passes its import cap is taken to do so for this long."""


class Advice(NamedTuple):
    """`ranges` are whole, and `cover` says how much of them the corridor holds for.

    The plan should end with `last_kwh`, and import at most `caps_kw`.
    """

    timeline: Timeline
    ranges: Ranges
    cover: Cover
    rule: Rule
    last_kwh: float
    caps_kw: Floats
    green: bool


class Planner:
    def __init__(self, site: Site, coverage: float) -> None:
        self.site = site
        self.seer, self._capper = Seer(site, coverage), Capper(site)

    def advise(
        self,
        now: int,
        steps: int,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        *,
        final_kwh: float = 0.0,
        acted: int | None = None,
        late_minutes: float = 0.0,
    ) -> Advice:
        """Plan `steps` under feedback, with a rule for the first `acted` of them.

        `peaks_kw` holds each demand charge's peak so far this month. `late_minutes` of the first
        step have passed.
        """
        site, plant, acted = self.site, self.site.plant, acted or steps
        timeline = replace(
            site.problem.timeline.window(now, now + steps), late_minutes=late_minutes
        )
        outlook = self.seer.outlook(now, timeline)
        hours = outlook.hours
        wanted = wanted_corridor(swings(outlook.ranges, hours, plant, site.sizes.pv_kw), plant)
        ranges = outlook.ranges.map(lambda signal: cut(signal, slice(steps)))
        last_kwh = max(final_kwh, float(wanted.floor_kwh[steps]))
        covered = cover(ranges, hours[:steps], plant, site.sizes.pv_kw, energy_kwh, last_kwh)

        caps_kw, rates = self._capper.caps(now, outlook, energy_kwh, peaks_kw)
        proven = outlook.ranges
        if covered.share != 1:
            proven = proven.map(lambda signal: signal.narrowed(covered.share or 0.0))
        over_cap = rates / max(PEAK_HOURS, timeline.step_hours)
        table = step_table(proven, hours, site.problem.battery.wear_per_kwh, caps_kw, over_cap)
        bounds = bounds_kwh(site, outlook, wanted, covered.corridor)
        guarded = guarded_kwh(site, outlook, caps_kw)[1 : acted + 1]
        pv_kw = site.sizes.pv_kw * outlook.pv_per_kw
        rule = worth_rule(table, bounds, plant, outlook.load_kw, pv_kw, acted, guarded)
        floor, ceiling = (side[1 : acted + 1] for side in covered.corridor)
        rule = rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)
        return Advice(timeline, ranges, covered, rule, last_kwh, caps_kw[:steps], outlook.green)
