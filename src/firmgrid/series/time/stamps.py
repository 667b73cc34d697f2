"""Dates and times as people spell them.

A column has few shapes, such as `00/00/0000 0:00`. Each shape is matched once, and its digits
are then read from all its rows together. pandas needs one known format, and takes neither
24:00, nor ranges, nor months in other languages.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.time.zones import ABBREVIATION_HOURS
from firmgrid.series.types import DAY, HOUR, Cells
from firmgrid.series.vocabulary import MONTH_NUMBERS, TOTAL
from firmgrid.series.wording import fold

ABSENT = -(10**6)
UNREAD, CLOCK, ORDERED, SLASHED, DOTTED = range(5)
"""Forms of a cell. In the last two, day and month may stand either way round."""

_NO_YEAR = 1899
"""Spreadsheets put a bare time of day at the end of this year."""
_WIDEST = 80
_CHUNK_ROWS = 16_384
# Spreadsheets keep a date as text by writing =" " round it, or ' before it.
_PADDING = " \t\xa0=\"'"
_ZEROS = str.maketrans("123456789", "0" * 9)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DATES = (
    (ORDERED, r"(?P<y>0000)[-/. 年년]\s?(?P<a>00?)[-/. 月월]\s?(?P<b>00?)[日일.]?"),
    (DOTTED, r"(?P<a>00?)\.\s?(?P<b>00?)\.\s?(?P<y>0000|00(?!:))\.?"),
    (SLASHED, r"(?P<a>00?)[-/ ](?P<b>00?)[-/ ](?P<y>0000|00(?!:))"),
    (ORDERED, rf"(?P<b>00?)(?:st|nd|rd|th|er)?[-/.\s]*(?:de )?{_NAME}[-/,\s]*(?:de )?"
              r"(?P<y>0000|00(?!:))"),
    (ORDERED, rf"{_NAME}[-/\s]*(?P<b>00?)(?:st|nd|rd|th)?[-/,\s]+(?P<y>0000|00(?!:))"),
    (ORDERED, rf"(?P<y>0000)[-/\s]{_NAME}[-/\s](?P<b>00?)"),
    (DOTTED, r"(?P<a>00?)\.(?P<b>00?)\.?(?=\s+00?:)"),
    (SLASHED, r"(?P<a>00?)[-/](?P<b>00?)(?=\s+00?:)"),
    (ORDERED, rf"{_NAME}\s(?P<b>00?)(?=,?\s+00?:)"),
    (ORDERED, rf"(?P<b>00?)[-.\s]+{_NAME}(?=,?\s+00?:)"),
)  # fmt: skip
_SECONDS = r"(?:[:.](?P<S>00)(?:[.,](?P<tenths>0)0*)?)?"
_HALF = r"\s?(?:(?P<{}>[ap])\.?\s?m\b\.?)?"
_OFFSET = r"\s?(?:utc|gmt)?(?P<sign>[+-])(?P<oH>00?)(?::?(?P<oM>00))?"
_ZONE_WORD = (
    r"(?:\s?\(?(?P<zone>[a-z*]{1,4})\)?)?(?:\s?\[[\w/]+\]|\s\([^()0]{5,}\)|\s[a-z]+/[a-z_/]+)?"
)
_UNTIL = (
    r"(?:\s?(?:[-–—~～/aà]|to|bis|tot)\s?(?:.*[\sT])??(?P<uH>00?):(?P<uM>00)(?::(?P<uS>00)[.0]*)?"
    + _HALF.format("uhalf")
    + r"(?:\s?[+-]00:?00|\s?\(?[a-z]{1,4}\)?)?)?"
)
# The two passes of a repeated hour may be written 02A:00 and 02B:00.
_TIME = rf"(?P<H>00?)(?:[ab]?[:.h時时](?P<M>00)分?{_SECONDS})?{_HALF.format('half')}"
_AT = r"(?:[T_,:\s-]+|,?\s(?:at|à|às|um|om|kl\.?|klo)\s)"
_WEEKDAY = r"(?:\s?\([^\W\d_]{1,3}\)|\s[^\W\d_]{2}\b)??"
_AFTER_DATE = rf"{_WEEKDAY}(?:{_AT}{_TIME}(?:{_OFFSET})?{_ZONE_WORD}{_UNTIL})?"
_COMPACT = (
    r"(?P<y>0000)(?P<a>00)(?P<b>00)(?:[T_:\s-]?(?P<H>00)(?::?(?P<M>00)(?::?(?P<S>00))?)?"
    rf"(?:{_OFFSET})?{_ZONE_WORD})?"
)
_PATTERNS = (
    (CLOCK, rf"(?=00?(?:[ab]?[:h]00|\s?[ap]m)){_TIME}{_ZONE_WORD}{_UNTIL}"),
    (CLOCK, r"(?P<H>00)\s[-–]\s(?P<uH>00)"),
    (CLOCK, r"(?P<H>00?)\s?(?P<half>[ap])m\s?(?:[-–]|to)\s?(?P<uH>00?)\s?(?P<uhalf>[ap])m"),
    (ORDERED, _COMPACT),
    (ORDERED, rf"[a-z]{{3}}\s{_NAME}\s+(?P<b>00?)\s{_TIME}{_ZONE_WORD}\s(?P<y>0000)"),
    *((form, date + _AFTER_DATE) for form, date in _DATES),
    *(
        (form, rf"(?!(?:{TOTAL})\b)[^\W\d_]+\.?,?\s{date}{_AFTER_DATE}")
        for form, date in _DATES[:6]
    ),
    *((form, rf"(?=00?:00){_TIME},?\s+{date}") for form, date in _DATES[:5]),
)
_COMPACT_DATE = re.compile(r"(?:19[7-9]|20\d)\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Stamps:
    """The parts of each cell of a column, `ABSENT` where it has none. Times are in seconds."""

    form: Ints
    year: Ints
    first: Ints
    """The month if the form is `ORDERED`, or else the number that comes first."""
    second: Ints
    clock: Ints
    offset: Ints
    until: Ints
    """The time of day at which a range ends."""

    @property
    def dated(self) -> Flags:
        return self.form > CLOCK


def form_of(cell: str) -> int:
    text = cell.strip(_PADDING)
    if text[:8].isdigit() and len(text) >= 8 and not _COMPACT_DATE.match(text):
        return UNREAD
    if text.startswith(f"{_NO_YEAR}-12-3"):
        return CLOCK
    return _match(text.translate(_ZEROS))[0] if len(text) < _WIDEST else UNREAD


def parse_stamps(cells: Cells) -> Stamps:
    parts = np.full((7, len(cells)), ABSENT)
    parts[0] = UNREAD
    for begin in range(0, len(cells), _CHUNK_ROWS):
        _parse_chunk(cells[begin : begin + _CHUNK_ROWS], parts[:, begin : begin + _CHUNK_ROWS])
    stamps = Stamps(*parts)
    stamps.form[stamps.year == _NO_YEAR] = CLOCK
    # In `2024-01-01 00:00-00:15` the tail looks like an offset, but it changes in every row.
    behind = (stamps.offset <= 0) & (stamps.offset != ABSENT)
    if len(pd.unique(stamps.offset[behind][:50])) > 3:
        stamps.until[behind] = -stamps.offset[behind]
        stamps.offset[behind] = ABSENT
    return stamps


def _parse_chunk(cells: Cells, parts: Ints) -> None:
    width = min(max(map(len, cells)), _WIDEST) or 1
    codes = cells.astype(f"U{width}").view(np.uint32).reshape(len(cells), width)
    digits = codes - np.uint32(ord("0"))
    digits *= digits < 10
    shapes = codes - digits
    texts = shapes.view(f"U{width}").ravel()
    groups: list[slice | NDArray[np.intp]] = [slice(None)]
    if (shapes != shapes[0]).any():
        labels = pd.factorize(texts.astype(object))[0]
        order = np.argsort(labels, kind="stable")
        groups = list(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1))
    for rows in groups:
        shape = str(texts[rows][0])
        form, match = _match(shape.strip(_PADDING))
        if match:
            indent = len(shape) - len(shape.lstrip(_PADDING))
            for part, values in zip(parts, _read(form, match, digits[rows, indent:]), strict=True):
                part[rows] = values


@lru_cache(maxsize=4096)
def _match(shape: str) -> tuple[int, re.Match[str] | None]:
    # Most cells are words or numbers, and need none of the patterns compiled.
    if "0" not in shape or re.fullmatch(r"[-+]?0{0,7}(?:[.,]0*)?", shape):
        return UNREAD, None
    for form, pattern in _PATTERNS:
        match = re.fullmatch(pattern, shape, re.IGNORECASE)
        if match and ("name" not in match.re.groupindex or _month(match["name"])):
            return form, match
    return UNREAD, None


def _month(name: str) -> int:
    folded = fold(name)
    return MONTH_NUMBERS.get(folded[:4]) or MONTH_NUMBERS.get(folded[:3], 0)


def _read(form: int, match: re.Match[str], digits: NDArray[np.uint32]) -> list[Ints | int]:
    found = {name: text.lower() for name, text in match.groupdict().items() if text}

    def number(name: str, default: int = 0) -> Ints:
        value = np.full(len(digits), 0 if name in found else default)
        for position in range(*match.span(name)) if name in found else ():
            value = value * 10 + digits[:, position]
        return value

    def clock(prefix: str) -> Ints | int:
        if prefix + "H" not in found:
            return ABSENT
        hour, minute = number(prefix + "H"), number(prefix + "M")
        if half := found.get(prefix + "half"):
            hour = hour % 12 + 12 * (half == "p")
        seconds = hour * HOUR + minute * 60 + number(prefix + "S") + (number("tenths") >= 5)
        return np.where(minute < 60, seconds, 2 * DAY)

    offset: Ints | int = ABSENT
    if "sign" in found:
        offset = (number("oH") * HOUR + number("oM") * 60) * (-1 if found["sign"] == "-" else 1)
    elif found.get("zone") in ABBREVIATION_HOURS:
        offset = round(ABBREVIATION_HOURS[found["zone"]] * HOUR)
    month = _month(found["name"]) if "name" in found else number("a", ABSENT)
    return [form, number("y", ABSENT), month, number("b", ABSENT), clock(""), offset, clock("u")]
