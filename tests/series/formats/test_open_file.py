import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from firmgrid import InputError, inspect
from firmgrid.series import limits
from firmgrid.series.formats import open_file

START = pd.Timestamp("2024-05-13T00:00Z")


def text(name="Zähler", end="\n"):
    return end.join([f"time;{name} kW", "2024-05-13 00:00;1,5", "2024-05-13 01:00;2,5", ""])


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Zähler") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(("cp932", "電力使用量の実績"), ("cp1251", "Потребление электроэнергии")),
    ],
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, name, end):
    assert read(text(name, end).encode(encoding), column=name).values.tolist() == [1.5, 2.5]


def test_archives(read):
    assert read(gzip.compress(text().encode())).values.tolist() == [1.5, 2.5]
    assert read(zipped({"a.csv": text()})).values.tolist() == [1.5, 2.5]


def test_workbooks(read):
    rows = [(dt.date(2024, 5, 13), dt.time(hour), hour + 0.125) for hour in range(5)]
    content = workbook(
        {"About": [["Made today"]], "Data": [["Site"], [], ["Date", "Time", "kW"], *rows]}
    )
    series = read(content)
    assert (series.start, series.values.tolist()) == (START, [row[2] for row in rows])
    assert "`sheet`" in series.notes[0]
    with pytest.raises(InputError, match="no rows of data"):
        read(content, sheet="about")


def test_a_workbook_with_one_far_cell_is_refused(read):
    with zipfile.ZipFile(io.BytesIO(workbook({"Data": [[1, 2]]}))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match="past the limit"):
        read(zipped(members | {sheet: members[sheet].replace(b'r="B1"', b'r="XFD1048576"')}))
    with pytest.raises(InputError, match="entities"):
        read(zipped(members | {sheet: b'<!DOCTYPE a [<!ENTITY b "c">]>' + members[sheet]}))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a": data})])
def test_size_is_limited_also_when_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="past the limit"):
        read(pack(text().encode() * 200))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *((b"", "empty"), (b'{"a": 1}', "JSON"), (b"\x89PNG\0\0\0\r", "not text")),
        *((b"PK\x03\x04 cut", "archive"), (zipped({"a": "1", "b": "2"}), '"a", "b"')),
        *((b"<html><p>Log in</p></html>", "web page"), (b"<feed><entry>", "not valid")),
        (b'<!DOCTYPE f [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><f>&b;</f>', "entities"),
    ],
)
def test_other_files_are_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot read"):
        inspect(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="not a file"):
        inspect(tmp_path)


def test_a_file_is_parsed_once_until_it_changes(save):
    path = save(text())
    open_file.parse_file.cache_clear()
    assert inspect(path).energy_kwh == inspect(path, unit="kWh").energy_kwh == 4
    assert open_file.parse_file.cache_info().misses == 1
    path.write_text(text().replace("1,5", "11,5"))
    assert inspect(path).energy_kwh == 14


def nem12(*days):
    def day(date, value, quality="A"):
        return ",".join(["300", date, *[value] * 48, quality, "", "", "20240520000000", ""])

    return [
        "100,NEM12,202405200000,FROM,TO",
        *("200,NMI1,B1E1,B1,B1,,S1,KWH,30,", day("20240513", ".25")),
        *("200,NMI1,B1E1,E1,E1,,S1,Wh,30,", *(day(*one) for one in days), "400,1,48,A,,", "900"),
    ]


def test_nem12(read):
    lines = nem12(
        ("20240513", "9"), ("20240514", "0", "N"), ("20240515", "500"), ("20240513", "100")
    )
    series = read(lines)
    assert (series.column, series.start) == ("E1 import", START - pd.Timedelta("10h"))
    np.testing.assert_allclose(series.values, np.repeat([0.2, np.nan, 1], 48))
    assert read(lines, column="b1").values.tolist() == [0.5] * 48
    with pytest.raises(InputError, match="line 5: this NEM12 day"):
        read(nem12(("20240513", "1,1")))


def test_green_button_follows_links_to_the_reading_types(read):
    def entry(content, **links):
        tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{tags}<content>{content}</content></entry>"

    def stream(number, flow, power):
        facts = f"<flowDirection>{flow}</flowDirection><uom>72</uom>"
        facts += f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>900</duration><start>{1715558400 + 900 * n}"
            f"</start></timePeriod><value>{250 * (n + 1)}</value></IntervalReading>"
            for n in range(2)
        )
        return (
            entry(f"<ReadingType>{facts}</ReadingType>", self=f"t/{number}"),
            entry("<MeterReading/>", self=f"m/{number}", related=f"t/{number}"),
            entry(f"<IntervalBlock>{readings}</IntervalBlock>", up=f"m/{number}/IntervalBlock"),
        )

    entries = "".join(map("".join, zip(stream(1, 1, 0), stream(10, 19, -3), strict=True)))
    feed = f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'
    assert (read(feed).start, read(feed).values.tolist()) == (START, [1, 2])
    assert read(feed, column="export").values == pytest.approx([0.001, 0.002])


def test_damaged_files_give_a_series_or_a_message(read):
    rng = np.random.default_rng(6)
    rows = (f"13/05/2024;{hour:02}:00;Import;{hour},5" for hour in range(8))
    outcomes = set()
    for whole in (
        "\n".join(["Date;Time;Register;kWh", *rows]),
        "\n".join(nem12(("20240513", "1"))),
    ):
        for _ in range(100):
            chars = list(whole)
            for at in rng.integers(len(chars), size=3):
                chars[at] = rng.choice([*'0123456789;,.:/-" \nx', ""])
            try:
                outcomes.add(bool(np.isfinite(np.nansum(read("".join(chars)).values))))
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}
