"""result.xlsx, opened by two other readers."""

from dataclasses import replace

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import firmgrid
from firmgrid.results.folder.workbook import WORKBOOK, write_workbook
from tests.reporting import answers


def opened(result, folder):
    write_workbook(result, folder)
    return openpyxl.load_workbook(folder / WORKBOOK)


def columns(sheet):
    return {head: list(cells) for head, *cells in sheet.iter_cols(values_only=True)}


def test_its_numbers_are_those_as_operated_with_hindsight_beside_them(tmp_path):
    result = answers.year()
    book, operated = opened(result, tmp_path), result.operated
    assert book.sheetnames == ["Summary", "Cash flow", "Months", "Inputs"]
    summary = {label: rest for label, *rest in book["Summary"].values}
    value = [operated.net_present_value, "EUR", result.finance.net_present_value]
    assert summary["Net present value"] == value
    assert summary["Battery"][:2] == [result.battery_kwh, "kWh"]
    assert sum(columns(book["Cash flow"])["Discounted"]) == pytest.approx(value[0])
    months = columns(book["Months"])
    assert months["Month"][0] == "2025-01"
    assert months["Bill as operated"] == list(operated.monthly_bills)
    inputs = {key: rest for key, *rest in book["Inputs"].values}
    assert inputs["battery.cost_per_kwh"] == [400, "the case"]
    assert inputs["pv.curtail"] == [True, "default"]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        *((text, text) for text in ("=1+1", "+cmd", "@SUM(A1)", "007", "#N/A", "</t>&amp;", " é ")),
        ("a\x00\x1b\ud800\uffff", r"a\x00\x1b\ud800\uffff"),
    ],
)
def test_users_text_stays_text(tmp_path, text, shown):
    result = answers.day()
    case = replace(result.case, name=text, currency=text, inputs={text: text})
    book = opened(replace(result, case=case), tmp_path)
    for cell in (book["Summary"]["B2"], book["Inputs"]["A2"], book["Inputs"]["B2"]):
        assert (cell.value, cell.data_type, cell.quotePrefix) == (shown, "s", True)
    assert not [c for sheet in book for row in sheet for c in row if c.data_type in "fe"]
    other = CalamineWorkbook.from_path(tmp_path / WORKBOOK).get_sheet_by_name("Summary")
    assert other.to_python()[1][1] == shown


@pytest.mark.parametrize("kind", ["infeasible", "unproven", "island", "outage"])
def test_every_kind_of_result_has_one(tmp_path, kind):
    result = answers.KINDS[kind]()
    assert opened(result, tmp_path)["Summary"]["B3"].value == result.status


def test_a_draft_s_workbook_marks_its_placeholders(tmp_path):
    firmgrid.solve(firmgrid.init(out=tmp_path / "case.toml").path, out=tmp_path / "out")
    book = openpyxl.load_workbook(tmp_path / "out" / WORKBOOK)
    assert book["Summary"]["B3"].value == "robust, draft"
    sources = {key: source for key, _, source in book["Inputs"].values}
    assert sources["battery.capacity_kwh.max"] == "placeholder"
    assert sources["battery.soc_min"] == "the case"
