"""The report of a sweep."""

from collections import Counter
from dataclasses import replace
from itertools import product
from typing import Any

from firmgrid.reporting.parts import common
from firmgrid.reporting.parts.page import MAX_OPEN_ROWS, Answer, Page, Section, Table, Tile, Tone
from firmgrid.reporting.sweep.charts import sweep_charts
from firmgrid.results.words.equipment import label_of, sizes_words
from firmgrid.results.words.notes import draft_words
from firmgrid.results.words.summary import CAVEAT
from firmgrid.risk.words import key_words
from firmgrid.studies.money_columns import foresight_words, money_columns
from firmgrid.studies.size_columns import size_columns
from firmgrid.studies.sweep_result import Sweep, records
from firmgrid.text import counted, money, number

Cell = dict[str, Any]

_MAX_ROWS = 500
_MAX_VALUES = 12
_MAX_SIZES = 6
_RANGE_KEYS = (".error", ".risk", ".low", ".high", ".budget_hours")


def sweep_page(sweep: Sweep) -> Page:
    # The table's columns can turn a whole number into a float; the keys' own values cannot.
    places = (dict(zip(sweep.varied, v, strict=True)) for v in product(*sweep.varied.values()))
    cells = [cell | place for cell, place in zip(records(sweep.table), places, strict=True)]
    fixed = [
        {key: value for key, value in listing.items() if key not in sweep.varied}
        for listing in (sweep.inputs, sweep.defaults)
    ]
    sections = [
        Section("How the answer changes", sweep_charts(sweep)),
        Section("Every case", [_table(sweep, cells), *_reasons(sweep, cells)]),
        common.inputs_section(*fixed),
    ]
    subtitle = f"A sweep of {counted(len(cells), 'case')} · method {sweep.method}"
    answer = _answer(sweep, cells)
    if sweep.placeholders:
        answer = replace(answer, badge="Draft sweep", warning=draft_words(sweep.placeholders))
    return Page(sweep.name, subtitle, answer, sections)


def _answer(sweep: Sweep, cells: list[Cell]) -> Answer:
    counts = Counter(cell["status"] for cell in cells)
    robust = sorted((c for c in cells if c["status"] == "robust"), key=lambda cell: cell["cost"])
    meanings = {
        "robust": "proven to keep every limit",
        "infeasible": "no allowed system works",
        "unproven": "no plan proven safe",
        "failed": "stopped by an error",
    }
    tiles = [
        Tile(common.sentence(status), f"{counts[status]:,}", meaning)
        for status, meaning in meanings.items()
        if counts[status] or status in ("robust", "infeasible")
    ]
    facts = [("Varied", f"{key}: {_values(values)}") for key, values in sweep.varied.items()]
    ranges = [
        f"{key} {'as varied' if key in sweep.varied else common.spelt(value)}"
        for key, value in (sweep.inputs | sweep.varied).items()
        if key.endswith(_RANGE_KEYS)
    ]
    facts.append(("Ranges", _some(ranges) or "None stated."))
    if not robust:
        tone: Tone = "bad" if counts["infeasible"] == len(cells) else "doubt"
        lead = "The reason for each is given below."
        return Answer(tone, "Sweep", "No case has a plan that is proven safe.", lead, tiles, facts)
    best, dearest = robust[0], robust[-1]
    lowest, highest = (money(cell["cost"], sweep.currency) for cell in (best, dearest))
    tiles.append(Tile("Lowest cost", lowest, "of the robust cases"))
    tiles.append(Tile("Highest cost", highest, "of the robust cases"))
    sizes = {
        size.name: {size.unit.lower(): best.get(size.column) or 0.0}
        for size in size_columns(sweep.table, sweep.varied)
    }
    lead = f"The cheapest costs {lowest}, with {sizes_words(sizes)}, where {_place(sweep, best)}."
    promise = f"Each robust case keeps every limit for all values in its own ranges. {CAVEAT}"
    promise += key_words(sweep.inputs | sweep.varied)
    verb = "has" if len(robust) == 1 else "have"
    headline = (
        f"{len(robust):,} of {counted(len(cells), 'case')} {verb} a plan that is proven safe."
    )
    facts.append(("Guarantee", promise))
    if foresight := foresight_words(sweep.table):
        facts.append(("Foresight", foresight))
    return Answer("plain", "Sweep", headline, lead, tiles, facts)


def _some(texts: list[str]) -> str:
    more = len(texts[_MAX_VALUES:])
    return ", ".join(texts[:_MAX_VALUES]) + f", and {more} more among the inputs" * bool(more)


def _values(values: list[Any]) -> str:
    texts = [common.spelt(value) for value in values]
    if len(texts) > _MAX_VALUES:
        return f"{', '.join(texts[:3])}, …, {texts[-1]} ({len(texts):,} values)"
    return ", ".join(texts)


def _place(sweep: Sweep, cell: Cell) -> str:
    return ", ".join(f"{key} = {common.spelt(cell[key])}" for key in sweep.varied)


def _table(sweep: Sweep, cells: list[Cell]) -> Table:
    battery, *others = size_columns(sweep.table, sweep.varied)
    titles = {battery.column: "Battery (kWh)", "battery_kw": "Battery (kW)"}
    titles |= {size.column: f"{label_of(size.name)} (kW)" for size in others[:_MAX_SIZES]}
    figures = money_columns(sweep.table)

    def row(cell: Cell) -> list[str]:
        found = cell if cell["status"] == "robust" else {}
        sizes = [found.get(name) for name in titles]
        cost = found.get("cost")
        return [
            *(common.spelt(cell[key]) for key in sweep.varied),
            cell["status"],
            *("" if size is None else number(size) for size in sizes),
            "" if cost is None else money(cost, sweep.currency),
            *(item.text(found.get(item.column)) for item in figures),
        ]

    head = [*sweep.varied, "Status", *titles.values(), "Cost"]
    head += [common.in_unit(item.label, item.unit(sweep.currency)) for item in figures]
    rows = [row(cell) for cell in cells[:_MAX_ROWS]]
    numeric = range(len(sweep.varied) + 1, len(head))
    caption = _cut(cells) + " The other assets' sizes are in sweep.csv." * bool(others[_MAX_SIZES:])
    return Table("Sizes and costs", head, rows, numeric, caption.strip(), len(rows) > MAX_OPEN_ROWS)


def _reasons(sweep: Sweep, cells: list[Cell]) -> list[Table]:
    others = [cell for cell in cells if cell["status"] != "robust"]
    rows = [
        (_place(sweep, cell), f"{common.sentence(cell['status'])}. {cell.get('reason') or ''}")
        for cell in others[:_MAX_ROWS]
    ]
    title, head = "Cases with no safe plan", ("Case", "Why")
    return [Table(title, head, rows, (), _cut(others), len(rows) > MAX_OPEN_ROWS)] if rows else []


def _cut(cells: list[Cell]) -> str:
    cut = len(cells) > _MAX_ROWS
    return f"The first {_MAX_ROWS} of {len(cells):,}; sweep.csv has them all." if cut else ""
