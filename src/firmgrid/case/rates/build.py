"""Lay the `tariff` table, and the record that it names, onto a timeline."""

from dataclasses import replace
from typing import Any

import numpy as np

from firmgrid.case.clock_rules import Holidays, schedule_parts, window_steps
from firmgrid.case.rates.cautions import cautions
from firmgrid.case.rates.periods import TimesOfUse
from firmgrid.case.rates.record import DemandRate, Record
from firmgrid.case.schema.holiday_dates import holiday_dates
from firmgrid.case.schema.tariff import DemandChargeSpec, TariffSpec
from firmgrid.model.billing import DemandBlock, DemandCharge, Ratchet, Tariff
from firmgrid.model.billing.tariff import ALL_MONTHS
from firmgrid.model.timeline import Timeline


def build_tariff(
    spec: TariffSpec, record: Record | None, timeline: Timeline
) -> tuple[Tariff, tuple[str, ...]]:
    """The tariff and its notes. A key replaces the same part of the record that `urdb` names."""
    if (spec.urdb is None) != (record is None):
        raise ValueError("Pass the record that tariff.urdb names, and only that.")
    holidays = tariff_holidays(spec, timeline)
    uses = TimesOfUse.of(spec, record)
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
    return tariff, cautions(spec, record, tariff, holidays)


def tariff_holidays(spec: TariffSpec, timeline: Timeline) -> Holidays:
    first, last = timeline.instant(0), timeline.instant(timeline.steps)
    return holiday_dates(spec.holidays or [], range(first.year, last.year + 1))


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
