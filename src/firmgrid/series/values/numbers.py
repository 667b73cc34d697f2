"""Numbers as people spell them: either decimal mark, thousands, signs, and units in the cell."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.types import Cells, DecimalMark, Unsettled
from firmgrid.series.values.units import Unit, is_unit, unit_in
from firmgrid.series.wording import quote

_LARGEST = 1e15
_COINS = r"p|c|(?i:cts?|cents?|[öø]re|rp|gr|snt|kr|zł|kč|ft|eur|chf|[sn][eo]k|dkk|pln)\.?"
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?[$€£¥]? ?(?P<late>-)?"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<trailing>-)?(?(open)\)) ?(?P<unit>[$€£¢%]|[^\d\s]{{0,9}}[wW]h?H?|{_COINS})?"
)
_MARKS: dict[str, DecimalMark] = {".": "point", ",": "comma"}
_PLAIN = {
    "point": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    "comma": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def is_blank(cell: str) -> bool:
    """Whether the cell is one of the ways to write that there is no value."""
    text = cell.strip().lower()
    known = ("n/a", "na", "n/e", "nan", "null", "none", "unknown", "unavailable")
    return not text.strip("-–—?. ") or text in known or text.startswith("#")


def sample(cells: Cells, size: int = 100) -> list[str]:
    """Some cells that hold something, from all along the column."""
    some = [cell for cell in cells[:: len(cells) // size | 1] if not is_blank(cell)]
    if len(some) >= min(size, len(cells)) // 4:
        return some
    return [cell for cell in pd.unique(cells)[: 2 * size] if not is_blank(cell)]


def shown_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that the first telling cell shows. `1,234` does not tell."""
    for cell in cells:
        if ("." in cell or "," in cell) and (match := _match(cell)):
            fits = [mark for mark in _MARKS.values() if _PLAIN[mark].fullmatch(_digits(match))]
            if len(fits) == 1:
                return fits[0]
            if match["power"] or _digits(match) != match["digits"]:
                return "point" if "." in cell else "comma"
    return None


def decimal_mark(
    cells: Cells, elsewhere: DecimalMark | None, separator: str
) -> tuple[DecimalMark, list[str]]:
    """The column's own mark, or that of the other columns, or else the usual one and a note."""
    if mark := shown_mark(sample(cells)) or shown_mark(pd.unique(cells)) or elsewhere:
        return mark, []
    distinct = pd.unique(cells)
    marked = [cell for cell in distinct if ("." in cell or "," in cell) and is_number(cell)]
    if not marked or ("." in marked[0] and separator in (",", "")):
        return "point", []
    # Thousands would leave the values below 1,000 bare.
    bare = any(cell.strip(" -").isdigit() and cell.strip(" -0") for cell in distinct)
    if bare and separator == ",":
        return "point", [f"The comma in {quote(marked[0])} is taken to mark thousands (`decimal`)."]
    if not bare and separator != ",":
        mark = "comma" if "," in marked[0] else "point"
        return mark, [f"The {mark} in {quote(marked[0])} is taken to mark decimals (`decimal`)."]
    raise Unsettled(
        f"the mark in {quote(marked[0])} may set off decimals or thousands. Set `decimal` to "
        "point or comma.",
        "decimal",
        "point" if separator == "," else "comma",
    )


def cell_unit(cells: Cells) -> Unit | None:
    """The unit written after the numbers, as in `1.5 kWh`."""
    for cell in sample(cells, 20):
        if (match := _match(cell)) and match["unit"] and (unit := unit_in(match["unit"])):
            return unit
    return None


def cell_words(cells: Cells) -> str:
    """What stands beside the first number, as in `£0.25` or `25p`."""
    return next((re.sub(r"[-+\d.,]", "", cell) for cell in sample(cells, 20) if _match(cell)), "")


def parse_numbers(cells: Cells, lines: Ints, mark: DecimalMark, unit: Unit | None = None) -> Floats:
    """NaN for a cell with no number. Cells that name their unit are brought to `unit`."""
    values = _quickly(cells, mark)
    if values is None:
        labels, distinct = pd.factorize(cells)
        values = np.array([_number(cell, mark, unit) for cell in distinct])[labels]
    wrong = np.abs(values) > _LARGEST
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"line {lines[row]}: {quote(cells[row])} is not a finite number with a decimal {mark}. "
            "Correct the cell or empty it, or set `decimal`."
        )
    return values


def _quickly(cells: Cells, mark: DecimalMark) -> Floats | None:
    with suppress(ValueError):
        if mark == "point":
            return cells.astype(np.float64)
        text = "\0".join(cells)
        if "." not in text:
            return np.array(text.replace(",", ".").split("\0"), object).astype(np.float64)
    return None


def _match(cell: str) -> re.Match[str] | None:
    text = cell if cell.isascii() else re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    return _NUMBER.fullmatch(text.strip().strip("=\"'")) if len(text) < 100 else None


def _digits(match: re.Match[str]) -> str:
    return re.sub("[ '’]", "", match["digits"])


def _number(cell: str, mark: DecimalMark, unit: Unit | None) -> float:
    """Infinity marks a cell that cannot be read."""
    with suppress(ValueError):
        if mark == "point" or "." not in cell:
            return float(cell if mark == "point" else cell.replace(",", "."))
    match = _match(cell)
    if match is None:
        wordless = is_blank(cell) or not any(char.isdigit() or char == "∞" for char in cell)
        return np.nan if wordless else np.inf
    digits = _digits(match)
    if not _PLAIN[mark].fullmatch(digits):
        return np.inf
    plain = digits.replace(",", "") if mark == "point" else digits.replace(".", "")
    value = float(plain.replace(",", ".") + (match["power"] or ""))
    negative = match["open"] or match["sign"] == "-" or match["late"] or match["trailing"]
    return (-value if negative else value) * _ratio(match["unit"], unit)


def _ratio(written: str | None, unit: Unit | None) -> float:
    own = unit_in(written) if written and unit and is_unit(written) else None
    if own is None or unit is None:
        return 1.0
    return own.factor / unit.factor if own.kind == unit.kind else np.inf
