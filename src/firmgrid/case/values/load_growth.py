"""A load that grows or shrinks: costed at a level size, and guaranteed for every year."""

import numpy as np

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.load import BilledSpec
from firmgrid.case.values.ranges import build_ranges
from firmgrid.case.values.signals import Signal
from firmgrid.model.quantities import Quantities, Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.text import number


def growth_of(signal: Signal) -> float:
    return (signal.spec.growth_per_year or 0.0) if isinstance(signal.spec, BilledSpec) else 0.0


def grown_ranges(
    case: CaseFile, signals: Quantities[Signal], timeline: Timeline
) -> tuple[Ranges, list[str]]:
    """Each range is widened to hold the first year and the last, and so all between them."""
    ranges, notes = build_ranges(case, signals, timeline)
    changed = {}
    for name, signal in signals.items():
        if growth := growth_of(signal):
            level, last = _factors(case, signal.key, growth)
            box = ranges[name]
            low, high = np.minimum(box.low, last * box.low), np.maximum(box.high, last * box.high)
            changed[name] = Box(np.clip(level * box.nominal, low, high), low, high)
            costed = f"{number(level)} times, the level load of the same present value"
            notes.append(
                f"{signal.key}: the plan holds from year 1 to year {case.spec.economics.years}, "
                f"when the load is {number(last)} times today's. Its nominal value "
                f"is {'that of today' if level == 1 else costed}."
            )
    return ranges | changed, notes


def _factors(case: CaseFile, key: str, growth: float) -> tuple[float, float]:
    """The level multiple of year 1's load, and the last year's."""
    money = case.spec.economics.economics()
    if money.years is None:
        raise case.error(
            f"{key}.growth_per_year", "needs the project's length. Add economics.years."
        )
    years = np.arange(money.years)
    factors = (1 + growth) ** years
    weights = ((1 + money.escalation) / (1 + money.discount_rate)) ** years
    level = np.average(factors, weights=weights) if money.basis == "lifetime" else 1.0
    return float(level), float(factors[-1])
