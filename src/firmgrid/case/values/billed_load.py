"""A load's shape, scaled to the energy on its bills."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.load import BilledSpec
from firmgrid.case.values.on_timeline import nominal_values
from firmgrid.case.values.signals import Signal
from firmgrid.case.values.window import case_timeline, local_instant
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.money.economics import HOURS_PER_YEAR
from firmgrid.model.quantities import Quantities
from firmgrid.model.timeline import Timeline
from firmgrid.series.time.align_dates import stand_in_dates
from firmgrid.text import number

_ABOUT_A_YEAR_HOURS = 364 * 24
_STAND_IN_YEAR = 2023
_FINE_MINUTES = 15


def billed(case: CaseFile, signals: Quantities[Signal]) -> Quantities[Signal]:
    """Each load keeps its factors on any dates, so a week of it is a week of the scaled year."""
    return signals | {
        name: _scaled(case, signal, signal.spec, list(signals.values()))
        for name, signal in signals.items()
        if isinstance(signal.spec, BilledSpec) and signal.spec.given("annual_kwh", "monthly_kwh")
    }


def _scaled(case: CaseFile, signal: Signal, bills: BilledSpec, site: Sequence[Signal]) -> Signal:
    # The case's own dates answer for their gaps. The rest of the year only sets a factor.
    terms = (replace(t, series=replace(t.series, fill_gaps_hours=math.inf)) for t in signal.terms)
    year = _reference(case, signal, site)
    shape_kw = nominal_values(case, replace(signal, terms=tuple(terms)), year)[0]
    if bills.monthly_kwh is None:
        hours = year.hours if _ABOUT_A_YEAR_HOURS <= year.hours <= 8785 else HOURS_PER_YEAR
        key, total = f"{signal.key}.annual_kwh", bills.annual_kwh or 0.0
        factors = np.full(12, _factor(case, key, total, shape_kw.mean() * hours, "over the year"))
    else:
        total = sum(bills.monthly_kwh)
        factors = _by_month(case, f"{signal.key}.monthly_kwh", bills.monthly_kwh, shape_kw, year)
    least, most = number(factors.min()), number(factors.max())
    by = least if least == most else f"{least} to {most}"
    note = f"{signal.key}: its shape is scaled by {by}, to make {number(total)} kWh a year."
    if year.hours < _ABOUT_A_YEAR_HOURS:
        note += f" It covers only {year.hours / 24:.4g} days, which get their share by length."
    return replace(signal, month_factors=factors, notes=(*signal.notes, note))


def _factor(case: CaseFile, key: str, wanted_kwh: float, shape_kwh: float, when: str) -> float:
    if wanted_kwh and shape_kwh <= 0:
        raise case.error(
            key,
            f"the load's shape has no energy {when} to scale. Give one that has.",
        )
    return wanted_kwh and wanted_kwh / shape_kwh


def _by_month(
    case: CaseFile, key: str, bills_kwh: list[float], shape_kw: Floats, year: Timeline
) -> Floats:
    months, factors = year.wall_clock.month.to_numpy(), np.full(12, np.nan)
    for month in np.unique(months).tolist():
        inside = months == month
        own_year = int(year.wall_clock.year[inside.argmax()])
        whole, held = 24 * calendar.monthrange(own_year, month)[1], inside.sum() * year.step_hours
        # A whole month may hold a clock change.
        kwh = shape_kw[inside].mean() * (held if abs(held - whole) <= 1 else whole)
        when = f"in {calendar.month_name[month]}"
        factors[month - 1] = _factor(case, key, bills_kwh[month - 1], kwh, when)
    return np.where(np.isnan(factors), np.nanmean(factors), factors)


def _reference(case: CaseFile, signal: Signal, site: Sequence[Signal]) -> Timeline:
    """The case's dates if they make a year, or else up to a year of the load itself."""
    zone = case.spec.time.timezone
    try:
        own = case_timeline(case, site)[0]
    except InputError:  # A schedule needs no dates.
        own = None
    if own and own.hours >= _ABOUT_A_YEAR_HOURS:
        return own
    series = [term.series for term in signal.terms]
    spans = [(one.start, one.end) for one in series if one.start and one.end]
    spans = spans or [
        stand_in_dates(one, zone) for one in series if 24 < one.seconds / 3600 < _ABOUT_A_YEAR_HOURS
    ]
    if spans and (end := min(last for _, last in spans)) > (start := max(at for at, _ in spans)):
        start = max(start, end - pd.DateOffset(years=1))
    else:
        year = own.instant(0).year if own else _STAND_IN_YEAR
        start, end = (local_instant(pd.Timestamp(at, 1, 1), zone) for at in (year, year + 1))
    minutes = min(_FINE_MINUTES, (end - start).total_seconds() / 60)
    return Timeline(start, minutes, int((end - start).total_seconds() // (60 * minutes)), zone)
