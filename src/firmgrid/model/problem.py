"""Everything that a solver needs, with no trace of files."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.economics import HOURS_PER_YEAR, Economics
from firmgrid.model.quantities import Ranges, Scenario
from firmgrid.model.sizes import Catalogue
from firmgrid.model.timeline import Timeline

Policy = Literal["open_loop", "feedback"]


@dataclass(frozen=True)
class BatteryRules:
    """States of charge as shares of the capacity. `soc_final` is a lower limit."""

    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float | Literal["free"] = "free"
    soc_final: float | Literal["initial", "free"] = "initial"
    wear_per_kwh: float = 0.0

    @property
    def periodic(self) -> bool:
        return self.soc_initial == "free" and self.soc_final == "initial"


@dataclass(frozen=True)
class HeldPower:
    """The controller of a schedule: it holds one power to a step's end, blind to efficiencies.

    It never moves the state further beyond the battery's own bounds, which these are. A start
    outside them widens those of `BatteryRules`.
    """

    soc_min: float
    soc_max: float


@dataclass(frozen=True, eq=False)
class DemandCharge:
    """A price on each month's highest import among the steps where it `applies`."""

    per_kw_month: float
    applies: Flags


class Peak(NamedTuple):
    """One demand charge in one month, pro rata and times the problem's `month_weight`."""

    steps: Ints
    cost_per_kw: float


@dataclass(frozen=True, eq=False)
class Problem:
    timeline: Timeline
    ranges: Ranges
    catalogue: Catalogue
    battery: BatteryRules = BatteryRules()
    economics: Economics = field(default_factory=Economics)
    policy: Policy = "open_loop"
    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf
    curtail: bool = True
    demand: tuple[DemandCharge, ...] = ()
    held: HeldPower | None = None

    @property
    def steps(self) -> int:
        return self.timeline.steps

    @property
    def step_hours(self) -> float:
        return self.timeline.step_hours

    @property
    def lengths_hours(self) -> Floats:
        return self.timeline.lengths_hours

    @property
    def nominal(self) -> Scenario:
        return self.ranges.map(lambda signal: signal.nominal)

    @property
    def bill_weight(self) -> float:
        return self.economics.bill_weight(self.timeline.hours)

    @property
    def unit_costs(self) -> Floats:
        """The cost of one more of each of the catalogue's three choices."""
        return self.economics.size_costs() @ self.catalogue.matrix

    @cached_property
    def _month_shares(self) -> list[float]:
        timeline = self.timeline
        return [
            timeline.window(m.start, m.stop).hours / _hours_in_month(timeline.instant(m.start))
            for m in timeline.months()
        ]

    @property
    def month_weight(self) -> float:
        """What a monthly charge counts for beside energy, so that a year has twelve of them."""
        if self.economics.basis == "horizon" or not self.economics.twelve_months:
            return 1.0
        return 12 / sum(self._month_shares) * self.timeline.hours / HOURS_PER_YEAR

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        if not self.demand:
            return ()
        found = []
        for month, share in zip(self.timeline.months(), self._month_shares, strict=True):
            for charge in self.demand:
                steps = month.start + np.flatnonzero(charge.applies[month])
                if len(steps) and charge.per_kw_month > 0:
                    found.append(Peak(steps, charge.per_kw_month * share * self.month_weight))
        return tuple(found)

    def import_caps_kw(self, peaks_kw: Floats) -> Floats:
        """The most that each step may import if every one of `peaks` is to hold."""
        caps_kw = np.full(self.steps, self.import_limit_kw, dtype=float)
        for peak, peak_kw in zip(self.peaks, peaks_kw, strict=True):
            caps_kw[peak.steps] = np.minimum(caps_kw[peak.steps], peak_kw)
        return caps_kw

    def narrowed(self, share: float) -> "Problem":
        """The same problem with `share` of every range kept; 0 makes it certain."""
        return replace(self, ranges=self.ranges.map(lambda signal: signal.narrowed(share)))

    def window(self, first: int, stop: int) -> "Problem":
        """Steps `first` up to `stop`, under the same battery rules."""
        return replace(
            self,
            timeline=self.timeline.window(first, stop),
            ranges=self.ranges.map(lambda signal: signal.window(first, stop)),
            demand=tuple(replace(c, applies=c.applies[first:stop]) for c in self.demand),
        )


def _hours_in_month(inside: pd.Timestamp) -> float:
    month = inside.tz_localize(None).to_period("M")
    first, stop = (
        period.start_time.tz_localize(inside.tz, ambiguous=True, nonexistent="shift_forward")
        for period in (month, month + 1)
    )
    return (stop - first).total_seconds() / 3600
