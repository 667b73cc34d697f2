"""The names of money, major and minor, in a file's headings and in a case's `currency`."""

import re
from dataclasses import dataclass

from firmgrid.series.wording import fold


@dataclass(frozen=True)
class Money:
    codes: tuple[str, ...]
    """The currencies that go by this name; none where too many do."""
    per_major: int = 1

    @property
    def code(self) -> str:
        return self.codes[0] if len(self.codes) == 1 else ""

    def may_be(self, other: "Money") -> bool:
        """Whether the two may be units of one currency."""
        return not self.codes or not other.codes or not set(self.codes).isdisjoint(other.codes)


_CODES = (
    "eur usd gbp chf aud nzd cad sek nok dkk isk pln czk huf ron bgn rsd uah rub try ils aed sar "
    "qar kwd bhd omr jod egp zar ngn kes ghs inr pkr bdt lkr jpy cny rmb krw twd hkd sgd myr thb "
    "idr php vnd brl mxn ars clp cop"
)
_CROWNS = "SEK NOK DKK ISK"
_MAJOR = {
    "EUR": "€ euro euros",
    "GBP": "£ pound pounds",
    "CHF": "fr sfr franken",
    _CROWNS: "kr krona kronor krone kroner",
    "PLN": "zł zl zloty",
    "CZK": "kc",
    "HUF": "ft forint",
    "RON": "lei",
    "BGN": "лв",
    "TRY": "₺ tl",
    "ILS": "₪ nis",
    "INR": "₹",
    "INR PKR LKR": "rs rupee rupees",
    "MYR": "rm",
    "BRL": "r$",
    "KRW": "₩ 원",
    "THB": "฿ baht",
    "JPY": "円 yen",
    "": "$ us$ a$ au$ c$ nz$ dollar dollars ¥ 元",
}
_HUNDREDTHS = {
    "": "c ct cts cent cents ¢ ¢s centime centimes centimo centimos centesimi centavo centavos "
    "sen fils",
    "EUR": "snt sentti senttia senti eurct cteur ceur eurc eurocent eurocents eurocenten λεπτα",
    "GBP": "p pence penny gbx",
    "CHF": "rp rappen",
    "SEK NOK DKK": "ore øre oere oren",
    "PLN": "gr grosz grosze groszy",
    "CZK": "hal haler halere haleru",
    "HUF": "filler",
    "RON": "bani",
    "BGN": "ст стотинки stotinki",
    "RUB UAH": "коп kop kopek kopeks kopecks",
    "TRY": "krs kurus",
    "ILS": "agora agorot",
    "SAR": "halala halalas halalah",
    "INR PKR BDT": "paisa paise",
    "CNY": "fen",
    "JPY": "銭",
    "THB": "satang",
    "NGN": "kobo",
    "GHS": "pesewa pesewas",
    "USD": "usc",
    "ZAR": "zac",
}
_THOUSANDTHS = {"USD": "mill mills", "OMR": "baisa baiza"}
_NAMES = {
    **{code: Money((code.upper(),)) for code in _CODES.split()},
    "rmb": Money(("CNY",)),
    **{
        name: Money(tuple(codes.split()), per_major)
        for per_major, table in ((1, _MAJOR), (100, _HUNDREDTHS), (1000, _THOUSANDTHS))
        for codes, names in table.items()
        for name in names.split()
    },
}
_DINARS = ("KWD", "BHD", "JOD")
"""These have a thousand fils, and a dirham a hundred."""
_WORDS_TOO = r"[pc]|fr|ft|gr|hal|kop|lei|mills?|nis|r[ms]|sen|fen|fils|filler|tl|try|cop|php|ст"


def _any_of(minor: bool) -> str:
    names = [name for name, money in _NAMES.items() if (money.per_major > 1) == minor]
    return "|".join(
        r"(?<![a-zа-я])" * name[0].islower()
        + re.escape(name)
        + r"(?![a-zа-я])" * name[-1].islower()
        for name in sorted(names, key=len, reverse=True)
    )


_MINOR_NAME, _MAJOR_NAME = _any_of(minor=True), _any_of(minor=False)
MONEY = (
    rf"(?:(?:{_MAJOR_NAME})[ -]?)?(?:{_MINOR_NAME})"
    rf"(?:\.? ?(?:de |d['’]|di |\()?(?:{_MAJOR_NAME})\)?)?|{_MAJOR_NAME}"
)
"""A pattern for `folded` text, such as `eur`, `ct`, `€ ct` or `centimes d'euro`."""


def folded(text: str) -> str:
    """In lower case, but with `GBp` still apart from `GBP`."""
    return fold(text.replace("GBp", "GBX"))


def is_also_a_word(name: str) -> bool:
    """Whether the name means money only where something else says so, as `p` in `p/kWh`."""
    return re.fullmatch(_WORDS_TOO, name) is not None


def money_named(name: str) -> Money:
    """What a match of `MONEY` stands for."""
    if name in _NAMES:
        return _NAMES[name]
    minor, major = re.search(_MINOR_NAME, name), re.search(_MAJOR_NAME, name)
    assert minor is not None
    assert major is not None
    small, whole = _NAMES[minor[0]], _NAMES[major[0]]
    per_major = 1000 if minor[0] == "fils" and whole.code in _DINARS else small.per_major
    return Money(whole.codes or small.codes, per_major)


def name_in(text: str) -> str | None:
    """The money that folded text names. `EUR price (ct)` is in cents."""
    names = [
        found[0]
        for found in re.finditer(MONEY, text)
        if not is_also_a_word(found[0])
        or re.search(rf"(?:[(\[]|\bin ){found[0]}\.?(?:[)\]/]|$)|price {found[0]}\b", text)
    ]
    return max(names, key=lambda name: money_named(name).per_major, default=None)


def case_money(label: str) -> Money:
    """What a case's `currency` stands for. An unknown label is a major unit."""
    if label in ("P", "C"):
        return Money(())
    text = folded(label).strip(" .")
    if name := text if text in _NAMES else name_in(text):
        return money_named(name)
    return Money((label.upper(),) if re.fullmatch("[A-Za-z]{3}", label) else ())
