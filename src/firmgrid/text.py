"""Words and numbers for people, and users' text made harmless."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from html import escape

Rows = list[tuple[str, str]]
"""Labels and their texts."""

_LONGEST_LABEL = 30

# Controls that a terminal obeys, and the marks that reorder what it shows.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def printable(text: str) -> str:
    """`text` with control characters, newlines aside, spelt out."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def inert(text: str) -> str:
    """`text` as a cell that no spreadsheet takes for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def number(value: float) -> str:
    """About four digits, with thousands marked and no exponent."""
    size = abs(value)
    decimals = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 10 else 3
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str) -> str:
    decimals = 0 if abs(value) >= 10_000 else 2
    return f"{round(value, decimals) + 0.0:,.{decimals}f} {currency}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def labelled(rows: Iterable[tuple[str, str]], width: int = 96) -> str:
    """Labels in one column, and their wrapped texts in the next. A long label stands above."""
    pairs: Rows = []
    for label, text in rows:
        pairs += [(label, text)] if len(label) <= _LONGEST_LABEL else [(label, ""), ("", text)]
    indent = 4 + max((len(label) for label, _ in pairs if len(label) <= _LONGEST_LABEL), default=0)
    return "\n".join(
        textwrap.fill(
            text,
            width,
            initial_indent=f"  {label}".ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        or f"  {label}"
        for label, text in pairs
    )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in rows
    )


class Described(ABC):
    """Shows a title and labelled rows, in a terminal and in a notebook."""

    @abstractmethod
    def _describe(self) -> tuple[str, Rows]: ...

    def __repr__(self) -> str:
        title, rows = self._describe()
        return printable(f"{' '.join(title.splitlines())}\n{labelled(rows)}")

    def _repr_html_(self) -> str:
        title, rows = self._describe()
        left = 'style="text-align:left;vertical-align:top"'
        body = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in rows
        )
        return f"<table><caption {left}><b>{escape(title)}</b></caption>{body}</table>"
