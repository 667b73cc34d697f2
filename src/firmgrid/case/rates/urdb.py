"""Read a record of the OpenEI Utility Rate Database. What is not billed gets a note."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from firmgrid.case.rates.record import Record
from firmgrid.case.rates.urdb_demand import demand_rates, read_interval, read_ratchet
from firmgrid.case.rates.urdb_energy import energy_rates
from firmgrid.case.rates.urdb_fields import Fields
from firmgrid.case.rates.urdb_file import load_record
from firmgrid.case.rates.urdb_omissions import note_omissions
from firmgrid.errors import InputError


def read_urdb(path: Path) -> Record:
    try:
        return parse_urdb(load_record(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_urdb(values: Mapping[str, Any]) -> Record:
    fields = Fields(values)
    if flattened := [key for key in fields.unread().values() if "structure/" in key.lower()]:
        raise InputError(
            f"{flattened[0]}: this is the layout of the CSV download, or of version 2 of the API. "
            "Download the rate as JSON, with version=latest."
        )
    ratchet = read_ratchet(fields)
    energy, demand = energy_rates(fields), demand_rates(fields, ratchet)
    fixed, minimum = _fixed(fields), _minimum(fields)
    if not (fields.get("energyratestructure") or demand or fixed or minimum):
        raise InputError(
            "the record holds no charge. Download it from the Utility Rate Database with "
            "detail=full, or write the tariff with buy and demand."
        )
    name = ": ".join(filter(None, (fields.text("utility"), fields.text("name"))))[:200]
    netted = "Net Metering" if fields.text("usenetmetering").lower() in ("true", "1") else ""
    metering, minutes = fields.text("dgrules")[:60] or netted, read_interval(fields)
    note_omissions(fields)
    notes = tuple(fields.notes)
    return Record(name, energy, demand, ratchet, minutes, fixed, minimum, metering, notes)


def _fixed(fields: Fields) -> dict[str, float]:
    older = {"month": "fixedmonthlycharge"}
    charges = _by_span(fields, "fixed", "fixedchargefirstmeter", "fixedchargeunits", older)
    if "year" in charges:
        charges["month"] = charges.pop("year") / 12
    return {f"fixed_per_{span}": amount for span, amount in charges.items()}


def _minimum(fields: Fields) -> dict[str, float]:
    older = {"month": "minmonthlycharge", "year": "annualmincharge"}
    charges = _by_span(fields, "minimum", "mincharge", "minchargeunits", older)
    return {f"minimum_per_{span}": amount for span, amount in charges.items()}


def _by_span(
    fields: Fields,
    part: Literal["fixed", "minimum"],
    name: str,
    unit_name: str,
    older: dict[str, str],
) -> dict[str, float]:
    """Amounts by day, month or year. Later versions of the API have one field, with a unit."""
    amount, unit = fields.number(name), fields.text(unit_name)
    earlier = {span: value for span, key in older.items() if (value := fields.number(key))}
    if not amount:
        return earlier
    span = unit.lower().rpartition("/")[2].strip() or "month"
    if span not in ("day", "month", "year"):
        raise fields.error(unit_name, f"{unit[:60]!r} is not known. Use $/day, $/month or $/year.")
    if not unit:
        fields.note(part, f"{fields.written(name)} has no unit, and is taken as monthly.")
    for other, value in earlier.items():
        if (other, value) != (span, amount):
            left, kept = fields.written(older[other]), fields.written(name)
            fields.note(part, f"{left} is not billed, as {kept} replaces it.")
    return {span: amount}
