"""The prices of a tariff as signals, whether the case writes them or a record holds them."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from firmgrid.case.rates.periods import TimesOfUse
from firmgrid.case.rates.record import Record
from firmgrid.case.schema.fields import HOLIDAY
from firmgrid.case.schema.signal import PeriodSpec, SignalSpec
from firmgrid.case.schema.tariff import TariffSpec
from firmgrid.model.arrays import Floats

_DAYS = ([0, 1, 2, 3, 4], [5, 6, HOLIDAY])


def price_signals(spec: TariffSpec, record: Record | None) -> tuple[SignalSpec, SignalSpec]:
    """What a kWh of the first block costs, and what an exported one earns."""
    uses, buy, sell = TimesOfUse.of(spec, record), spec.buy, spec.sell
    if buy is None and (rates := uses.rates) is not None:
        buy = _as_signal(rates.buy_per_kwh[rates.schedule] + rates.monthly_extra_per_kwh[:, None])
    if record is not None and not spec.given("sell"):
        sell = _as_signal(record.energy.sell_per_kwh[record.energy.schedule])
    return buy or _as_signal(uses.first_tier_prices()[:, None] + np.zeros((2, 1, 24))), sell


def _as_signal(table: Floats) -> SignalSpec:
    """From prices by weekday or not, month and hour."""
    values, counts = np.unique(table, return_counts=True)
    usual = float(values[counts.argmax()])
    months: dict[tuple[int, int, int, float], list[int]] = defaultdict(list)
    for kind, month in np.ndindex(2, 12):
        for price, run in groupby(range(24), table[kind, month].tolist().__getitem__):
            hours = list(run)
            if price != usual:
                months[kind, hours[0], hours[-1] + 1, price].append(month + 1)
    periods = [
        PeriodSpec.model_construct(
            months=own, days=_DAYS[kind], from_minute=60 * first, to_minute=60 * stop, value=price
        )
        for (kind, first, stop, price), own in months.items()
    ]
    return SignalSpec.model_construct(value=usual, periods=periods or None)
