"""The unit of a channel: the user's, the file's, or else the likeliest."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.types import Quantity
from firmgrid.series.values.currencies import money_named
from firmgrid.series.values.emission_units import stated_emission_unit
from firmgrid.series.values.numbers import cell_words
from firmgrid.series.values.units import KW, KWH, Unit, given_unit, money_in, price_unit, unit_in
from firmgrid.series.wording import has_word, quote

# No price for a kWh is usually this high in euros, dollars or crowns.
_DEAREST_PER_KWH = 10
_SMALL_COINS = "JPY KRW HUF ISK RSD INR PKR BDT LKR NGN KES IDR PHP VND ARS CLP COP"
"""In these it is."""


def stated_unit(
    record: Record, channel: Channel, given: str | None, quantity: Quantity | None
) -> tuple[Unit | None, list[str]]:
    if quantity == "emissions":
        return stated_emission_unit(channel.heading, given)
    own = channel.unit
    if own is None and record.preamble_unit and record.preamble_unit.suits(quantity):
        own = record.preamble_unit
    if given is not None:
        unit = given_unit(given, quantity)
        if own and own.suits(quantity) and (own.kind, own.factor) != (unit.kind, unit.factor):
            return unit, [
                f"The file says {own.label}, but `unit` says {unit.label}, which is used."
            ]
        return unit, []
    if own and not own.suits(quantity):
        raise InputError(
            f"its unit, {quote(own.label)}, is not one of {quantity or 'power, energy or price'}. "
            "Set `column` to another, or set `unit` if the heading misleads."
        )
    return own, []


def assumed_power_unit(channel: Channel, file_name: str, counter: bool) -> tuple[Unit, str]:
    """A meter that gives both ends of each interval counts energy over it."""
    name, times = channel.heading, channel.times
    metered = bool(channel.parts) or (times.length is not None and not times.typical)
    metered = metered and not has_word(name, vocabulary.POWER)
    unit = unit_in(file_name)
    if unit is None or unit.kind not in ("energy", "energy" if counter else "power"):
        unit = KWH if counter or metered or has_word(name, vocabulary.ENERGY) else KW
    return unit, (
        f"The file names no unit, so {unit.label} is assumed. If not, set `unit` to W, kW, MW, "
        "Wh, kWh or MWh."
    )


def assumed_price_unit(record: Record, channel: Channel, prices: Floats) -> tuple[Unit, str]:
    """Markets head their prices `SpotPriceEUR` or `LMP`, and mean per MWh."""
    texts = (f"({cell_words(channel.own_cells)})", channel.name, *channel.remarks)
    name = next(filter(None, map(money_in, texts)), None)
    money = money_named(name) if name else None
    coded = money and money.code and money.per_major == 1 and money.code not in _SMALL_COINS
    size = np.median(np.abs(prices))
    market = any(has_word(one.heading, vocabulary.WHOLESALE) for one in record.channels[:50])
    # The parts of a market price are small, but have the unit of the whole.
    wholesale = market and (size > 1.5 or has_word(channel.heading, vocabulary.PRICE_PART))
    minor = money and money.per_major > 1
    if not minor and (wholesale or (coded and size > _DEAREST_PER_KWH)):
        note = "The prices have no unit; by their size they are per MWh. If not, set `unit`."
        return price_unit(name or "$", "m"), note
    if name is None:
        note = "The prices have no unit, and are taken as per kWh. If not, set `unit`."
        return Unit("", "price"), note
    unit = price_unit(name, "k")
    return unit, f"The file names only the money, so {unit.label} is assumed. If not, set `unit`."
