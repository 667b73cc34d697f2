import csv
import io

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

TIMES = [f"{t:%Y-%m-%d %H:%M}" for t in pd.date_range("2024-05-01", periods=6, freq="h")]
VALUES = [1234.5, 0.25, 987.0, -3.5, 2000.125, 12.0]
ROWS = [f"{t},{v},7" for t, v in zip(TIMES, VALUES, strict=True)]
HEAD = "time,Load (kW),PV (kW)"


@pytest.mark.parametrize(
    "lines",
    [
        ["My meter", "", HEAD, *ROWS],
        ["From,2024-05-01 00:00", "Contract,6,kW", "2024-05-01 00:00,5", "", HEAD, *ROWS],
        ['# {"a": 1, "b": [2, 3, 4, 5, 6, 7]}', HEAD, *ROWS, "", "P: power; see notes"],
        [HEAD, *ROWS, "Total,4235.375,42"],
        [HEAD, "Total,4235.375,42", *ROWS],
        [HEAD, *ROWS[:3], "", ",,", "  ", HEAD, *ROWS[3:]],
        [HEAD, *reversed(ROWS)],
        [HEAD, *ROWS, *ROWS[2:4]],
        [HEAD + ",Note", ROWS[0] + ",estimated", *(row[:-2] for row in ROWS[1:])],
        ["time,Load,PV", ",kW,kW", *ROWS],
        ["time,Load,PV", "[dd.MM.yyyy],[kW],[kW]", *ROWS],
        [",Site,Site", HEAD, *ROWS],
        [",Load,PV", "time,kW,kW", *ROWS],
        ["Unit:,kW", "time,Load,PV", *ROWS],
        ["Meter,Unit", "123,kW", "time,Load,PV", *ROWS],
        ["All values in kW", "time,Load,PV", *ROWS],
        ["time,Load,PV", *ROWS, "", "Load: mean power (kW)"],
        ["sep=;", *(line.replace(",", ";") for line in (HEAD, *ROWS))],
        [line.replace(",", " , ") for line in (HEAD, *ROWS)],
        [line.replace(",", "|") for line in (HEAD, *ROWS)],
        [f'"{line}"' for line in (HEAD, *ROWS)],
        ['time,"Load\n(kW)",PV', *ROWS],
        ["date time load_kw pv_kw", *(row.replace(",", "   ") for row in ROWS)],
        [f"id,{HEAD}", *(f"{n},{row}" for n, row in enumerate(ROWS))],
    ],
)
def test_the_table_is_found(read, lines):
    series = read(lines, column="load")
    assert series.values.tolist() == VALUES
    assert (series.start, series.unit) == (pd.Timestamp("2024-05-01T00:00Z"), "kW")
    assert "unit" not in series.guessed


def test_no_heading(read):
    assert read(ROWS, column="2", unit="kW").values.tolist() == VALUES


def spelt(cells, separator=";"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [("time", "kW"), *zip(TIMES, cells, strict=False)]
    )
    return text.getvalue()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\u202f,", "'."])
def test_decimal_and_thousands_marks(read, separator, marks):
    cells = [f"{value:,}".translate(str.maketrans(",.", marks)) for value in VALUES]
    assert read(spelt(cells, separator)).values.tolist() == VALUES


def test_odd_numbers(read):
    cells = ["−1.5", "(2)", "3-", "1.5E+01", "１２", '="4"']
    assert read(spelt(cells)).values.tolist() == [-1.5, -2, -3, 15, 12, 4]
    assert read(spelt(["1.5 kW", "500 W", "2kW"])).values.tolist() == [1.5, 0.5, 2]


@pytest.mark.parametrize("blank", ["", "-", "n/a", "NaN", "#DIV/0!", "unavailable", "-9999"])
@pytest.mark.parametrize("row", [0, 2, 5])
def test_a_blank_is_a_missing_step(read, blank, row):
    cells, expected = list(VALUES), list(VALUES)
    cells[row], expected[row] = blank, np.nan
    np.testing.assert_array_equal(read(spelt(cells)).values, expected)


@pytest.mark.parametrize("cell", ["about 5", "inf", "1,5", "1.2.3", "1e400"])
def test_a_faulty_number_is_refused_by_line(read, cell):
    with pytest.raises(InputError, match=f'line 6: "{cell}"'):
        read(spelt([*VALUES[:4], cell, 1]))


def test_a_mark_that_could_be_either_is_asked_for(read):
    text = spelt(["987", "1.234", "1.500"])
    with pytest.raises(InputError, match="`decimal`"):
        read(text)
    assert read(text, decimal="comma").values.tolist() == [987, 1234, 1500]


def test_a_mark_that_is_assumed_is_noted(read):
    series = read(spelt(["1.987", "1.234", "1.500"]))
    assert series.values[0] == 1.987
    assert any("`decimal`" in note for note in series.notes)


def test_bare_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(InputError, match="line 2 has more cells"):
        read(["time,kW", *(f"{time},1,5" for time in TIMES)])


def test_two_values_for_one_time_are_refused(read):
    with pytest.raises(InputError, match="lines 3 and 8 give different values"):
        read([HEAD, *ROWS, f"{TIMES[1]},9,9"], column="load")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEAD], "no rows of data"),
        (["time,state", *(f"{time},on" for time in TIMES)], "no column of numbers"),
        (["time,kW", *(f"{time}," for time in TIMES)], "no numbers"),
        (["time,kW", f"{TIMES[0]},1"], "only one time"),
        (["month,kWh", *(f"2024-{month:02}-01,300" for month in range(1, 13))], "days apart"),
        (["1.5"] * 100, "not a whole year or day"),
    ],
)
def test_files_without_a_series(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(lines)


def test_whole_thousands_between_commas(read):
    assert read(spelt(["987", "1,234"], ",")).values.tolist() == [987, 1234]
