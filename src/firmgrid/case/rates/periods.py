"""A tariff's times of use: each step's period, its blocks, and where its credits go."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmgrid.case.clock_rules import Holidays, period_parts, schedule_parts
from firmgrid.case.rates.cautions import replaced_parts
from firmgrid.case.rates.record import EnergyRates, Record
from firmgrid.case.schema.tariff import TariffSpec, TierSpec
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing import EnergyBlock, Period
from firmgrid.model.timeline import Timeline

_SAM_HOURS = [0, 5, 11, 17]
"""SAM follows a period into the next month by the first of these weekday hours that it holds."""


@dataclass(frozen=True, eq=False)
class TimesOfUse:
    """A period is a time of use in a season. A season is the months that share their tiers.

    The times of use are those of `rates`, or else the different prices of `spec.buy`, which need
    telling apart only under net metering.
    """

    spec: TariffSpec
    rates: EnergyRates | None

    @classmethod
    def of(cls, spec: TariffSpec, record: Record | None) -> "TimesOfUse":
        return cls(spec, record.energy if record and "prices" not in replaced_parts(spec) else None)

    def labels(self, timeline: Timeline, holidays: Holidays) -> Ints:
        """Each step's period: the one that holds most of it."""
        buy, (seasons, season) = self.spec.buy, self._seasons()
        if self.rates is not None:
            parts = schedule_parts(self.rates.schedule, timeline, holidays)
        elif buy is not None and buy.periods and self.spec.net_metering:
            values = period_parts(buy.value or 0.0, buy.periods, timeline, holidays)
            parts = np.searchsorted(self._prices(), values)
        else:
            parts = np.zeros((1, timeline.steps), dtype=np.int64)
        return _commonest(parts) * len(seasons) + season[calendar_months(timeline)]

    def periods(self, timeline: Timeline) -> tuple[Period, ...]:
        """`timeline` only sets the year in which the seasons are looked up."""
        if self.spec.tiers is None and self.rates is not None:
            blocks = list(self.rates.blocks)
        else:
            uses = len(self.rates.blocks if self.rates else self._prices())
            blocks = [self._blocks(tiers) for tiers in self._seasons()[0]] * uses
        if not self.spec.net_metering or len(blocks) == 1:
            return tuple(map(Period, blocks))
        heirs = self._heirs(timeline, len(blocks))
        return tuple(map(Period, blocks, map(tuple, heirs.T.tolist())))

    def first_tier_prices(self) -> Floats:
        """By calendar month, where the tiers give the whole price."""
        seasons, season = self._seasons()
        return np.array([tiers[0].per_kwh for tiers in seasons], dtype=float)[season]

    def _prices(self) -> Floats:
        buy = self.spec.buy
        periods = (buy.periods if buy and self.spec.net_metering else None) or []
        return np.unique([(buy.value if buy else None) or 0.0, *(p.value for p in periods)])

    def _seasons(self) -> tuple[list[list[TierSpec]], Ints]:
        """Each season's tiers, and each calendar month's season."""
        tiers = self.spec.tiers or []
        places = [tuple(i for i, _ in self.spec.tiers_in(month)) for month in range(1, 13)]
        distinct = list(dict.fromkeys(places))
        seasons = [[tiers[index] for index in season] for season in distinct]
        return seasons, np.array([distinct.index(month) for month in places])

    def _blocks(self, tiers: list[TierSpec]) -> tuple[EnergyBlock, ...]:
        if not tiers:
            return ()
        base = (self.spec.buy.value if self.spec.buy else tiers[0].per_kwh) or 0.0
        blocks = tuple(
            EnergyBlock(
                (tier.extra_per_kwh or 0.0) if tier.per_kwh is None else tier.per_kwh - base,
                tier.up_to_kwh,
                tier.up_to_kwh_per_day,
                tier.up_to_kwh_per_kw,
            )
            for tier in tiers
        )
        return blocks if any(block.extra_per_kwh for block in blocks) else ()

    def _heirs(self, timeline: Timeline, count: int) -> Ints:
        """By calendar month and period. One that ends passes its credit to what takes its hours."""
        start = timeline.wall_clock[0].normalize().replace(day=1)
        slots = 7 * 96
        year = Timeline(pd.Timestamp(start, tz="UTC"), 15, 365 * 96, "UTC")
        held = np.zeros((12, slots, count))
        np.add.at(
            held, (calendar_months(year), np.arange(year.steps) % slots, self.labels(year, ())), 1
        )
        following = np.roll(held, -1, axis=0)
        ends = held.any(axis=1) & ~following.any(axis=1)
        takers = (held.transpose(0, 2, 1) @ following).argmax(axis=-1)
        heirs = np.where(ends, takers, np.arange(count))
        if self.rates is not None:
            seasons, season = self._seasons()
            probed = self.rates.schedule[0][:, _SAM_HOURS] * len(seasons) + season[:, None]
            for now in probed.T[::-1]:
                heirs[np.arange(12), now] = np.roll(now, -1)
        return heirs


def calendar_months(timeline: Timeline) -> Ints:
    """Each step's month, from 0 for January."""
    return (timeline.month + timeline.wall_clock[0].month - 1) % 12


def _commonest(parts: Ints) -> Ints:
    """The commonest label in each column; the lowest wins a tie."""
    if len(parts) == 1:
        return parts.ravel()
    labels = np.unique(parts)
    commonest: Ints = labels[np.argmax([(parts == label).sum(axis=0) for label in labels], axis=0)]
    return commonest
