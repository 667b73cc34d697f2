"""A record's demand charges, their ratchet and their averaging interval."""

import numpy as np

from firmgrid.case.rates.record import DemandRate
from firmgrid.case.rates.urdb_energy import check_limits, power_unit
from firmgrid.case.rates.urdb_fields import Fields, Tier
from firmgrid.case.schema.tariff import MAX_LOOKBACK_MONTHS, divides_a_day
from firmgrid.model.arrays import Ints
from firmgrid.model.billing import DemandBlock, Ratchet
from firmgrid.model.billing.tariff import ALL_MONTHS

_FLAT, _TIMED = "flatdemandstructure", "demandratestructure"


def demand_rates(fields: Fields, ratchet: Ratchet | None) -> tuple[DemandRate, ...]:
    """Flat charges, then those by time of use."""
    rates: list[DemandRate] = []
    if _priced(flat := fields.structure(_FLAT, "demand")):
        months = fields.schedule("flatdemandmonths", (12,), len(flat))
        schedule = np.broadcast_to(months[:, None], (2, 12, 24))
        rates += _rates(fields, _FLAT, "flatdemandunit", flat, schedule, ratchet)
    if _priced(timed := fields.structure(_TIMED, "demand")):
        schedule = fields.week("demand", len(timed))
        rates += _rates(fields, _TIMED, "demandrateunit", timed, schedule, ratchet)
        if ratchet and np.ptp(schedule, axis=(0, 2)).any():
            fields.note(
                "demand",
                "The record has a ratchet and demand charges by time of use. As in SAM, each is "
                "paid on the billed demand of all hours, not on the peak in its own. If the rate "
                "sheet differs, write the charges as demand.",
            )
    return tuple(rates)


def read_ratchet(fields: Fields) -> Ratchet | None:
    share, reach = fields.number("lookbackpercent"), fields.number("lookbackrange")
    flagged = tuple((np.flatnonzero(fields.monthly("lookbackmonths")) + 1).tolist())
    if not 0 <= share <= 100:
        raise fields.error("lookbackpercent", f"must be from 0 to 1, not {share:g}. Correct it.")
    if reach % 1 or not 0 <= reach <= MAX_LOOKBACK_MONTHS:
        raise fields.error(
            "lookbackrange", f"must be 0 to {MAX_LOOKBACK_MONTHS} whole months, not {reach:g}."
        )
    if share > 1:
        fields.note("demand", f"{fields.written('lookbackpercent')} is read as {share:g}%.")
        share /= 100
    if share and (reach or flagged):
        return Ratchet(share, int(reach) or 11, flagged or ALL_MONTHS)
    if share or reach or flagged:
        fields.note(
            "demand",
            f"The record's ratchet has no {'months' if share else 'share'}, so it is not billed. "
            "To bill one, write the charge as demand, with ratchet.",
        )
    return None


def read_interval(fields: Fields) -> float | None:
    minutes = fields.number("demandwindow")
    if minutes and not divides_a_day(minutes):
        fields.note(
            "interval",
            f"Demand is not averaged over the record's {minutes:g} minutes, which do not divide "
            "a day. Set demand_minutes.",
        )
    return minutes if divides_a_day(minutes) else None


def _priced(periods: list[list[Tier]]) -> bool:
    return any(tier.price for tiers in periods for tier in tiers)


def _rates(
    fields: Fields,
    name: str,
    unit_name: str,
    periods: list[list[Tier]],
    schedule: Ints,
    ratchet: Ratchet | None,
) -> list[DemandRate]:
    rates = []
    for index in np.unique(schedule).tolist():
        if not _priced([tiers := periods[index]]):
            continue
        kw, daily = _unit(fields, name, unit_name, tiers)
        check_limits(fields, name, tiers, "demand")
        if any(tier.sell for tier in tiers):
            fields.note("demand", f"{fields.written(name)} pays for export, which is not billed.")
        blocks = (DemandBlock(t.price / kw, t.limit and t.limit * kw) for t in tiers)
        hours = (schedule == index).astype(np.int64)
        months = tuple((np.flatnonzero(hours.any(axis=(0, 2))) + 1).tolist())
        rates.append(
            DemandRate(tuple(blocks), np.ones_like(hours) if ratchet else hours, months, daily)
        )
    return rates


def _unit(fields: Fields, name: str, unit_name: str, tiers: list[Tier]) -> tuple[float, bool]:
    stated = fields.text(unit_name)
    # This is the unit of the limits on who may take the rate, so it is only a hint.
    if not stated and (hint := fields.text("demandunits")).lower() not in ("", "kw"):
        fields.note("demand", f"Demand is billed in kW, though the record speaks of {hint[:60]}.")
    units = {unit.lower(): unit for unit in (stated, *(tier.unit for tier in tiers)) if unit}
    if len(units) > 1:
        raise fields.error(name, f"mixes the units {', '.join(units.values())[:60]}. Keep one.")
    kw, daily = power_unit(
        fields, unit_name if stated else name, next(iter(units.values()), "kW"), "demand"
    )
    if daily:
        fields.note("demand", "A daily demand charge is paid each day, on the month's peak.")
    return kw, daily
