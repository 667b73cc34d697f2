"""One table in each kind of spreadsheet file."""

import datetime as dt
import io
import zipfile

import pandas as pd
import pytest
import xlwt

from firmgrid import InputError

TIMES = pd.date_range("2024-05-13", periods=48, freq="h").to_pydatetime()
VALUES = [at * 7 % 11 + 0.125 for at in range(48)]
PAIRS = list(zip(TIMES, VALUES, strict=True))
TABLES = {
    "stamps": [["Plant 7"], [], ["Time", "Yield (kWh)"], *PAIRS],
    "texts": [
        ["Zeit", "kW"],
        *((f"{t:%d.%m.%Y %H:%M}", str(v).replace(".", ",")) for t, v in PAIRS),
    ],
    "apart": [["Date", "Time", None, "kW"], *((t.date(), t.time(), None, v) for t, v in PAIRS)],
}
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)
MIME = "application/vnd.oasis.opendocument.spreadsheet"
FAR_ROWS = '<table:table-row table:number-rows-repeated="1048000">{}</table:table-row>'


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("About").write(0, 0, "Made today")
    sheet = book.add_sheet("Data")
    formats = {dt.datetime: "yyyy-mm-dd hh:mm", dt.date: "dd/mm/yy", dt.time: "hh:mm"}
    styles = {kind: xlwt.easyxf(num_format_str=text) for kind, text in formats.items()}
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            sheet.write(line, at, value, styles.get(type(value), xlwt.Style.default_style))
    book.save(content)
    return content.getvalue()


def fods(rows, tail='<table:table-cell table:number-columns-repeated="16384"/>'):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, dt.time):
            facts = f'"time" office:time-value="PT{value:%HH%MM%S}S"'
        elif isinstance(value, dt.date):
            facts = f'"date" office:date-value="{value.isoformat()}"'
        else:
            facts = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={facts}>{shown}</table:table-cell>"

    lines = "\n ".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
    )
    return (
        f'<?xml version="1.0"?><office:document {SPACES} office:mimetype="{MIME}"><office:body>'
        f'<office:spreadsheet><table:table table:name="Data">{lines}{FAR_ROWS.format(tail)}'
        "</table:table></office:spreadsheet></office:body></office:document>"
    )


def ods(rows, **keys):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", MIME)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", fods(rows, **keys).replace("\n ", ""))
    return content.getvalue()


def excel_xml(rows):
    def cell(at, value):
        value = (
            dt.datetime.combine(dt.date(1899, 12, 31), value)
            if isinstance(value, dt.time)
            else value
        )
        text = f"{value:%FT%T}.000" if isinstance(value, dt.date) else value
        return f'<Cell ss:Index="{at}"><Data>{text}</Data></Cell>' * (value is not None)

    lines = "".join(f"<Row>{''.join(map(cell, range(1, 9), row))}</Row>" for row in rows)
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}>'
        f'<Worksheet ss:Name="Data"><Table>{lines}</Table></Worksheet></Workbook>'
    )


def html(rows):
    cells = ("".join(f"<td><b>{value or '&nbsp;'}</b>" for value in row) for row in rows)
    return f'<meta charset="utf-8"><h1>Report</h1><table><tr>{"<tr>".join(cells)}</table>'


@pytest.mark.parametrize("write", [xls, ods, fods, excel_xml, html])
@pytest.mark.parametrize("rows", TABLES.values(), ids=TABLES)
def test_every_kind_reads_the_same(read, write, rows):
    series = read(write(rows), strict=True)
    assert (series.start, series.values.tolist()) == (pd.Timestamp(TIMES[0], tz="UTC"), VALUES)


def test_a_day_that_ends_at_24_00(read):
    rows = [(t.date(), dt.time((t.hour + 1) % 24), v) for t, v in PAIRS]
    series = read(fods([["Date", "Time", "kW"], *rows]).replace("PT00H", "PT24H"))
    assert (series.start, series.values.tolist()) == (pd.Timestamp(TIMES[0], tz="UTC"), VALUES)


def test_a_date_that_spans_its_rows_in_a_page(read):
    rows = (f"<tr>{f'<td rowspan=24>{t:%F}' * (t.hour == 0)}<td>{t:%R}<td>{v}" for t, v in PAIRS)
    assert (
        read(f"<table><tr><th colspan=2>Time<th>kW{''.join(rows)}</table>").values.tolist()
        == VALUES
    )


def test_copies_of_a_cell_count_towards_the_limit(read):
    many = '<table:table-cell table:number-columns-repeated="999" '
    many += 'office:value-type="float" office:value="1"/>'
    with pytest.raises(InputError, match="past the limit"):
        read(ods(TABLES["stamps"], tail=many))
    with pytest.raises(InputError, match="past the limit"):
        read("<table><tr><td colspan=999999999>1</table>")


@pytest.mark.parametrize("write", [xls, ods, excel_xml])
def test_a_file_that_is_cut_short_is_refused(read, write):
    with pytest.raises(InputError, match="cannot be opened"):
        read(write(TABLES["stamps"])[:1500])
