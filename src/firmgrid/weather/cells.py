"""A weather file's text as rows of cells, and their numbers."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.wording import quote

_BLANK = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_SEPARATORS = ",;\t|"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


def rows_of(text: str) -> list[Row]:
    """The rows that hold anything, whichever separator a spreadsheet has saved them with."""
    lines = text.split("\n")
    # Decimal commas can outnumber the separators, so a comma counts only if nothing else does.
    sample = [line for line in lines[:200] if line.strip()][-20:]
    common = (s for s in _SEPARATORS[1:] if 2 * sum(s in x for x in sample) > len(sample))
    separator = next(common, ",")
    rows = (Row(number, _cells(line, separator)) for number, line in enumerate(lines, 1))
    return [row for row in rows if any(row.cells)]


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line or len(line) > csv.field_size_limit():
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if len(cells) == 1 and cells[0].count(separator) > 1 and cells[0] != line:
        return _cells(cells[0], separator)  # A spreadsheet took the whole line for one cell.
    return [cell.strip() for cell in cells]


def number(cell: str) -> float | None:
    """NaN for a blank, and None for text."""
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _BLANK:
            return np.nan
    plain = cell.replace("−", "-").replace(",", ".").removeprefix("'")
    return float(plain) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain) else None


def numbers(rows: Sequence[Row], at: int, name: str) -> Floats:
    values = [number(row.cell(at)) for row in rows]
    if None in values:
        row = rows[values.index(None)]
        raise InputError(
            f"line {row.line}: {name} is {quote(row.cell(at))}, which is not a number. Correct "
            "it, or download the file again."
        )
    return np.array(values, dtype=float)


def whole_numbers(rows: Sequence[Row], at: int, name: str) -> Ints:
    values = numbers(rows, at, name)
    if (wrong := ~(np.abs(values) < 1e6)).any():
        row = rows[int(wrong.argmax())]
        raise InputError(
            f"line {row.line}: {name} is {quote(row.cell(at))}. Correct it, or download the file "
            "again."
        )
    return values.astype(np.int64)


def stated(cell: str, name: str, most: float) -> float:
    """A number of the header."""
    value = number(cell)
    if value is None or not abs(value) <= most:
        raise InputError(
            f"the header gives {quote(cell)} as the {name}, which must be a number from "
            f"-{most:g} to {most:g}. Correct it, or download the file again."
        )
    return value


def key_of(heading: str) -> str:
    """`Wind Speed (m/s)` gives `windspeed`."""
    return re.sub(r"[^a-z0-9]", "", re.split(r"\s[(\[]", heading.lower())[0])
