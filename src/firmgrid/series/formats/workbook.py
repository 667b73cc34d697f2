"""A sheet of an Excel workbook, as a table."""

import datetime as dt
import io
import re
import zipfile

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series.formats.table import HEAD_ROWS, Table, build_table, first_data_row
from firmgrid.series.limits import check_table
from firmgrid.series.wording import fold, listing, quote

_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")


def check_workbook(archive: zipfile.ZipFile) -> None:
    """Refuse what would exhaust memory: a sheet is held whole, out to its farthest cell."""
    for member in archive.infolist():
        content = archive.read(member)
        if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
            raise InputError("the workbook declares XML entities. Save it again as xlsx or CSV.")
        if b"sheetData" not in content:
            continue
        rows, letters = 0, set()
        for cell in _FILLED_CELL.finditer(content):
            letters.add(cell[1])
            rows = max(rows, int(cell[2]))
        check_table(rows, max(map(_column_number, letters), default=0))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def workbook_table(content: bytes, sheet: str | None) -> tuple[Table, list[str]]:
    """The named sheet, or else the longest, with a note if there was a choice."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if sheet is None else [_named(book.sheet_names, sheet)]
        heights = {name: book.get_sheet_by_name(name).height for name in names[1:]}
        first = book.get_sheet_by_name(names[0])
        heights = {names[0]: first.height} | heights
        name = max(heights, key=heights.__getitem__)
        chosen = first if name == names[0] else book.get_sheet_by_name(name)
        values = chosen.to_python(skip_empty_area=False)
    except (CalamineError, IndexError) as error:
        raise InputError(
            f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV."
        ) from None
    rows = [[_text(value) for value in row] for row in values]
    begin = first_data_row(rows[:HEAD_ROWS])
    body = [np.array(cells, object) for cells in zip(*rows[begin:], strict=True)]
    others = [other for other, height in heights.items() if other != name and height]
    notes = [f"Read the sheet {quote(name)}. For another, set `sheet`: {listing(others)}."]
    return build_table(rows[:begin], body, ""), notes if others else []


def _named(names: list[str], wanted: str) -> str:
    exact = [name for name in names if fold(name).strip() == fold(wanted).strip()]
    found = exact or [name for name in names if fold(wanted) in fold(name)]
    if len(found) != 1:
        raise InputError(f"`sheet` {quote(wanted)} does not pick one of {listing(names)}.")
    return found[0]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, dt.datetime) and value.year <= 1900:
        # A time of 24:00 is stored as a whole day.
        return f"{24 + value.hour}:{value:%M:%S}"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
