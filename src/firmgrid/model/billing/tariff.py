"""A tariff laid on a timeline: everything in a bill but the prices of each step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.billing.calendar import Intervals, Months, intervals_of, months_of, step_hours
from firmgrid.model.billing.groups import Groups
from firmgrid.model.timeline import Timeline

ALL_MONTHS = tuple(range(1, 13))


@dataclass(frozen=True)
class EnergyBlock:
    """A surcharge on `buy`, which may be negative, until the month's kWh reach the least limit.

    Limits count from the month's first kWh. The last block of a list never ends.
    """

    extra_per_kwh: float
    up_to_kwh: float | None = None
    up_to_kwh_per_day: float | None = None
    up_to_kwh_per_kw: float | None = None
    up_to_kwh_per_kw_day: float | None = None


@dataclass(frozen=True)
class Period:
    """A time of use, which has its own blocks and is netted apart from the others.

    `heirs` names, for each calendar month, the period that takes this one's credit at the
    month's end. With none, the period keeps it.
    """

    blocks: tuple[EnergyBlock, ...] = ()
    heirs: tuple[int, ...] = ()


@dataclass(frozen=True)
class DemandBlock:
    """The price of each kW up to a limit. The last block of a list never ends."""

    per_kw: float
    up_to_kw: float | None = None


@dataclass(frozen=True)
class Ratchet:
    """Billed demand is at least `share` of the highest earlier peak that fell in `months`."""

    share: float
    lookback_months: int = 11
    months: tuple[int, ...] = ALL_MONTHS


@dataclass(frozen=True, eq=False)
class DemandCharge:
    """A price on each month's peak among the steps where it `applies`.

    It is paid in `months`, once, or for each day if `daily`. Its ratchet sees the other months too.
    """

    blocks: tuple[DemandBlock, ...]
    applies: Flags
    ratchet: Ratchet | None = None
    months: tuple[int, ...] = ALL_MONTHS
    daily: bool = False

    @classmethod
    def flat(cls, per_kw_month: float, applies: Flags) -> "DemandCharge":
        return cls((DemandBlock(per_kw_month),), applies)


@dataclass(frozen=True, eq=False)
class Tariff:
    """`period` is each step's place in `periods`.

    `block_demand` is the place in `demand` of the charge whose billed kW scale the blocks that
    are per kW. A minimum of 0 is no minimum, so the bill may then be a credit.
    """

    timeline: Timeline
    period: Ints
    periods: tuple[Period, ...] = (Period(),)
    net_metering: bool = False
    demand: tuple[DemandCharge, ...] = ()
    demand_minutes: float | None = None
    block_demand: int | None = None
    fixed_per_month: float = 0.0
    fixed_per_day: float = 0.0
    minimum_per_month: float = 0.0
    minimum_per_day: float = 0.0
    minimum_per_year: float = 0.0

    @classmethod
    def plain(cls, timeline: Timeline, demand: tuple[DemandCharge, ...] = ()) -> "Tariff":
        """Nothing but the prices of each step, and `demand`."""
        return cls(timeline, np.zeros(timeline.steps, dtype=np.int64), demand=demand)

    def window(self, first: int, stop: int) -> "Tariff":
        """Steps `first` up to `stop`, billed as if nothing came before them."""
        return replace(
            self,
            timeline=self.timeline.window(first, stop),
            period=self.period[first:stop],
            demand=tuple(replace(c, applies=c.applies[first:stop]) for c in self.demand),
        )

    def with_months_weighted(self, weight: float) -> "Tariff":
        """The same with `weight` times every amount that is due by the month or the year."""

        def weighted(charge: DemandCharge) -> DemandCharge:
            blocks = (replace(block, per_kw=weight * block.per_kw) for block in charge.blocks)
            return charge if charge.daily else replace(charge, blocks=tuple(blocks))

        return replace(
            self,
            demand=tuple(map(weighted, self.demand)),
            fixed_per_month=weight * self.fixed_per_month,
            minimum_per_month=weight * self.minimum_per_month,
            minimum_per_year=weight * self.minimum_per_year,
        )

    @property
    def has_minimum(self) -> bool:
        return bool(self.minimum_per_month or self.minimum_per_day or self.minimum_per_year)

    @cached_property
    def bends(self) -> dict[str, str]:
        """What keeps the bill from being linear in each step's flows and each month's peaks.

        Each is a key of the case's `tariff` table, with its name for people.
        """
        prices = [[block.per_kw for block in charge.blocks] for charge in self.demand]
        ratchets = any(charge.ratchet for charge in self.demand) and len(self.months) > 1
        found = (
            ("tiers", "energy blocks", any(period.blocks for period in self.periods)),
            ("net_metering", "net metering", self.net_metering),
            ("minimum_per_month", "a minimum", self.has_minimum),
            (
                "demand",
                "demand blocks",
                any(len({*p}) > 1 or min(p, default=0) < 0 for p in prices),
            ),
            ("demand", "a ratchet", ratchets),
        )
        return {key: name for key, name, holds in found if holds}

    @cached_property
    def fixed(self) -> Floats:
        """Each month's fixed charges."""
        return self.fixed_per_month * self.months.share + self.fixed_per_day * self.months.days

    @cached_property
    def step_hours(self) -> Floats:
        return step_hours(self.timeline)

    @cached_property
    def months(self) -> Months:
        return months_of(self.timeline)

    @cached_property
    def intervals(self) -> Intervals | None:
        """What demand is averaged over, or None if it is the steps themselves."""
        return intervals_of(self.timeline, self.demand_minutes)

    @property
    def spans(self) -> int:
        """How many means of import the meter takes."""
        return len(self.intervals.first_piece) if self.intervals else self.timeline.steps

    @cached_property
    def energy_groups(self) -> Groups:
        """The steps of each month and period."""
        shape = len(self.months), len(self.periods)
        return Groups.of(np.arange(self.timeline.steps), self.timeline.month, self.period, shape)

    @cached_property
    def demand_groups(self) -> Groups:
        """The steps, or the intervals if there are any, of each month and demand charge."""
        month = self.timeline.month
        applies = np.array([c.applies for c in self.demand], dtype=bool).reshape(-1, len(month))
        if self.intervals is not None:
            month = month[self.intervals.first_step]
            applies = self.intervals.means(applies) >= 0.5 - 1e-9
        found = [np.flatnonzero(row) for row in applies]
        items = np.concatenate([month[:0], *found])
        charges = np.repeat(np.arange(len(found)), [len(row) for row in found])
        return Groups.of(items, month[items], charges, (len(self.months), len(self.demand)))

    @cached_property
    def demand_weights(self) -> Floats:
        """How often each month pays each charge's blocks: its share or its days, or 0."""
        months, groups = self.months, self.demand_groups
        weights = np.zeros(groups.shape)
        weights.flat[groups.cells] = 1.0
        for column, charge in enumerate(self.demand):
            length = months.days if charge.daily else months.share
            weights[:, column] *= length * months.among(charge.months)
        return weights
