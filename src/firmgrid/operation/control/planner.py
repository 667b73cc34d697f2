"""The plan from one step on, as both `schedule` and `backtest` make it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.operation.control.corridor import Cover, cover, wanted_corridor, with_kept_reserve
from firmgrid.operation.control.energy_value import NO_WISH, Wish, worth_rule
from firmgrid.operation.control.import_caps import Capper
from firmgrid.operation.control.margins import Margins
from firmgrid.operation.control.reserves import bounds_kwh, guarded_kwh
from firmgrid.operation.control.response import offers_under
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.forecast.outlook import Seer
from firmgrid.operation.site import Site

PEAK_HOURS = 4.0
"""A future that passes its import cap is taken to do so for this long."""


class Advice(NamedTuple):
    """`ahead` has whole ranges, for the plan's `steps` and for those that it looked at beyond.

    `cover` says how much of them the corridor holds for. The plan should end with `last_kwh`, and
    import at most `caps_kw`.
    """

    ahead: Problem
    steps: int
    cover: Cover
    rule: Rule
    last_kwh: float
    caps_kw: Floats
    green: bool

    @property
    def planned(self) -> Problem:
        return self.ahead.window(0, self.steps)


class Planner:
    """The bill that it keeps low runs from the step `billed_from`."""

    def __init__(self, site: Site, coverage: float, billed_from: int = 0) -> None:
        self.site, self.margins = site, Margins(site, billed_from)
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
        site, sizes, acted = self.site, self.site.sizes, acted or steps
        timeline = replace(
            site.problem.timeline.window(now, now + steps), late_minutes=late_minutes
        )
        outlook = self.seer.outlook(now, timeline)
        ahead = outlook.problem
        wanted = wanted_corridor(ahead, sizes)
        last_kwh = max(final_kwh, float(wanted.floor_kwh[steps]))
        covered = cover(ahead, sizes, steps, energy_kwh, last_kwh)

        steered = self.margins.steered(now, ahead)
        caps_kw, rates = self._capper.caps(
            now, outlook._replace(problem=steered), energy_kwh, peaks_kw, self.margins.peaks
        )
        proven = steered if covered.share == 1 else steered.narrowed(covered.share or 0.0)
        table = step_table(proven, sizes, caps_kw, rates / max(PEAK_HOURS, timeline.step_hours))
        bounds = bounds_kwh(site, outlook, wanted, covered.corridor)
        guarded = guarded_kwh(site, outlook, caps_kw)[1 : acted + 1]
        offers = offers_under(ahead, sizes, outlook.futures, table)
        floor, ceiling = (side[1 : acted + 1] for side in covered.corridor)
        wish = NO_WISH
        if ending := ahead.battery.terminal_cost:
            wish = Wish(steps, ending.soc * sizes.battery_kwh, float(ending.per_kwh))
        rule = worth_rule(table, bounds, offers, acted, guarded, wish)
        ahead = with_kept_reserve(ahead, sizes, covered.corridor.floor_kwh)
        rule = rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)
        return Advice(ahead, steps, covered, rule, last_kwh, caps_kw[:steps], bool(outlook.green))
