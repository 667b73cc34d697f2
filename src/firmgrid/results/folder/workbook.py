"""A result as a workbook: its summary, cash flow, months and inputs."""

import json
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from firmgrid.results.disk.xlsx import Cell, Heading, Share, Sheet, write_xlsx
from firmgrid.results.figures.finance import Finance
from firmgrid.results.figures.investment import YEAR_LABELS
from firmgrid.results.record import Record
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import label_of
from firmgrid.results.words.notes import draft_rows, note_rows
from firmgrid.results.words.saving import basis_words, replay_rows
from firmgrid.text import money

WORKBOOK = "result.xlsx"

Row = list[Cell]


def write_workbook(record: Record, folder: Path) -> None:
    sheets = {
        "Summary": Sheet(list(_summary(record)), (34, 70, 16, 24)),
        "Cash flow": Sheet(_cash_flow(record), (8, 15)),
        "Months": Sheet(_months(record), (10, 17)),
        "Inputs": Sheet(_inputs(record), (40, 44, 14)),
    }
    write_xlsx(folder / WORKBOOK, sheets)


def _summary(record: Record) -> Iterator[Row]:
    case = record.case
    yield ["Item", "Value", "Unit", *["Ceiling, with hindsight"] * bool(record.operated)]
    yield ["Site", case.name]
    yield ["Status", record.status + ", draft" * bool(case.placeholders)]
    yield from map(list, draft_rows(case.placeholders))
    if record.sizes:
        yield from _part("Equipment, with what exists")
    for name, size in (record.sizes or {}).items():
        if "kwh" in size:
            yield [label_of(name), size["kwh"], "kWh"]
        yield [label_of(name) + " power" * ("kwh" in size), size["kw"], "kW"]
    yield from _money(record)
    yield from _part("What it rests on")
    words = [*replay_rows(record, money), ("Ranges", summary.range_words(record.problem))]
    yield from map(list, [*words, *summary.verdict_rows(record), *note_rows(record.notes)])


def _part(title: str) -> list[Row]:
    return [[], [Heading(title)]]


def _money(record: Record) -> Iterator[Row]:
    if record.finance is None or record.expected_finance is None:
        return
    yield from _part(f"Money, {basis_words(record)}")
    expected, best = _figures(record, record.expected_finance), _figures(record, record.finance)
    for row, (_, ceiling, _) in zip(expected, best, strict=True):
        if row[1] is not None or ceiling is not None:
            yield [*row, ceiling if record.operated else None]
    if found := record.emissions:
        yield from _part("Carbon dioxide")
        yield ["With this plan", found.tonnes_per_year, "tonnes a year"]
        yield ["As the site stands", found.tonnes_per_year_before, "tonnes a year"]


def _figures(record: Record, finance: Finance) -> list[Row]:
    currency, span = record.case.currency, summary.span_words(record.problem)
    rate = finance.internal_rate_of_return
    return [
        ["Capital", finance.capital, currency],
        ["Rebates and tax credits", finance.incentives or None, currency],
        [f"Running cost for {span}, before", finance.running_cost_before, currency],
        [f"Running cost for {span}, after", finance.running_cost, currency],
        ["Saving a year, net of upkeep", finance.saving_per_year, currency],
        ["Net present value", finance.net_present_value, currency],
        ["Payback", finance.payback_years, "years"],
        ["Discounted payback", finance.discounted_payback_years, "years"],
        ["Internal rate of return", None if rate is None else Share(rate), None],
        ["Levelised cost", finance.levelised_cost_per_kwh, f"{currency} a kWh".strip()],
    ]


def _cash_flow(record: Record) -> list[Row]:
    finance, best = record.expected_finance, record.finance
    if finance is None or best is None or not finance.cash_flow:
        return [[*YEAR_LABELS], [None, "None: it needs a plan, and economics.years."]]
    rows: list[Row] = [[*YEAR_LABELS], *([*astuple(year)] for year in finance.cash_flow)]
    if record.operated:
        ceilings: Row = ["Net, with hindsight", *(year.net for year in best.cash_flow)]
        rows = [[*row, ceiling] for row, ceiling in zip(rows, ceilings, strict=True)]
    return rows


def _months(record: Record) -> list[Row]:
    planned = record.finance.months if record.finance else ()
    columns: dict[str, Row] = {"Month": [month.month for month in planned]}
    if record.problem.grid is not None:
        columns["Bill before"] = [month.bill_before for month in planned]
        if record.operated:
            columns["Bill as operated"] = [*record.operated.monthly_bills]
        columns |= {
            "Bill as planned": [month.bill for month in planned],
            "Demand charges as planned": [month.demand_charges for month in planned],
            "Peak before (kW)": [month.peak_before_kw for month in planned],
            "Peak as planned (kW)": [month.peak_kw for month in planned],
        }
    if record.problem.grid is None or any(month.fuel for month in planned):
        columns["Fuel and running as planned"] = [month.fuel for month in planned]
    return [[*columns], *map(list, zip(*columns.values(), strict=True))]


def _inputs(record: Record) -> list[Row]:
    case = record.case
    rows: list[Row] = [["Key", "Value", "From"]]
    for key, value in case.inputs.items():
        made_up = any(f"{key}.".startswith(f"{marked}.") for marked in case.placeholders)
        rows.append([key, _value(value), "placeholder" if made_up else "the case"])
    return rows + [[key, _value(value), "default"] for key, value in case.defaults.items()]


def _value(value: object) -> Cell:
    if value is None or isinstance(value, str | int | float):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)
