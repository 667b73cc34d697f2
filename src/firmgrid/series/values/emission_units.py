"""Units of emission factors, such as gCO₂eq/kWh and lb/MWh."""

import re
import unicodedata

from firmgrid.errors import InputError
from firmgrid.series.values.units import Unit
from firmgrid.series.wording import quote

_KG = {"g": 1e-3, "gram": 1e-3, "kg": 1.0, "lb": 0.45359237, "t": 1e3, "tonne": 1e3}
_GAS = r"co2(?:[ -]?eq?)?"
_FACTOR = re.compile(
    rf"(?:(?<![a-z])|(?<=co2e))({'|'.join(_KG)})s? ?(?:of )?(?:{_GAS})? ?(?:/|per| ) ?([km]) ?wh"
)


def emission_unit(text: str) -> Unit | None:
    """The unit that a heading names. Its factor gives kg for each kWh."""
    found = _FACTOR.search(unicodedata.normalize("NFKC", text[:300]).lower().replace("_", " "))
    if found is None:
        return None
    per, kwh = ("kWh", 1) if found[2] == "k" else ("MWh", 1000)
    return Unit(f"{found[1]}/{per}", "emissions", _KG[found[1]] / kwh)


def stated_emission_unit(heading: str, given: str | None) -> tuple[Unit, list[str]]:
    own = emission_unit(heading)
    if given is None:
        note = "The file names no unit, so kg/kWh is assumed. If not, set `unit`."
        return own or Unit("kg/kWh", "emissions"), [note] * (own is None)
    if (unit := emission_unit(given)) is None:
        raise InputError(
            f"`unit` {quote(given)} does not fit here. Use g, kg, lb or t per kWh or MWh, such as "
            "g/kWh."
        )
    if own and own.factor != unit.factor:
        return unit, [f"The file says {own.label}, but `unit` says {unit.label}, which is used."]
    return unit, []
