"""JSON and JSON Lines: every table in the document, as channels with their names and units."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from firmgrid.errors import InputError
from firmgrid.series import vocabulary
from firmgrid.series.formats.channels import Channel, Record
from firmgrid.series.formats.json_services import as_the_service_means, known_unit
from firmgrid.series.formats.json_tables import Facts, Key, Piece, pieces
from firmgrid.series.formats.json_times import column_of, with_stamps
from firmgrid.series.formats.layouts import table_record
from firmgrid.series.formats.table import Column, Row, Table
from firmgrid.series.limits import MAX_COLUMNS, check_table, check_tree
from firmgrid.series.types import DateOrder, Unsettled
from firmgrid.series.values.units import unit_in
from firmgrid.series.wording import has_word, words

_CONTAINERS = r"data|values?|results?|body|items|series|records|rows|points|outputs?|y"
_OPENING = r"""(?:\[\s*(?:[{\["\]]|(?:null|NaN|-?\d[\d.eE+-]*)\s*,)|\{\s*["'}])"""
_DAYS = r"(?:^|[ _])(?:today|tomorrow|yesterday)$"
_HALF_A_CHARACTER = re.compile(r"(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\ud[89a-f]..", re.IGNORECASE)
"""A lone surrogate, which could not be printed."""
_SPACE = re.compile(r"(?:[\s\x1e]+|//.*|```.*)*+")
"""What may stand round a document: white space, a comment, or the fence of a code block."""


def is_json(opening: str) -> bool:
    return re.match(_SPACE.pattern + _OPENING, opening) is not None


def json_record(text: str, order: DateOrder | None) -> Record:
    check_tree(len(text), "JSON")
    try:
        tables = _merged(with_stamps(list(pieces(_parsed(text), Piece(())))))
    except RecursionError:
        raise InputError("the JSON is nested too deeply. Export the data as CSV.") from None
    found = _readable(tables, order)
    shared = set.intersection(*(set(table.path) for table, _ in found))
    channels = [one for table, record in found for one in _channels(table, record, shared)]
    largest, record = max(found, key=lambda one: one[0].rows)
    notes = list(record.notes)
    if len(found) == 1 and largest.facts.get(("next",), "").startswith("http"):
        notes.append("The file is one page of several. Save all pages in one file to read them.")
    return replace(record, channels=_distinct(channels), notes=tuple(notes), row_name="record")


def _parsed(text: str) -> Any:
    """Numbers stay as they are written. Several documents in a row are a list."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    text = _HALF_A_CHARACTER.sub(lambda found: found[1] or r"\ufffd", text)
    documents, at = [], 0
    try:
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, character {error.colno}: this is not valid JSON ({error.msg}). "
            "Download it again, or correct it."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _merged(found: list[Piece]) -> list[Piece]:
    """Pages, days, and today and tomorrow, are one table."""
    groups: dict[tuple[Key, frozenset[str]], list[Piece]] = {}
    for piece in found:
        path = tuple(filter(None, (re.sub(_DAYS, "", key) for key in piece.path)))
        times = frozenset(name for name, cells in piece.columns.items() if _is_dated(name, cells))
        groups.setdefault((path, times), []).append(piece)
    tables = []
    for (path, times), group in groups.items():
        for alike in _alike(group) if times else ([piece] for piece in group[:50]):
            names = sorted({name for piece in alike for name in piece.columns})
            check_table(sum(piece.rows for piece in alike), len(names))
            columns = {
                name: [c for one in alike for c in one.columns.get(name) or [""] * one.rows]
                for name in names
            }
            tables.append(replace(alike[-1], path=path, columns=columns))
    if len(tables) > MAX_COLUMNS:
        raise InputError(f"the JSON holds over {MAX_COLUMNS:,} tables. Export fewer series.")
    return tables


def _is_dated(name: str, cells: list[str]) -> bool:
    return column_of(name, cells[:3]).content == "date"


def _alike(group: list[Piece]) -> list[list[Piece]]:
    """Pieces that share a column of values. Those of other fields may have other steps."""
    sets: list[tuple[set[str], list[Piece]]] = []
    for piece in group:
        fields = {name for name, cells in piece.columns.items() if not _is_dated(name, cells)}
        same = next((one for one in sets if one[0] & fields), None)
        if same:
            same[1].append(piece)
        else:
            sets.append((fields, [piece]))
    return [alike for _, alike in sets]


def _readable(tables: list[Piece], order: DateOrder | None) -> list[tuple[Piece, Record]]:
    """Small tables that are no series are passed over, but a fault in the largest is an error."""
    found: list[tuple[Piece, Record]] = []
    for piece in sorted(tables, key=lambda one: (-one.rows, one.path)):
        piece, table = _table(piece)
        contents = {column.content for column in table.columns}
        if piece.rows < 2 or "number" not in contents:
            continue
        try:
            found.append((piece, table_record(table, order, [])))
        except InputError as error:
            if not found and ("date" in contents or isinstance(error, Unsettled)):
                error.args = (re.sub(r"^line\b", "record", str(error)),)
                raise
    if not found:
        raise InputError(
            "the JSON holds no series: a list or an object with a time and a number for each "
            "step. Check that the download is not an error message."
        )
    return [one for one in found if not one[1].channels[0].times.typical] or found


def _table(piece: Piece) -> tuple[Piece, Table]:
    """A text that is the same in every row is a fact about the table, and no column."""
    columns, constants = [], {}
    for name, cells in piece.columns.items():
        column = column_of(name, cells)
        texts = set(cells) - {""} if column.content == "text" else set()
        if len(texts) == 1 and not column.says(f"{vocabulary.STATUS}|{vocabulary.INVALID}"):
            constants[name,] = texts.pop()
        else:
            columns.append(column)
    piece = replace(piece, facts=piece.facts | constants)
    described = [_with_unit(column, piece) for column in columns]
    lines: list[Row] = [[line] for line in _about_the_site(piece.facts)]
    return piece, Table(described, np.arange(piece.rows) + 1, lines, "")


def _with_unit(column: Column, piece: Piece) -> Column:
    if column.content != "number":
        return column
    facts = piece.facts
    currency = next((t for key, t in reversed(facts.items()) if has_word(key[-1], "currency")), "")
    unit = _stated_unit(column.name, facts) or known_unit(column.name, piece) or ""
    priced = column.says(vocabulary.PRICE) or unit.startswith("price")
    if priced and (named := unit_in(unit)) and (named.kind == "energy" or not named.money):
        unit = f"price {currency} per {named.label.split()[-1]}" if named.kind != "other" else unit
    elif not unit and currency and not column.says(f"{vocabulary.FLOW}|{vocabulary.ENERGY}"):
        unit = f"price {currency}"
    return replace(column, remarks=(f"({unit})",) * bool(unit))


def _stated_unit(field: str, facts: Facts) -> str | None:
    """Beside the field, as `consumptionUnit`; in a table of units; or for the whole series."""
    stem = words(re.sub(r" value$", "", field))
    about_units = [
        (key, text)
        for key, text in reversed(facts.items())
        if has_word(" ".join(key), vocabulary.UNIT)
    ]
    for key, text in about_units:
        if field in key or re.fullmatch(
            rf"{re.escape(stem)} (?:{vocabulary.UNIT})", words(key[-1])
        ):
            return text
    general = rf"(?:attributes |meta\w* |a )?(?:{vocabulary.UNIT})(?: of measure\w*)?"
    named = [text for key, text in about_units if re.fullmatch(general, words(" ".join(key)))]
    # A price sensor gives both its own unit and that of the energy.
    return max(named, key=lambda text: "/" in text, default=None)


def _about_the_site(facts: Facts) -> Iterator[str]:
    """Lines such as the preamble of a table would have."""
    for key, text in sorted(facts.items(), key=lambda fact: "/" not in fact[1]):
        if has_word(key[-1], vocabulary.ZONE):
            yield f"timezone: {text}"
        elif words(key[-1]) in ("longitude", "lon"):
            yield f"longitude: {text}"
        elif words(key[-1]) in ("latitude", "lat"):
            yield f"latitude: {text}"
        elif key[-1] in ("peak_power", "system_capacity"):
            yield f"peak power: {text} kW"
        elif key[-1] == "radiation_db":
            yield "PVGIS"


def _channels(piece: Piece, record: Record, shared: set[str]) -> list[Channel]:
    """Named by as much of their path as tells them from those of other tables."""
    telling = [key for key in piece.path if not re.fullmatch(_CONTAINERS, key, re.IGNORECASE)]
    renamed: dict[Channel, Channel] = {}
    for channel in sorted(record.channels, key=lambda one: bool(one.parts)):
        keys = [key for key in telling if key in piece.names or key not in shared]
        bare = re.fullmatch(_CONTAINERS, channel.name, re.IGNORECASE)
        keys = (keys or telling[-1:] or [channel.name]) if bare else [*keys, channel.name]
        renamed[channel] = replace(
            as_the_service_means(channel, piece),
            name=" ".join(dict.fromkeys(keys)),
            about=" ".join((*channel.remarks[1:2], *piece.path[-2:])),
            parts=tuple(renamed[part] for part in channel.parts),
        )
    return [renamed[channel] for channel in record.channels]


def _distinct(channels: list[Channel]) -> list[Channel]:
    seen: dict[str, int] = {}
    numbered = []
    for channel in channels:
        count = seen[channel.name] = seen.get(channel.name, 0) + 1
        numbered.append(replace(channel, name=f"{channel.name} #{count}") if count > 1 else channel)
    return numbered
