"""A sheet of a workbook (xlsx, xls or ods), as a table."""

import datetime as dt
import io
import re
import zipfile

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series.formats.markup_sheets import Sheets
from firmgrid.series.formats.table import HEAD_ROWS, Table, build_table, first_data_row
from firmgrid.series.limits import check_table
from firmgrid.series.wording import fold, listing, quote

_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")
_OPEN_DOCUMENT_TAG = re.compile(
    rb"<(?:\w+:)?(table|table-row|(?:covered-)?table-cell)([\s/>][^<]*)"
)
_COPIES = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?0*(\d{1,18})""")
OPEN_DOCUMENT = "application/vnd.oasis.opendocument.spreadsheet"


def check_workbook(archive: zipfile.ZipFile) -> None:
    """Refuse what would exhaust memory: a sheet is held whole, out to its farthest cell."""
    for member in archive.infolist():
        content = archive.read(member)
        if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
            raise InputError("the workbook declares XML entities. Save it again as xlsx or CSV.")
        if member.filename == "content.xml":
            _check_open_document(content)
        if b"sheetData" not in content:
            continue
        rows, letters = 0, set()
        for cell in _FILLED_CELL.finditer(content):
            letters.add(cell[1])
            rows = max(rows, int(cell[2]))
        check_table(rows, max(map(_column_number, letters), default=0))


def _check_open_document(content: bytes) -> None:
    """A row or a cell may stand for any number of copies, which cost nothing only if empty."""
    rows = columns = last_row = widest = 0
    for tag in _OPEN_DOCUMENT_TAG.finditer(content):
        copies = _COPIES.search(tag[2])
        count = int(copies[1]) if copies else 1
        if tag[1] == b"table":
            rows = last_row = widest = 0
        elif tag[1] == b"table-row":
            rows, columns = rows + count, 0
        else:
            columns += count
            if b"value" in tag[2]:
                last_row, widest = rows, max(widest, columns)
                check_table(last_row, widest)


def as_open_document(flat: str) -> bytes:
    """A flat OpenDocument sheet (fods) in the archive that its reader expects."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", OPEN_DOCUMENT)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", re.sub(r"(?<=>)\s*\n\s*(?=<)", "", flat))
    return packed.getvalue()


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
        check_table(*(count + 1 for count in chosen.end or (0, 0)))
        values = chosen.to_python(skip_empty_area=False)
    except BaseException as error:
        # Damage may make the library panic, which is no Exception and has no importable class.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, CalamineError | IndexError | OverflowError):
            raise
        raise InputError(
            f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV."
        ) from None
    return _sheet_table([[_text(value) for value in row] for row in values], name, heights, "")


def sheets_table(sheets: Sheets, sheet: str | None, separator: str) -> tuple[Table, list[str]]:
    """The same for sheets that are already cut into texts."""
    names = list(sheets) if sheet is None else [_named(list(sheets), sheet)]
    heights = {name: len(sheets[name]) for name in names}
    name = max(heights, key=heights.__getitem__)
    return _sheet_table(sheets[name], name, heights, separator)


def _sheet_table(
    rows: list[list[str]], name: str, heights: dict[str, int], separator: str
) -> tuple[Table, list[str]]:
    begin = first_data_row(rows[:HEAD_ROWS])
    body = [np.array(cells, object) for cells in zip(*rows[begin:], strict=True)]
    others = [other for other, height in heights.items() if other != name and height]
    notes = [f"Read the sheet {quote(name)}. For another, set `sheet`: {listing(others)}."]
    return build_table(rows[:begin], body, separator), notes if others else []


def _named(names: list[str], wanted: str) -> str:
    exact = [name for name in names if fold(name).strip() == fold(wanted).strip()]
    found = exact or [name for name in names if fold(wanted) in fold(name)]
    if len(found) != 1:
        raise InputError(f"`sheet` {quote(wanted)} does not pick one of {listing(names)}.")
    return found[0]


def _text(value: object) -> str:
    if isinstance(value, str):
        # An OpenDocument time of 24:00 or later comes as it is stored.
        late = value.startswith("PT") and re.fullmatch(r"PT(\d+)H(\d\d)M(\d\d)[.\d]*S", value)
        return ":".join(late.groups()) if late else value.strip()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, dt.datetime) and value.year <= 1900:
        # A time of 24:00 is stored as a whole day.
        return f"{24 + value.hour}:{value:%M:%S}"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
