"""Text with separators, as a table."""

import csv
import io
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.series.formats.table import HEAD_ROWS, Table, build_table, content_of, first_data_row
from firmgrid.series.limits import check_table
from firmgrid.series.types import Cells
from firmgrid.series.values.numbers import is_number, shown_mark
from firmgrid.series.wording import quote

_LONGEST_LINE = 100_000
_MOST_PLAIN_CHARS = 30_000_000
"""Past this, memory counts for more than time, and pandas stores equal cells once."""
_NO_SEPARATOR = "\x1f"


def split(line: str, separator: str) -> list[str]:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"a line has over {_LONGEST_LINE:,} characters. Export the data as CSV.")
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def text_table(text: str) -> Table:
    lines = text.split("\n", HEAD_ROWS)[:HEAD_ROWS]
    separator = _separator(lines)
    if separator == " ":
        return text_table(re.sub(r"[ \t]+", "\t", re.sub(r"(?m)^ +| (?=[AP]M\b)", "", text)))
    head = [split(line, separator) for line in _unbroken(lines)]
    if _quoted_whole(head, separator):
        rows = (split(line, separator) for line in text.split("\n"))
        return text_table("\n".join(row[0] if row else "" for row in rows))
    first = first_data_row(head)
    # One column more than expected shows rows that have too many cells.
    width = max(map(len, head[max(first - 1, 0) : first + 50])) + 1
    check_table(text.count("\n"), width)
    begin = sum(map(len, lines[:first])) + first
    body = text[begin:]
    columns = _plain_columns(body, separator, width) or _columns(body, separator, width)
    table = build_table(head[:first], columns, separator)
    _check_overflow(table)
    return table


def _unbroken(lines: list[str]) -> list[str]:
    """A quoted cell may run over a few lines. They join the first, and leave blanks behind."""
    whole = list(lines)
    for at in range(len(whole)):
        odd = [row for row in range(at, min(at + 4, len(whole))) if whole[row].count('"') % 2]
        if len(odd) > 1 and odd[0] == at:
            whole[at : odd[1] + 1] = " ".join(whole[at : odd[1] + 1]), *[""] * (odd[1] - at)
    return whole


def _separator(lines: list[str]) -> str:
    rows = [line for line in lines if re.search(r"\d", line)][-30:]
    for separator in "\t;|,":
        cut = [cells for cells in (split(row, separator) for row in rows) if len(cells) > 1]
        useful = sum(any(content_of(c) not in ("text", "blank") for c in cells) for cells in cut)
        if useful and (2 * len(cut) > len(rows) or useful > _uncut(rows, separator)):
            return _NO_SEPARATOR if separator == "," and _one_column(lines, rows) else separator
    spaced = sum(" " in row.strip() and is_number(row.split()[-1]) for row in rows)
    bare = sum(is_number(row) for row in rows)
    plain = not any(mark in row for row in rows for mark in "\t;|")
    return " " if plain and 2 * spaced > len(rows) > 2 * bare else ","


def _uncut(rows: list[str], separator: str) -> int:
    """How many rows look like data under some other separator, or under none."""
    others = "[" + "\t;|,".replace(separator, "") + "]"
    cells = (re.split(others, row)[0].strip('"') for row in rows if separator not in row)
    return sum(content_of(cell) != "text" for cell in cells)


def _one_column(lines: list[str], rows: list[str]) -> bool:
    """Whether the commas are inside the numbers of a bare column."""
    numbers = [row for row in rows if shown_mark([row]) or re.fullmatch(r"-?\d*,?\d+", row)]
    headed = any("," in line and not re.search(r"\d,|,\d", line) for line in lines[:3])
    firsts = [row.partition(",")[0] for row in numbers]
    counted = all(map(str.isdigit, firsts)) and all(
        int(after) > int(before) for before, after in pairwise(firsts)
    )
    return len(numbers) >= len(rows) - 1 and not headed and not counted


def _quoted_whole(head: list[list[str]], separator: str) -> bool:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    rows = [row for row in head if row][-10:]
    return separator != _NO_SEPARATOR and all(
        len(row) == 1 and separator in row[0] and content_of(row[0]) == "text"
        for row in rows or [[]]
    )


def _plain_columns(body: str, separator: str, width: int) -> list[Cells] | None:
    """Full rows with no quotes or padding need only be cut, which is far quicker than parsing."""
    if len(body) > _MOST_PLAIN_CHARS or '"' in body:
        return None
    # The line end becomes a cell, so that a row of another length puts it out of place.
    flat = separator + (body.removesuffix("\n") + "\n").replace("\n", f"{separator}\n{separator}")
    if separator + " " in flat:
        return None
    cells = flat.split(separator)
    if len(cells) - 2 != width * flat.count("\n") or set(cells[width::width]) != {"\n"}:
        return None
    table = np.fromiter(cells, object, len(cells))[1:-1].reshape(-1, width)
    table[:, -1] = ""
    return list(table.T)


def _columns(body: str, separator: str, width: int) -> list[Cells]:
    try:
        frame = pd.read_csv(
            io.BytesIO((separator * (width - 1) + "\n" + body).encode(errors="replace")),
            sep=separator,
            header=0,
            names=list(range(width)),
            usecols=list(range(width)),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise InputError(
            f"the rows cannot be split ({str(error).strip()}). Look for a quote that is not closed."
        ) from None
    return [frame[at].to_numpy() for at in range(width)]


def _check_overflow(table: Table) -> None:
    """Numbers past the last heading mean that a separator stands inside a value."""
    named = [at for at, column in enumerate(table.columns) if column.named]
    if not named or table.separator != "," or len(named) > 20:
        return
    for column in table.columns[named[-1] + 1 :]:
        before = table.columns[named[-1]]
        for row in (column.cells != "").nonzero()[0][:20]:
            digits = before.cells[row].lstrip("-").isdigit() and column.cells[row][0].isdigit()
            if digits and content_of(column.cells[row]) == "number":
                raise InputError(
                    f"line {table.lines[row]} has more cells than the heading: "
                    f"{quote(','.join(table.row(row)).rstrip(','))}. If numbers hold commas, "
                    "export with semicolons as the separator or with a decimal point."
                )
