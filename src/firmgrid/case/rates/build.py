"""Lay the `tariff` table, and the record that it names, onto a timeline."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firmgrid.case.rates.cautions import cautions, replaced_parts
from firmgrid.case.rates.holiday_dates import holiday_dates
from firmgrid.case.rates.periods import TimesOfUse, calendar_months
from firmgrid.case.rates.record import DemandRate, Record
from firmgrid.case.rates.schema import DemandChargeSpec, TariffSpec
from firmgrid.case.schema.signal import SignalSpec
from firmgrid.case.tariff import Holidays, period_values, schedule_parts, step_means, window_steps
from firmgrid.model.arrays import Floats
from firmgrid.model.billing import DemandBlock, DemandCharge, Ratchet, Tariff
from firmgrid.model.billing.tariff import ALL_MONTHS
from firmgrid.model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class LaidTariff:
    """The prices are nominal. One is None if its signal comes from a file, which is not read here.

    `holidays` are for the case's other windows.
    """

    buy_per_kwh: Floats | None
    sell_per_kwh: Floats | None
    tariff: Tariff
    holidays: Holidays
    notes: tuple[str, ...]


def build_tariff(spec: TariffSpec, record: Record | None, timeline: Timeline) -> LaidTariff:
    """`record` is the one that `spec.urdb` names. A key replaces the same part of it."""
    if (spec.urdb is None) != (record is None):
        raise ValueError("Pass the record that tariff.urdb names, and only that.")
    holidays = tariff_holidays(spec, timeline)
    replaced = replaced_parts(spec)
    uses = TimesOfUse(spec, record.energy if record and "prices" not in replaced else None)
    tariff = Tariff(
        timeline=timeline,
        period=uses.labels(timeline, holidays),
        periods=uses.periods(timeline),
        net_metering=spec.net_metering,
        demand=_demand(spec, record, timeline, holidays),
        demand_minutes=spec.demand_minutes or (record.demand_minutes if record else None),
        **_standing_charges(spec, record),
    )
    tariff = _with_block_demand(tariff, record.ratchet if record and spec.demand is None else None)
    return LaidTariff(
        buy_per_kwh=_buy(uses, timeline, holidays),
        sell_per_kwh=_sell(spec, record, timeline, holidays),
        tariff=tariff,
        holidays=holidays,
        notes=cautions(spec, record, tariff, holidays),
    )


def tariff_holidays(spec: TariffSpec, timeline: Timeline) -> Holidays:
    first, last = timeline.instant(0), timeline.instant(timeline.steps)
    return holiday_dates(spec.holidays or [], range(first.year, last.year + 1))


def _buy(uses: TimesOfUse, timeline: Timeline, holidays: Holidays) -> Floats | None:
    if uses.spec.buy is not None:
        return _written_prices(uses.spec.buy, timeline, holidays)
    month = calendar_months(timeline)
    if (rates := uses.rates) is None:
        return uses.first_tier_prices()[month]
    parts = schedule_parts(rates.schedule, timeline, holidays)
    return step_means(rates.buy_per_kwh[parts]) + rates.monthly_extra_per_kwh[month]


def _sell(
    spec: TariffSpec, record: Record | None, timeline: Timeline, holidays: Holidays
) -> Floats | None:
    if record is None or spec.given("sell"):
        return _written_prices(spec.sell, timeline, holidays)
    rates = record.energy
    return step_means(rates.sell_per_kwh[schedule_parts(rates.schedule, timeline, holidays)])


def _written_prices(signal: SignalSpec, timeline: Timeline, holidays: Holidays) -> Floats | None:
    if signal.value is None:
        return None
    return period_values(signal.value, signal.periods or [], timeline, holidays)


def _standing_charges(spec: TariffSpec, record: Record | None) -> dict[str, Any]:
    fixed = {key: getattr(spec, key) for key in spec.given("fixed_per_month", "fixed_per_day")}
    minimum = {key: getattr(spec, key) for key in spec.given("minimum_per_month")}
    return (fixed or record.fixed) | (minimum or record.minimum) if record else fixed | minimum


def _demand(
    spec: TariffSpec, record: Record | None, timeline: Timeline, holidays: Holidays
) -> tuple[DemandCharge, ...]:
    if record is None or spec.demand is not None:
        return tuple(_written_charge(item, timeline, holidays) for item in spec.demand or [])
    return tuple(_record_charge(rate, record.ratchet, timeline, holidays) for rate in record.demand)


def _written_charge(spec: DemandChargeSpec, timeline: Timeline, holidays: Holidays) -> DemandCharge:
    tiers = [DemandBlock(tier.per_kw_month, tier.up_to_kw) for tier in spec.tiers or []]
    blocks = tuple(tiers or [DemandBlock(spec.per_kw_month or 0.0)])
    if (rule := spec.ratchet) is None:
        return DemandCharge(blocks, window_steps(spec, timeline, holidays))
    # A summer peak may set a winter charge, so the peak is measured in every month.
    applies = window_steps(spec.model_copy(update={"months": None}), timeline, holidays)
    ratchet = Ratchet(rule.share, rule.lookback_months, tuple(rule.months or ALL_MONTHS))
    return DemandCharge(blocks, applies, ratchet, tuple(spec.months or ALL_MONTHS))


def _record_charge(
    rate: DemandRate, ratchet: Ratchet | None, timeline: Timeline, holidays: Holidays
) -> DemandCharge:
    applies = schedule_parts(rate.hours, timeline, holidays).mean(axis=0) >= 0.5
    return DemandCharge(rate.blocks, applies, ratchet, rate.months, rate.daily)


def _with_block_demand(tariff: Tariff, ratchet: Ratchet | None) -> Tariff:
    """Blocks per kW go by the first charge on all hours. With none, a free one is added."""
    blocks = [block for period in tariff.periods for block in period.blocks]
    if all(b.up_to_kwh_per_kw is None and b.up_to_kwh_per_kw_day is None for b in blocks):
        return tariff
    for index, charge in enumerate(tariff.demand):
        if charge.applies.all():
            return replace(tariff, block_demand=index)
    free = DemandCharge((), np.full(tariff.timeline.steps, True), ratchet, months=())
    return replace(tariff, demand=(*tariff.demand, free), block_demand=len(tariff.demand))
