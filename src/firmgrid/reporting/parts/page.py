"""What a report is made of. Every text here is plain, and the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from firmgrid.text import Rows

Figure = dict[str, Any]
"""A Plotly figure as plain data, which is far quicker to build than Plotly's objects."""

Tone = Literal["good", "bad", "doubt", "plain"]

# A longer table is folded away.
MAX_OPEN_ROWS = 12


@dataclass(frozen=True)
class Chart:
    """`name` is the figure's key in `firmgrid.figures`, and does not change between releases."""

    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    """`numeric` lists the columns set flush right.

    A `folded` table opens on a click. Two `half` tables in a row stand side by side.
    `stressed` is the row that stands out.
    """

    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    caption: str = ""
    folded: bool = False
    half: bool = False
    stressed: int | None = None

    def trimmed(self) -> "Table":
        """Without the columns that are empty in every row."""
        used = [at for at in range(len(self.head)) if any(row[at] for row in self.rows)]
        head, *rows = ([row[at] for at in used] for row in (self.head, *self.rows))
        numeric = [place for place, at in enumerate(used) if at in self.numeric]
        return replace(self, head=head, rows=rows, numeric=numeric)


@dataclass(frozen=True)
class Facts:
    rows: Rows


@dataclass(frozen=True)
class Listing:
    """Many short keys and values, set in columns."""

    title: str
    rows: Rows


Block = Chart | Table | Facts | Listing | str


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    """The top of the page: a verdict, one sentence, a few figures, and what they rest on."""

    tone: Tone
    badge: str
    headline: str
    lead: str
    tiles: Sequence[Tile]
    facts: Rows
    warning: str = ""


@dataclass(frozen=True)
class Page:
    """Sections with no blocks are left out."""

    name: str
    subtitle: str
    answer: Answer
    sections: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Chart)]
