"""Notes on the fields of a record that may change an invoice, and are not billed."""

import re

from firmgrid.case.rates.urdb_fields import Fields

# Who offers the rate, who may take it, and fields that mean nothing without a structure.
_HARMLESS = re.compile(
    r"id|label|uri|eiaid|country|sector|approved|isdefault|revisions|super[sc]ede[sd]\w*|source\w*"
    r"|(start|end|effective)date|latestupdate|utilityinfo|phasewiring|voltage\w+|peakkwh?\w+"
    r"|(demand|energy|service)(min|max|hist|history)|(min|max)(demand|energy)|demandunits|\w+labels"
    r"|(energy|demand)week(day|end)schedule|flatdemand(months|unit)|demandrateunit"
    r"|coincidentrate(schedule|unit)"
)
_WORDS = re.compile(r"description|\w*comments|\w+attrs")
_HALVES = {
    "delivery": "The record covers delivery only, so a supplier's price for energy is missing.",
    "energy": "The record covers energy only, so the charges for delivery are missing.",
}


def note_omissions(fields: Fields) -> None:
    """Call this last, as it names every field that nothing has read."""
    coincident = fields.structure("coincidentratestructure", "record")
    if any(tier.price for tiers in coincident for tier in tiers):
        fields.note(
            "record",
            "The coincident demand charge is not billed, as it depends on when the utility peaks.",
        )
    if price := fields.number("demandreactivepowercharge"):
        fields.note("record", f"The reactive power charge, {price:g} per kVAR, is not billed.")
    if price := fields.number("fixedchargeeaaddl"):
        fields.note("fixed", f"The charge of {price:g} for each additional meter is not billed.")
    if fields.monthly("demandratchetpercentage").any():
        fields.note(
            "demand",
            f"{fields.written('demandratchetpercentage')} is not billed, as it does not say which "
            "peaks count. To bill it, write the charge as demand, with ratchet.",
        )
    if half := _HALVES.get(fields.text("servicetype").lower()):
        fields.note("prices", half)
    rest = {name: key for name, key in fields.unread().items() if not _HARMLESS.fullmatch(name)}
    if words := [key for name, key in rest.items() if _WORDS.fullmatch(name)]:
        fields.note("record", f"Terms in words are not billed. Read {_listed(words)}.")
    if unknown := [key for name, key in rest.items() if not _WORDS.fullmatch(name)]:
        fields.note("record", f"These fields are not known, and not billed: {_listed(unknown)}.")


def _listed(keys: list[str]) -> str:
    return ", ".join(sorted(keys)[:20]) + (
        f" and {len(keys) - 20:,} more" if len(keys) > 20 else ""
    )
