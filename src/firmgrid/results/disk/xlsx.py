"""Rows of text and numbers as an Office Open XML workbook. No cell is ever a formula."""

import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from firmgrid.text import printable


class Share(float):
    """Shown as a percentage."""


class Heading(str):
    """Shown in bold."""


Cell = str | float | bool | None


class Sheet(NamedTuple):
    """The first row is the head, and stays in view. The last of the `widths` repeats."""

    rows: Sequence[Sequence[Cell]]
    widths: Sequence[int]


_MOST_CHARACTERS = 32_767
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"

_GENERAL, _TEXT, _HEADING, _AMOUNT, _SHARE = range(5)
_TOP = '<alignment vertical="top" wrapText="1"/>'
# A quote prefix keeps a text from becoming a formula when its cell is edited.
_FORMATS = [
    'numFmtId="0" fontId="0"',
    'numFmtId="0" fontId="0" quotePrefix="1"',
    'numFmtId="0" fontId="1" applyFont="1" quotePrefix="1"',
    'numFmtId="4" fontId="0" applyNumberFormat="1"',
    'numFmtId="10" fontId="0" applyNumberFormat="1"',
]
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    f'<cellXfs count="{len(_FORMATS)}">'
    + "".join(
        f'<xf {own} fillId="0" borderId="0" xfId="0" applyAlignment="1">{_TOP}</xf>'
        for own in _FORMATS
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)


def write_xlsx(path: Path, sheets: Mapping[str, Sheet]) -> None:
    """The same sheets always give the same bytes."""
    parts = {f"worksheets/sheet{k}.xml": _sheet(one) for k, one in enumerate(sheets.values(), 1)}
    kinds = dict.fromkeys(parts, "worksheet") | {"styles.xml": "styles"}
    tabs = "".join(
        f'<sheet name="{escape(name)}" sheetId="{k}" r:id="rId{k}"/>'
        for k, name in enumerate(sheets, 1)
    )
    book = f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><sheets>{tabs}</sheets></workbook>'
    files = {
        "[Content_Types].xml": _content_types(kinds | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": book,
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/styles.xml": _STYLES,
        **{f"xl/{name}": text for name, text in parts.items()},
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            xml = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}'
            archive.writestr(zipfile.ZipInfo(name), xml, zipfile.ZIP_DEFLATED)


def _content_types(kinds: Mapping[str, str]) -> str:
    own = "".join(
        f'<Override PartName="/xl/{name}" '
        f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{own}</Types>'
    )


def _relationships(kinds: Mapping[str, str]) -> str:
    own = "".join(
        f'<Relationship Id="rId{k}" Type="{_RELATIONS}/{kind}" Target="{name}"/>'
        for k, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{own}</Relationships>'


def _sheet(sheet: Sheet) -> str:
    head, *body = sheet.rows
    rows = [[Heading(cell or "") for cell in head], *body]
    columns = "".join(
        f'<col min="{k}" max="{k}" width="{sheet.widths[:k][-1]}" customWidth="1"/>'
        for k in range(1, len(head) + 1)
    )
    lines = "".join(
        f'<row r="{k}">{"".join(_cell(f"{_letters(at)}{k}", c) for at, c in enumerate(row))}</row>'
        for k, row in enumerate(rows, 1)
    )
    return (
        f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView>'
        f"</sheetViews><cols>{columns}</cols><sheetData>{lines}</sheetData></worksheet>"
    )


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _cell(place: str, value: Cell) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    if isinstance(value, str) or not math.isfinite(value):
        style = _HEADING if isinstance(value, Heading) else _TEXT
        text = f'<t xml:space="preserve">{_literal(str(value))}</t>'
        return f'<c r="{place}" s="{style}" t="inlineStr"><is>{text}</is></c>'
    style = _AMOUNT if isinstance(value, float) and abs(value) >= 1 else _GENERAL
    style = _SHARE if isinstance(value, Share) else style
    return f'<c r="{place}" s="{style}"><v>{float(value) + 0.0!r}</v></c>'


def _literal(text: str) -> str:
    """A spreadsheet reads _x0041_ as "A", and XML has no place for some characters."""
    shown = _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], printable(text))
    return escape(_ESCAPE.sub("_x005F_", shown[:_MOST_CHARACTERS]), quote=False)
