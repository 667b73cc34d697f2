"""Find the table among the rows of a file: its preamble, its headings and its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series import vocabulary
from firmgrid.series.time.stamps import CLOCK, UNREAD, form_of
from firmgrid.series.types import Cells
from firmgrid.series.values.numbers import is_blank, is_number, sample
from firmgrid.series.values.units import is_unit
from firmgrid.series.wording import has_word

HEAD_ROWS = 400
"""The table must begin within this many rows."""

_OBIS = re.compile(r"(?:\d{1,2}\.){2,4}\d(?:\.255)?")
"""The code of a register, such as 1.8.0."""

Row = Sequence[str]
Content = Literal["date", "clock", "number", "text", "blank"]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells
    remarks: tuple[str, ...] = ()
    """What other rows of the heading say, such as a unit."""
    named: bool = True

    @cached_property
    def sample(self) -> list[str]:
        return sample(self.cells, 40)

    @cached_property
    def content(self) -> Content:
        counts = Counter(map(content_of, self.sample))
        return counts.most_common(1)[0][0] if counts else "blank"

    @cached_property
    def whole(self) -> bool:
        digits = sum(cell.strip(" \t=\"'").isdigit() for cell in self.sample)
        return self.content == "number" and digits >= 0.95 * len(self.sample)

    @cached_property
    def floats(self) -> Floats:
        """Plain numbers only, as in columns of time; NaN for the rest."""
        labels, texts = pd.factorize(self.cells)
        # An hour that the clock repeats may bear a mark, as in 02X.
        plain = pd.Series(texts, dtype=object).str.replace(",", ".").str.rstrip("abxABX*")
        values = pd.to_numeric(plain, errors="coerce").to_numpy(np.float64)[labels]
        return np.where(np.abs(values) < 9e18, values, np.nan)

    def says(self, pattern: str) -> bool:
        return self.named and has_word(self.name, pattern)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: Ints
    """The line of the file that each row stands on."""
    preamble: list[Row]
    separator: str

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]


@lru_cache(maxsize=1024)
def content_of(cell: str) -> Content:
    if is_blank(cell):
        return "blank"
    if (form := form_of(cell)) != UNREAD:
        return "clock" if form == CLOCK else "date"
    return "number" if is_number(cell) and not _OBIS.fullmatch(cell.strip()) else "text"


def first_data_row(head: Sequence[Row]) -> int:
    """Where the rows begin that look like most of the file."""
    filled = [(index, row) for index, row in enumerate(head) if any(map(str.strip, row))]
    # Enough rows to outweigh any preamble, without classing every cell of a wide table.
    contents = [
        [content_of(cell) for cell in (*row[:20], *row[20:][-10:])] for _, row in filled[:150]
    ]
    patterns = [_pattern(row) for row in contents]
    weights: Counter[tuple[int, ...]] = Counter()
    for row, pattern in zip(contents, patterns, strict=True):
        weights[pattern] += len(row) - row.count("text") - row.count("blank")
    usual = max(weights, key=weights.__getitem__, default=())
    if not usual:
        raise InputError(
            "found no rows of data. A series needs a row for each step, with a time and a number."
        )
    alike = [at for at, pattern in enumerate(patterns) if pattern == usual]
    sure = (at for at in alike if "number" in contents[at] and at + 1 in alike)
    first = next(sure, alike[0])
    while first and _continues(contents[first - 1], contents[first]):
        first -= 1
    return filled[first][0]


def _pattern(row: list[Content]) -> tuple[int, ...]:
    """Where a row has its times, or else (counted below zero) its first number."""
    times = tuple(at for at, content in enumerate(row) if content in ("date", "clock"))
    return times or ((-1 - row.index("number"),) if "number" in row else ())


def _continues(above: list[Content], row: list[Content]) -> bool:
    """Whether the row above is data too, though it may lack a value or have a faulty one."""
    if _pattern(above) == _pattern(row):
        return True
    same = sum(one == other == "number" for one, other in zip(above, row, strict=False))
    return 0 < row.count("number") < 20 and same == row.count("number") and "date" in above


def build_table(above: Sequence[Row], body: list[Cells], separator: str) -> Table:
    """The table whose columns are `body`, with the rows `above` it."""
    bare = [Column(f"column {at + 1}", cells, named=False) for at, cells in enumerate(body)]
    rows = [row for row in above if any(map(str.strip, row))]
    block = _heading_rows(rows, bare)
    padded = [[" ".join(cell.split()) for cell in row] + [""] * len(body) for row in block]
    lines = np.arange(len(body[0])) + len(above) + 1
    if not padded:
        return Table(bare, lines, rows, separator)
    main = max(reversed(padded), key=lambda row: _heading_score(row, bare))
    names = _distinct(main[: len(body)], [row for row in padded if row is not main])
    columns = [
        Column(
            name or column.name,
            column.cells,
            tuple(row[at] for row in padded if row is not main and row[at]),
            named=bool(name),
        )
        for at, (name, column) in enumerate(zip(names, bare, strict=True))
    ]
    return Table(columns, lines, rows[: len(rows) - len(block) + padded.index(main)], separator)


def _heading_rows(rows: list[Row], columns: list[Column]) -> list[Row]:
    """The last rows above the data that have words over its numbers."""
    numeric = [at for at, column in enumerate(columns) if column.content == "number"]
    block: list[Row] = []
    for row in reversed(rows[-4:]):
        over = [row[at] for at in numeric if at < len(row) and row[at].strip()]
        worded = all(content_of(cell) in ("text", "blank") for cell in row)
        dated = any(
            c.content == "date" == content_of(cell) for cell, c in zip(row, columns, strict=False)
        )
        if (over and not dated and (worded or not block)) or (worded and not numeric and not block):
            block.insert(0, row)
        elif block:
            break
    return block


def _heading_score(row: list[str], columns: list[Column]) -> tuple[int, bool, bool]:
    cells = [cell for cell, column in zip(row, columns, strict=False) if column.content != "blank"]
    names = {cell for cell in cells if cell and not is_unit(cell) and cell[0] not in "[("}
    said = " ".join(names)
    return len(names), has_word(said, vocabulary.TIME), has_word(said, vocabulary.FLOW)


def _distinct(names: list[str], others: list[list[str]]) -> list[str]:
    """Names that repeat take the group above them, or else a number."""
    for row in others:
        counts, group = Counter(names), ""
        for at, name in enumerate(list(names)):
            group = row[at] or group
            if name and counts[name] > 1:
                names[at] = f"{group} {name}".strip()
    seen: Counter[str] = Counter()
    for at, name in enumerate(names):
        seen[name] += 1
        if name and seen[name] > 1 and form_of(name) == UNREAD:
            names[at] = f"{name} #{seen[name]}"
    return names
