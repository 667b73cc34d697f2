"""A record's prices for energy, and its blocks."""

from dataclasses import replace

import numpy as np

from firmgrid.case.rates.record import EnergyRates, Part
from firmgrid.case.rates.urdb_fields import Fields, Tier
from firmgrid.model.billing import EnergyBlock

_NAME = "energyratestructure"
_KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_CAUTIONS = {
    "kva": "A kVA is taken as a kW, so the bill is too low if the power factor is below 1.",
    "hp": "A horsepower is taken as 0.7457 kW of measured demand, not as a motor's rating.",
}


def energy_rates(fields: Fields) -> EnergyRates:
    periods = fields.structure(_NAME, "prices")
    if not any(periods):
        fields.note("prices", "The record has no price for energy. If there is one, add buy.")
        periods, schedule = [[Tier(0.0, None, "", 0.0)]], np.zeros((2, 12, 24), dtype=np.int64)
    else:
        schedule = fields.week("energy", len(periods))
    buy, sell = np.zeros((2, len(periods)))
    blocks: list[tuple[EnergyBlock, ...]] = [()] * len(periods)
    for index in np.unique(schedule).tolist():
        if not (tiers := periods[index]):
            raise fields.error(_NAME, "has no price, but is scheduled. Add its rate.", f"[{index}]")
        ladder = _ladder(fields, tiers)
        buy[index], sell[index] = ladder[0].extra_per_kwh, tiers[0].sell
        extras = [replace(b, extra_per_kwh=b.extra_per_kwh - float(buy[index])) for b in ladder]
        blocks[index] = tuple(extras) if any(b.extra_per_kwh for b in extras) else ()
        if len({tier.sell for tier in tiers}) > 1:
            fields.note("sell", "The price of selling differs by tier. The first tier's is used.")
    for month in range(12):
        shapes = {
            tuple(replace(block, extra_per_kwh=0.0) for block in blocks[index])
            for index in np.unique(schedule[:, month])
        }
        if len(shapes - {()}) > 1:
            fields.note(
                "blocks",
                "Periods of one month have different blocks. Each period's limits are applied to "
                "the month's total, not to its own kWh.",
            )
    return EnergyRates(schedule, buy, sell, tuple(blocks), fields.monthly("fueladjustmentsmonthly"))


def power_unit(fields: Fields, name: str, unit: str, part: Part) -> tuple[float, bool]:
    """The kW in a unit such as "kVA daily", and whether it is daily."""
    base = unit.lower().removesuffix(" daily")
    if base not in _KW_PER_UNIT:
        raise fields.error(
            name, f"the unit {unit[:60]!r} is not known. Restate the rate in kW or kWh."
        )
    if base in _CAUTIONS:
        fields.note(part, _CAUTIONS[base])
    return _KW_PER_UNIT[base], unit.lower().endswith(" daily")


def check_limits(fields: Fields, name: str, tiers: list[Tier], part: Part) -> None:
    """Note the limits, all in one unit, that cannot hold as they are written."""
    limits = [np.inf if tier.limit is None else tier.limit for tier in tiers]
    if tiers[-1].limit is not None:
        fields.note(part, f"The last tier of {fields.written(name)} ends. Its price holds beyond.")
    if limits[:-1] != sorted(set(limits[:-1]) - {np.inf}):
        fields.note(
            part,
            f"The limits in {fields.written(name)} do not rise, so a tier is never reached. "
            "Each `max` should count from 0.",
        )


def _ladder(fields: Fields, tiers: list[Tier]) -> list[EnergyBlock]:
    """Blocks at their whole prices.

    As in SAM, a tier per kW that is followed by tiers in kWh has no price, and only caps those.
    """
    tiers = _with_units(tiers)
    limits = [_limit(fields, tier) for tier in tiers]
    per_kw = ["/" in tier.unit for tier in tiers]
    if all(per_kw) or not any(per_kw):
        if len({tier.unit.lower() for tier in tiers}) == 1:
            check_limits(fields, _NAME, tiers, "blocks")
        else:
            check_limits(fields, _NAME, tiers[-1:], "blocks")
        return [EnergyBlock(tier.price, **limit) for tier, limit in zip(tiers, limits, strict=True)]
    fields.note(
        "blocks",
        "Blocks in kWh are nested in blocks of kWh per kW, and are read as SAM reads them. "
        "Check them against the rate sheet.",
    )
    cap, blocks = limits[per_kw.index(True)], []
    for index, tier in enumerate(tiers):
        cap = limits[index] if per_kw[index] else cap
        if per_kw[index : index + 2] != [True, False]:
            blocks.append(EnergyBlock(tier.price, **(cap | limits[index])))
    return blocks


def _with_units(tiers: list[Tier]) -> list[Tier]:
    """An open last tier goes on from the one before, whatever unit it names."""
    tiers = [tier._replace(unit=tier.unit or "kWh") for tier in tiers]
    if len(tiers) > 1 and tiers[-1].limit is None and tiers[-2].limit is not None:
        tiers[-1] = tiers[-1]._replace(unit=tiers[-2].unit)
    return tiers


def _limit(fields: Fields, tier: Tier) -> dict[str, float]:
    """The tier's limit, by the name that `EnergyBlock` has for it."""
    energy, _, power = tier.unit.partition("/")
    if energy.lower() not in (["kwh"] if power else ["kwh", "kwh daily"]):
        raise fields.error(
            _NAME, f"the unit {tier.unit[:60]!r} is not known. Restate the rate in kWh."
        )
    if tier.limit is None:
        return {}
    if not power:
        return {"up_to_kwh" if energy.lower() == "kwh" else "up_to_kwh_per_day": tier.limit}
    kw, daily = power_unit(fields, _NAME, power, "blocks")
    return {"up_to_kwh_per_kw_day" if daily else "up_to_kwh_per_kw": tier.limit / kw}
