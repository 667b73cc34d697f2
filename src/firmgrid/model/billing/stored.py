"""A tariff as plain JSON values and columns of whole numbers, and back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing.tariff import (
    ALL_MONTHS,
    DemandBlock,
    DemandCharge,
    EnergyBlock,
    Period,
    Ratchet,
    Tariff,
)
from firmgrid.model.timeline import Timeline

PERIOD_COLUMN, _DEMAND = "tariff_period", "demand_{}"
_BY_STEP = ("timeline", "period", "applies")


def to_stored(tariff: Tariff) -> tuple[dict[str, Any], dict[str, Ints]]:
    """The rules by their field names, and a column for the periods and for each demand charge."""
    flags = {_DEMAND.format(i): c.applies.astype(np.int64) for i, c in enumerate(tariff.demand)}
    return _plain(tariff), {PERIOD_COLUMN: tariff.period, **flags}


def from_stored(
    timeline: Timeline, rules: Mapping[str, Any], columns: Mapping[str, Ints | Floats]
) -> Tariff:
    try:
        periods = tuple(map(_period, rules["periods"]))
        demand = tuple(
            _charge(item, _column(columns, _DEMAND.format(index), 2, timeline))
            for index, item in enumerate(rules["demand"])
        )
        period = _column(columns, PERIOD_COLUMN, len(periods), timeline)
        tariff = Tariff(timeline, period, **{**rules, "periods": periods, "demand": demand})
        _check(tariff)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"the stored tariff is damaged ({cause}). Solve the case again.") from None
    return tariff


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = [field.name for field in fields(value) if field.name not in _BY_STEP]
        return {name: _plain(getattr(value, name)) for name in names}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _period(item: Mapping[str, Any]) -> Period:
    return Period(tuple(EnergyBlock(**block) for block in item["blocks"]), tuple(item["heirs"]))


def _charge(item: Mapping[str, Any], applies: Ints) -> DemandCharge:
    ratchet = item["ratchet"]
    return DemandCharge(
        blocks=tuple(DemandBlock(**block) for block in item["blocks"]),
        applies=applies == 1,
        ratchet=Ratchet(**{**ratchet, "months": tuple(ratchet["months"])}) if ratchet else None,
        months=tuple(item["months"]),
        daily=item["daily"],
    )


def _column(
    columns: Mapping[str, Ints | Floats], name: str, count: int, timeline: Timeline
) -> Ints:
    values = np.asarray(columns[name])
    if values.shape != (timeline.steps,) or not np.isin(values, np.arange(count)).all():
        raise ValueError(f"{name} needs a whole number from 0 to {count - 1} in each step")
    return values.astype(np.int64)


def _check(tariff: Tariff) -> None:
    """Refuse here what would otherwise fail in the middle of a bill."""
    _among([tariff.net_metering, *(charge.daily for charge in tariff.demand)], (False, True))
    _among([tariff.block_demand], [None, *range(len(tariff.demand))])
    _numbers(v for name, v in vars(tariff).items() if name.startswith(("fixed_", "minimum_")))
    _numbers([tariff.demand_minutes or 0])
    for period in tariff.periods:
        _among([len(period.heirs)], (0, 12))
        _among(period.heirs, range(len(tariff.periods)))
        _blocks(period.blocks)
    for charge in tariff.demand:
        _among(charge.months, ALL_MONTHS)
        _blocks(charge.blocks)
        if charge.ratchet:
            _numbers([charge.ratchet.share])
            _among([charge.ratchet.lookback_months], range(1, 1201))
            _among(charge.ratchet.months, ALL_MONTHS)


def _blocks(blocks: Iterable[EnergyBlock | DemandBlock]) -> None:
    for block in blocks:
        price, *limits = asdict(block).values()
        _numbers([price, *(limit for limit in limits if limit is not None)])


def _numbers(values: Iterable[Any]) -> None:
    for value in values:
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ValueError(f"{value!r} is not a number")


def _among(values: Iterable[Any], allowed: Iterable[Any]) -> None:
    for value in values:
        if isinstance(value, float) or value not in allowed:
            raise ValueError(f"{value!r} is out of place")
