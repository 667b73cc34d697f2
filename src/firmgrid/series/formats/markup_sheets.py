"""Web pages and Excel 2003 XML, which many portals give out under the name .xls."""

import io
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from firmgrid.errors import InputError
from firmgrid.series.limits import check_table, check_tree

Sheets = dict[str, list[list[str]]]

_SPREADSHEET = "{urn:schemas-microsoft-com:office:spreadsheet}"


class _Sheet:
    """Rows that grow cell by cell, within the limits of a table."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.width = 0
        self.covered: dict[int, int] = {}
        """For each column, the number of the last row that a tall cell reaches."""

    def open_row(self, number: int = 0) -> None:
        check_table(max(number, len(self.rows) + 1), self.width)
        self.rows += [[] for _ in range(max(number - len(self.rows), 1))]

    def add(self, text: str, across: int, down: int, number: int = 0) -> None:
        if not self.rows:
            self.open_row()
        row = self.rows[-1]
        column = max(number - 1, len(row))
        while self.covered.get(column, 0) >= len(self.rows):
            column += 1
        self.width = max(self.width, column + across)
        check_table(len(self.rows), self.width)
        row += [*[""] * (column - len(row)), text, *[""] * (across - 1)]
        if down > 1:
            self.covered |= dict.fromkeys(range(column, len(row)), len(self.rows) + down - 1)

    def full_rows(self) -> list[list[str]]:
        return [
            [" ".join(c.split()) for c in row] + [""] * (self.width - len(row)) for row in self.rows
        ]


def _count(text: str | None, default: int) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 12 else default


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[_Sheet] = []
        self.open: list[_Sheet] = []
        self.cell: tuple[list[str], int] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.sheets.append(_Sheet())
            self.open.append(self.sheets[-1])
        elif tag == "tr" and self.open:
            self.open[-1].open_row()
        elif tag in ("td", "th") and self.open:
            across, down = (
                max(_count(dict(attrs).get(key), 1), 1) for key in ("colspan", "rowspan")
            )
            self.open[-1].add("", across, down)
            self.cell = self.open[-1].rows[-1], len(self.open[-1].rows[-1]) - across
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.cell = None
        if tag == "table" and self.open:
            self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.cell and len(self.cell[0][self.cell[1]]) < 2000:
            self.cell[0][self.cell[1]] += data


def html_sheets(text: str) -> Sheets:
    check_tree(len(text), "HTML")
    tables = _Tables()
    try:
        tables.feed(text)
    except AssertionError:
        raise InputError("this web page (HTML) is damaged. Export the data as CSV.") from None
    filled = [sheet for sheet in tables.sheets if sheet.width and len(sheet.rows) > 1]
    if not filled:
        raise InputError("this is a web page (HTML) with no table. Export the data as CSV or xlsx.")
    return {f"table {at + 1}": sheet.full_rows() for at, sheet in enumerate(filled)}


def is_xml_workbook(opening: str) -> bool:
    return _SPREADSHEET.strip("{}") in opening and "Workbook" in opening


def xml_sheets(text: str) -> Sheets:
    check_tree(len(text), "XML")
    sheets: Sheets = {}
    sheet = _Sheet()

    def number(element: Element, name: str) -> int:
        return _count(element.get(_SPREADSHEET + name), 0)

    try:
        for _, element in iterparse(io.StringIO(text)):
            if element.tag == f"{_SPREADSHEET}Row":
                cells = element.findall(f"{_SPREADSHEET}Cell")
                data = [cell.find(f"{_SPREADSHEET}Data") for cell in cells]
                # Empty cells may be styled out to the edges of the sheet.
                filled = max((at + 1 for at, one in enumerate(data) if one is not None), default=0)
                sheet.open_row(number(element, "Index") if filled else 0)
                for cell, one in zip(cells[:filled], data, strict=False):
                    value = "" if one is None else "".join(one.itertext())
                    sheet.add(value, number(cell, "MergeAcross") + 1, 1, number(cell, "Index"))
                element.clear()
            elif element.tag == f"{_SPREADSHEET}Worksheet":
                sheets[element.get(f"{_SPREADSHEET}Name", "")] = sheet.full_rows()
                sheet = _Sheet()
    except DefusedXmlException:
        raise InputError(
            "the workbook declares XML entities. Save it again as xlsx or CSV."
        ) from None
    except ParseError as error:
        raise InputError(
            f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV."
        ) from None
    return sheets or {"": []}
