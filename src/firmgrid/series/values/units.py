"""Units of power, energy and price, wherever a heading or a user writes them."""

import re
from dataclasses import dataclass
from typing import Literal

from firmgrid.errors import InputError
from firmgrid.series import vocabulary
from firmgrid.series.types import Quantity
from firmgrid.series.values import currencies
from firmgrid.series.values.currencies import MONEY, Money
from firmgrid.series.wording import has_word, quote

Kind = Literal["power", "energy", "price", "fraction", "emissions", "other"]

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_PER = r"(?:/|\b(?:per|pro|par|por|je)\b)"
_WATTS = re.compile(r"(?<![a-z])([kmg]?)w ?(h?)(?![a-z])")
_PRICE = re.compile(rf"(?:({MONEY})[ .]*{_PER}?|{_PER}) ?([kmg]?)wh(?![a-z])")
_JOINTS = re.compile(
    r"(?<=[a-z])(?=kW|MW|KW|[A-Z]{3}|Per[A-Z]|Cents?(?![a-z])|Pence|Ore\b|Eur)|"
    r"(?<=[a-jln-z])(?=Wh?\b|Kw)|_"
)
_OTHER = re.compile(
    r"wh? ?/? ?m\^?-?2|(?<![a-z])(?:[km]?va(?:rh?|h)?|hz|m3|m/s|therms?|deg|degrees?|kwp)(?![a-z])|"
    r"°|[(\[](?:[vacf]|m|s)[)\]]|co2|\b(?:min|max|avg) v$|\bpower factor\b|"
    r"\b(?:rea[ck]ti\w*|blind\w*|temp|temperat\w*|irradia\w*|voltage|albedo|humidity)\b"
)


@dataclass(frozen=True)
class Unit:
    """`factor` brings a number to kW, to kWh, to the major currency per kWh, or to a share."""

    label: str
    kind: Kind
    factor: float = 1.0
    money: Money | None = None

    def suits(self, quantity: Quantity | None) -> bool:
        own = "power" if self.kind == "energy" else self.kind
        return own == quantity or (quantity is None and own in ("power", "price"))


KW, KWH = Unit("kW", "power"), Unit("kWh", "energy")


def unit_in(text: str) -> Unit | None:
    """The unit that a heading names. Brackets come first, as in `Energy in W (kWh)`."""
    plain = _plain(text)
    if _WATTS.search(plain):
        # Beside watts, (A) is a phase and not amperes.
        plain = re.sub(r"[(\[][a-v][)\]]", " ", plain)
    for part in (*reversed(re.findall(r"[(\[][^()\[\]]*[)\]]", plain)), plain):
        watts = _WATTS.search(part)
        if watts and watts[2] and (price := _price_in(part, plain, watts[1])):
            return price
        if _OTHER.search(part.replace("kwp", "") if watts else part):
            return Unit(text.strip(), "other")
        if watts:
            # Japanese and Chinese grids count in ten thousands.
            myriad = "万" in part
            label = f"{'万' * myriad}{_prefix(watts[1])}W{watts[2]}"
            factor = _PREFIXES[watts[1]] * (10_000 if myriad else 1)
            return Unit(label, "energy" if watts[2] else "power", factor)
    if "%" in text:
        return Unit("%", "fraction", 0.01)
    return Unit(text.strip(), "other") if has_word(text, vocabulary.MONEY) else None


def money_in(text: str) -> str | None:
    """The money that a heading names, as in `SpotPriceEUR` or `Pris (öre)`."""
    return currencies.name_in(_plain(text))


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing more."""
    plain = _plain(text).strip(" ()[].")
    return any(pattern.fullmatch(plain) for pattern in (_WATTS, _PRICE, _OTHER))


def given_unit(text: str, quantity: Quantity | None) -> Unit:
    unit = unit_in(text)
    if unit and unit.kind == "energy" and quantity == "price":
        unit = unit_in(f"per {text}")
    if unit is None or not unit.suits(quantity):
        power, price = "W, kW, MW, Wh, kWh or MWh", "a price such as EUR/MWh, p/kWh or ct/kWh"
        choices = {"power": power, "price": price, "fraction": "%", None: f"{power}, or {price}"}
        raise InputError(f"`unit` {quote(text)} does not fit here. Use {choices[quantity]}.")
    return unit


def _price_in(part: str, whole: str, prefix: str) -> Unit | None:
    written = _PRICE.search(part)
    # "Day rate (kWh)" is a register, and "P kWh" is not in pence.
    named = has_word(whole.replace("rate", ""), vocabulary.PRICE)
    if not named and (written is None or _is_a_word(written)):
        return None
    return price_unit((written and written[1]) or currencies.name_in(whole), prefix)


def _is_a_word(written: re.Match[str]) -> bool:
    return currencies.is_also_a_word(written[1] or "") and not re.search(_PER, written[0])


def _plain(text: str) -> str:
    plain = currencies.folded(_JOINTS.sub(" ", text[:300]))
    plain = re.sub("квт[ .·*⋅-]?ч|квт[ .·*⋅-]?год", "kwh", plain)
    plain = re.sub(r"(?:(k)ilo|(m)ega)?[ -]?watts?", r" \1\2w", plain)
    plain = re.sub(r"(?<![a-z\d/])([kmg])[ -](?=w ?h?\b)", r"\1", plain)
    plain = re.sub(r"(?<=w)[ .·-]?(?:hours?|stunden?|heures?|h(?:rs?|s|el?)?\b)", "h", plain)
    # A column of kWh/kvarh holds active energy, in the rows that count.
    return re.sub(r"(?<![a-z])([km]?wh?) ?/ ?[km]?varh?\b", r"\1", plain)


def _prefix(letter: str) -> str:
    return letter if letter == "k" else letter.upper()


def price_unit(name: str | None, prefix: str) -> Unit:
    """So much of the named money for a kWh, or with the prefix `m`, for a MWh."""
    per = f"{_prefix(prefix)}Wh"
    if name is None:
        return Unit(f"per {per}", "price", 1 / _PREFIXES[prefix])
    money = currencies.money_named(name)
    label = money.code if money.code and money.per_major == 1 else name
    return Unit(f"{label}/{per}", "price", 1 / money.per_major / _PREFIXES[prefix], money)
