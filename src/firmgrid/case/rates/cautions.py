"""What a reader of a bill should know about how its tariff was applied."""

from collections.abc import Iterator

from firmgrid.case.clock_rules import Holidays
from firmgrid.case.rates.record import Part, Record
from firmgrid.case.schema.tariff import TariffSpec
from firmgrid.model.billing import Tariff
from firmgrid.text import counted, printable


def replaced_parts(spec: TariffSpec) -> dict[Part, str]:
    """The parts of a record that the case writes itself, each with the key that does so."""
    prices = spec.given("buy") or ["tiers"] * spec.tiers_set_price
    keys: dict[Part, list[str]] = {
        "prices": prices,
        "blocks": prices or spec.given("tiers"),
        "sell": spec.given("sell"),
        "demand": spec.given("demand"),
        "interval": spec.given("demand_minutes"),
        "fixed": spec.given("fixed_per_month", "fixed_per_day"),
        "minimum": spec.given("minimum_per_month"),
    }
    return {part: found[0] for part, found in keys.items() if found}


def cautions(
    spec: TariffSpec, record: Record | None, tariff: Tariff, holidays: Holidays
) -> tuple[str, ...]:
    notes = [
        *(_on_record(spec, record, tariff) if record else ()),
        *_on_demand(tariff),
        *_on_net_metering(spec, tariff),
        *_on_holidays(spec, tariff, holidays),
    ]
    return tuple(printable(f"tariff.{key}: {text}") for key, text in notes)


def _on_record(spec: TariffSpec, record: Record, tariff: Tariff) -> Iterator[tuple[str, str]]:
    replaced, energy = replaced_parts(spec), record.energy
    held: dict[Part, tuple[object, str]] = {
        "prices": (energy.buy_per_kwh.any(), "prices for energy"),
        "blocks": (any(energy.blocks), "blocks"),
        "sell": (energy.sell_per_kwh.any(), "price for export"),
        "demand": (record.demand, "demand charges"),
        "interval": (record.demand_minutes, "averaging interval"),
        "fixed": (record.fixed, "fixed charge"),
        "minimum": (record.minimum, "minimum"),
    }
    for part, key in replaced.items():
        if held[part][0]:
            yield key, f"This replaces the record's {held[part][1]}."
    yield from (("urdb", note.text) for note in record.notes if note.part not in replaced)
    if spec.given("net_metering") or not (rule := record.metering.lower()):
        return
    if rule == "net metering":
        text = "The record offers net metering. If the site qualifies, set net_metering = true."
        yield "urdb", text
    elif rule != "net billing hourly" or tariff.timeline.step_minutes != 60:
        text = f"The record's rule for export is {record.metering!r}. Here, each step is netted."
        yield "urdb", text


def _on_demand(tariff: Tariff) -> Iterator[tuple[str, str]]:
    minutes, step_minutes = tariff.demand_minutes, 60 * float(tariff.step_hours.max())
    if tariff.demand and minutes and step_minutes > minutes * (1 + 1e-9):
        text = (
            f"Demand is metered over {minutes:g} minutes, but the steps last {step_minutes:g}. "
            "Shorter peaks are missed, so the demand charge may be too low."
        )
        yield "demand_minutes", text
    if any(charge.ratchet for charge in tariff.demand) and len(tariff.months) < 12:
        text = (
            f"The ratchet sees only the case's {counted(len(tariff.months), 'month')}. An earlier "
            "peak may make the demand charge higher."
        )
        yield "demand", text


def _on_net_metering(spec: TariffSpec, tariff: Tariff) -> Iterator[tuple[str, str]]:
    if not spec.net_metering:
        return
    if spec.sell.value != 0 or spec.sell.periods:
        yield "sell", "This is not paid under net metering, where exports only offset imports."
    if spec.buy is not None and spec.buy.value is None:
        yield "net_metering", "Each month's net kWh are billed at the mean of the price series."
    if not tariff.months.whole_years:
        text = "The case is not whole years, so no credit is carried into it or out of it."
        yield "net_metering", text


def _on_holidays(spec: TariffSpec, tariff: Tariff, holidays: Holidays) -> Iterator[tuple[str, str]]:
    if not spec.holidays:
        return
    clock = tariff.timeline.wall_clock
    first, last = clock[0].date(), clock[-1].date()
    inside = sorted(day for day in holidays if first <= day <= last)
    if inside and any(isinstance(item, str) for item in spec.holidays):
        text = (
            f"The case holds {counted(len(inside), 'holiday')}. A utility may keep fewer than "
            "its country does; if so, list their dates."
        )
        yield "holidays", text
    bare = sorted(set(range(first.year, last.year + 1)) - {day.year for day in holidays})
    if bare:
        yield "holidays", f"None falls in {', '.join(map(str, bare[:10]))}, which the case covers."
