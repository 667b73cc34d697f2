"""Open a file, whatever it holds, and parse it once."""

import codecs
import gzip
import io
import re
import stat
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.series.formats.channels import Record
from firmgrid.series.formats.delimited import text_table
from firmgrid.series.formats.json_file import is_json, json_record
from firmgrid.series.formats.layouts import table_record
from firmgrid.series.formats.markup_sheets import html_sheets, is_xml_workbook, xml_sheets
from firmgrid.series.formats.nem12 import is_nem12, nem12_record
from firmgrid.series.formats.workbook import (
    OPEN_DOCUMENT,
    as_open_document,
    check_workbook,
    sheets_table,
    workbook_table,
)
from firmgrid.series.limits import MAX_BYTES, check_bytes
from firmgrid.series.types import DateOrder, ReadOptions
from firmgrid.series.wording import listing

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253", "cp1250", "cp1252"]
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, gzip.BadGzipFile)
_USE = "Export the data as CSV, JSON, a spreadsheet or Green Button XML."
_WEB_PAGE = re.compile(r"<(?:!doctype html|html|head|meta|body|style|div|table|h\d|p)\b", re.I)


def open_record(path: Path, options: ReadOptions) -> Record:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not a file. Give the path of the download itself.")
        check_bytes(status.st_size)
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return parse_file(path.resolve(), version, options.sheet, options.date_order)
    except DAMAGED as error:
        raise InputError(f"the archive cannot be opened ({error}). Download it again.") from None
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror}). Check the path.") from None


@lru_cache(maxsize=4)
def parse_file(
    path: Path, version: tuple[int, ...], sheet: str | None, order: DateOrder | None
) -> Record:
    """`version` is there to make a changed file miss the cache."""
    content = unpacked(path.read_bytes())
    if content.startswith((b"PK\x03\x04", _OLD_WORKBOOK)):
        table, notes = workbook_table(content, sheet)
        return table_record(table, order, notes)
    text = decode(content)
    opening = text.lstrip()[:20_000]
    if not opening:
        raise InputError("the file is empty. Download it again.")
    if opening.startswith("%PDF"):
        raise InputError(f"PDF is not read. {_USE}")
    if re.match(r"<[?!\w]", opening):
        return _markup_record(text.lstrip(), opening, sheet, order)
    if is_json(opening):
        return json_record(text, order)
    return nem12_record(text) if is_nem12(text) else table_record(text_table(text), order, [])


def _markup_record(text: str, opening: str, sheet: str | None, order: DateOrder | None) -> Record:
    if OPEN_DOCUMENT in opening:
        table, notes = workbook_table(unpacked(as_open_document(text)), sheet)
    elif is_xml_workbook(opening) and "<html" not in opening.lower():
        table, notes = sheets_table(xml_sheets(text), sheet, "")
    elif _WEB_PAGE.match(re.sub(r"<[?!](?!doctype)[^>]*>\s*", "", opening, flags=re.IGNORECASE)):
        # A page shows numbers as its locale writes them.
        table, notes = sheets_table(html_sheets(text), sheet, ";")
    else:
        from firmgrid.series.formats.green_button import espi_record

        return espi_record(text)
    return table_record(table, order, notes)


def unpacked(content: bytes, nested: bool = False) -> bytes:
    """The one file inside a gzip or zip archive. A workbook is checked, and stays whole."""
    if content.startswith(b"\x1f\x8b") and not nested:
        inner = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        check_bytes(len(inner), "unpacked, the start of the file alone")
        return unpacked(inner, nested=True)
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), "unpacked, the file")
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX|/$", name)]
        kind = archive.read("mimetype").decode("latin-1") if "mimetype" in names else ""
        if "xl/workbook.xml" in names or kind.startswith(OPEN_DOCUMENT):
            check_workbook(archive)
            return content
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError(f"this kind of document is not read. {_USE}")
        if len(names) != 1 or nested:
            raise InputError(f"the archive holds {listing(names)}. Unpack it and name one file.")
        return unpacked(archive.read(names[0]), nested=True)


def decode(content: bytes) -> str:
    """The text, with plain line ends."""
    try:
        text = content.decode(_marked_encoding(content))
    except UnicodeDecodeError:
        text = _legacy_text(content)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"the file is not text, or its encoding is not known. {_USE}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if 4 * abs(even - odd) > len(content[:200]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _legacy_text(content: bytes) -> str:
    """Lone accents are taken as Western; detection is sound only on whole words."""
    mixed = content.decode(errors="surrogateescape")
    if re.search("[\udc80-\udcff](?:.?[\udc80-\udcff]){2}", mixed[:100_000]):
        from charset_normalizer import from_bytes

        lines = [line for line in content[:100_000].splitlines() if not line.isascii()]
        if best := from_bytes(b"\n".join(lines[:50]), cp_isolation=_CODE_PAGES).best():
            return content.decode(best.encoding, errors="replace")
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        mixed,
    )
