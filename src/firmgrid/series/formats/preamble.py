"""What the lines above and below a table say about it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from firmgrid.series import vocabulary
from firmgrid.series.formats.table import Row
from firmgrid.series.time.zones import zone_named_in
from firmgrid.series.types import Place
from firmgrid.series.values.units import Unit, is_unit, unit_in
from firmgrid.series.wording import fold, has_word

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_RATING = r"nominal power|system size|(?:installed|peak|rated) (?:power|capacity)|anlagenleistung"


def as_lines(rows: Sequence[Row]) -> list[str]:
    return [" ".join(" ".join(row).split())[:2000] for row in rows]


def legend(name: str, lines: Sequence[str]) -> tuple[str, ...]:
    """What the lines say of one column: `P: power (W)`, or `electricity in kW`."""
    pattern = re.compile(rf"^\W*{re.escape(name)} ?[:=](.*)|\b{re.escape(name)} in (\S+)", re.I)
    found = filter(None, map(pattern.search, lines))
    return tuple(match[1] or match[2] or "" for match in found)


def general_unit(rows: Sequence[Row]) -> Unit | None:
    """The unit of the whole table, if the preamble gives just one."""
    texts = [
        cell
        for above, row in pairwise([[], *rows])
        for cell, heading in zip(row, above, strict=False)
        if has_word(heading, vocabulary.UNIT) and is_unit(cell)
    ]
    for line in as_lines(rows):
        # A line with an amount, such as a contracted power, is about something else.
        amount = re.search(r"\d ?[kmg]?w|wh?[)\]]\W*\d", line, re.I)
        phrased = re.search(r"\b(?:in|en|em) \S*wh?\b|[(\[]\S*wh?[)\]]", line, re.I)
        if not amount and (phrased or has_word(line, vocabulary.UNIT)):
            texts.append(phrased[0] if phrased else line)
    units = {unit for unit in map(unit_in, texts) if unit and unit.suits(None)}
    return units.pop() if len(units) == 1 else None


def stated_zone(time_name: str, lines: Sequence[str]) -> str | None:
    about_time = rf"{vocabulary.ZONE}|times?(?:tamps)? (?:are )?in"
    texts = [time_name, *legend(time_name, lines)]
    texts += [line for line in lines if has_word(line, about_time)]
    zone = next(filter(None, map(zone_named_in, texts)), None)
    return zone or ("UTC" if is_pvgis(lines) else None)


def is_pvgis(lines: Sequence[str]) -> bool:
    """PVGIS stamps instants in UTC, and does not say so."""
    return any("pvgis" in line.lower() for line in lines)


def rated_kw(lines: Sequence[str]) -> float | None:
    for line in map(fold, lines):
        named = re.search(rf"(?:{_RATING})\D*kw\D*?{_NUMBER}|(?:{_RATING})\D*{_NUMBER} ?kw", line)
        if match := named or re.search(rf'{_NUMBER} ?kwp|\bcapacity"?: "?{_NUMBER}', line):
            return float((match[1] or match[2]).replace(",", ".")) or None
    return None


def longitude(lines: Sequence[str]) -> float | None:
    return _degrees(lines, "longitude|long?", "deg w", 180)


def place(lines: Sequence[str]) -> Place | None:
    north, east = _degrees(lines, "latitude|lat", "deg s", 90), longitude(lines)
    if north is None or east is None:
        return None
    named = (re.match(r"location:? ([^\W\d].*)", line, re.IGNORECASE) for line in lines)
    return Place(north, east, next((match[1] for match in named if match), ""))


def _degrees(lines: Sequence[str], names: str, negative: str, most: float) -> float | None:
    for line in map(fold, lines):
        if match := re.search(rf"\b(?:{names})\b([^\d-]{{0,25}}){_NUMBER}", line):
            degrees = float(match[2].replace(",", ".")) * (-1 if negative in match[1] else 1)
            return degrees if abs(degrees) <= most else None
    return None
