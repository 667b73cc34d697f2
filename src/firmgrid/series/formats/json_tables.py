"""Find the tables in a JSON document: records, columns, rows, or values keyed by time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from firmgrid.series.formats.table import content_of
from firmgrid.series.limits import check_table
from firmgrid.series.wording import has_word

Key = tuple[str, ...]
Facts = dict[Key, str]
TIME_KEY = "time"
"""The name of the column that holds the keys of an object, where these are times."""

_NAMING = r"\w*name|type|id|label|title|channel|entity|metric|kind|register|direction|area|zone"
_HEADINGS = ("columns", "fields", "header", "headers", "keys", "cols")
_DIGITS = re.compile(r"\d{1,19}(?:\.\d+)?")


@dataclass(frozen=True)
class Piece:
    """Columns of one length, as texts, with what stands round them."""

    path: Key
    """The keys that lead here, and the names of the list items on the way."""
    facts: Facts = field(default_factory=dict)
    """The plain values of the enclosing objects, the nearest last."""
    columns: dict[str, list[str]] = field(default_factory=dict)
    names: Key = ()
    """Those parts of the path that are names of items."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def into(self, *keys: str, facts: Facts | None = None, named: bool = False) -> "Piece":
        nearer = {k: v for k, v in self.facts.items() if k not in (facts or ())} | (facts or {})
        return Piece((*self.path, *keys), nearer, names=(*self.names, *keys * named))


def pieces(node: Any, place: Piece) -> Iterator[Piece]:
    """Numbers must have been parsed as texts."""
    node = _as_list(node)
    if _is_column(node) or _is_map(node):
        node = {place.path[-1] if place.path else "value": node}
    if isinstance(node, dict) and _keyed_by_time(node):
        yield from _by_time(node, place)
    elif isinstance(node, dict):
        yield from _in_object(node, place)
    elif isinstance(node, list) and node:
        yield from _in_list(node, place, None)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else str(value).lower()


def _plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and len(node) > 1 and all(map(_plain, node))


def _is_map(node: Any) -> bool:
    return isinstance(node, dict) and _keyed_by_time(node) and all(map(_plain, node.values()))


def _keyed_by_time(node: dict[str, Any]) -> bool:
    for count, key in enumerate(node):
        counted = len(node) > 2 and _DIGITS.fullmatch(key)
        if not counted and not (key[:1].isdigit() and content_of(key) in ("date", "clock")):
            return False
        if count > 20:
            break
    return bool(node)


def _as_list(node: Any) -> Any:
    """An object keyed 0, 1, 2 and so on is a list."""
    if not isinstance(node, dict) or len(node) < 2 or ("0" not in node and "1" not in node):
        return node
    keys = [str(at + ("0" not in node)) for at in range(len(node))]
    return [node[key] for key in keys] if all(key in node for key in keys) else node


def _split(node: dict[str, Any]) -> tuple[Facts, dict[str, Any]]:
    """The plain values at any depth, and the members that may hold a series."""
    facts: Facts = {}
    deeper = {}
    for key, value in node.items():
        if _plain(value):
            facts[key,] = _text(value)
            continue
        inner = _named_items(value) if isinstance(value, list) else value
        if isinstance(inner, dict) and not _keyed_by_time(inner) and _as_list(inner) is inner:
            own, series = _split(inner)
            if not series:
                stem = (key,) * (inner is value)
                facts |= {(*stem, *name): text for name, text in own.items()}
                continue
        if value and not (isinstance(value, list) and len(value) == 1 and _plain(value[0])):
            deeper[key] = _as_list(value)
    return facts, deeper


def _named_items(items: list[Any]) -> dict[str, Any] | None:
    """A short list of readings that have a name but no time is as good as an object."""
    if len(items) > 50 or not all(isinstance(item, dict) for item in items):
        return None
    named = {}
    for item in items:
        facts: Facts = {(key,): _text(value) for key, value in item.items() if _plain(value)}
        if len(facts) < len(item) or any(
            content_of(t) in ("date", "clock") for t in facts.values()
        ):
            return None
        named[_name(facts, numbered=False)] = item
    return named if len(named) == len(items) and "" not in named else None


def _name(facts: Facts, numbered: bool) -> str:
    """What an item of a list calls itself."""
    kinds = ("text", "number") if numbered else ("text",)
    naming = sorted(key for key in facts if len(key) <= 2 and has_word(key[-1], _NAMING))
    naming = [
        key for key in naming if content_of(facts[key]) in kinds and "time" not in key[-1].lower()
    ]
    best = [key for key in naming if has_word(key[-1], r"\w*name|entity")] or naming
    return " ".join(facts[key] for key in best[:2])


def _in_object(node: dict[str, Any], place: Piece) -> Iterator[Piece]:
    facts, deeper = _split(node)
    place = place.into(facts=facts)
    lists: dict[int, dict[str, list[str]]] = {}
    maps: dict[frozenset[str], dict[str, dict[str, Any]]] = {}
    for key in sorted(deeper):
        member = deeper[key]
        if _is_column(member):
            if key not in _HEADINGS:
                lists.setdefault(len(member), {})[key] = list(map(_text, member))
        elif _is_map(member):
            maps.setdefault(frozenset(member), {})[key] = member
        elif isinstance(member, list):
            headings = next((node[name] for name in _HEADINGS if name in node), None)
            yield from _in_list(member, place.into(key), headings)
        else:
            yield from pieces(member, place.into(key))
    for columns in lists.values():
        yield replace(place, columns=columns)
    for group in maps.values():
        keys = _in_order(next(iter(group.values())))
        values = {name: [_text(one[key]) for key in keys] for name, one in group.items()}
        yield replace(place, columns=values | {TIME_KEY: keys})


def _in_order(node: dict[str, Any]) -> list[str]:
    """Some writers sort keys as texts, which puts 1000 before 300."""
    return sorted(node, key=float) if all(map(_DIGITS.fullmatch, node)) else list(node)


def _by_time(node: dict[str, Any], place: Piece) -> Iterator[Piece]:
    records = []
    for key in _in_order(node):
        member = _as_list(node[key])
        if isinstance(member, dict) and not _keyed_by_time(member) and not _split(member)[1]:
            records.append(member | {TIME_KEY: key})
        elif _DIGITS.fullmatch(key) and content_of(key) != "date":
            yield from pieces(member, place.into(key, named=True))
        else:
            yield from pieces(member, place.into(facts={("date",): key}))
    if records:
        yield from _records(records, place)


def _in_list(items: list[Any], place: Piece, headings: Any) -> Iterator[Piece]:
    rows = [item for item in items if isinstance(item, list) and item]
    if rows and all(_plain(cell) for row in rows for cell in row):
        yield replace(place, columns=_matrix(rows, headings))
        return
    for row in rows:
        first = row[0] if isinstance(row[0], dict) else {}
        name = [_text(first["entity_id"])] if "entity_id" in first else []
        yield from _in_list(row, place.into(*name, named=True), headings)
    if records := [item for item in items if isinstance(item, dict)]:
        yield from _records(records, place)


def _matrix(rows: list[list[Any]], headings: Any) -> dict[str, list[str]]:
    """Rows of cells, under the headings that stand beside or above them."""
    cells = [list(map(_text, row)) for row in rows]
    if len(cells[0]) > max(len(cells), 4) and content_of(cells[0][-1]) == "date":
        cells = [list(row) for row in zip(*cells, strict=False)]
    width = max(map(len, cells))
    if isinstance(headings, list) and len(headings) == width:
        names = [_text(one.get("name") if isinstance(one, dict) else one) for one in headings]
    elif len(cells[0]) == width and all(content_of(cell) == "text" for cell in cells[0]):
        names, cells = cells[0], cells[1:]
    else:
        names = [
            TIME_KEY,
            *(["value"] if width == 2 else (f"column {n}" for n in range(2, width + 1))),
        ]
    return {
        name: [row[at] if at < len(row) else "" for row in cells] for at, name in enumerate(names)
    }


def _records(records: list[dict[str, Any]], place: Piece) -> Iterator[Piece]:
    """The records as one table, and whatever series each of them holds."""
    rows: list[Facts] = []
    for record in records:
        if _keyed_by_time(record):
            yield from pieces(record, place)
            continue
        facts, deeper = _split(record)
        rows.append(facts)
        if deeper:
            dated = any(content_of(text) == "date" for text in facts.values())
            name = _name(facts, numbered=not dated)
            yield from _in_object(record, place.into(*[name] * bool(name), named=True))
    keys = sorted({key for row in rows for key in row})
    check_table(len(rows), len(keys))
    yield replace(
        place, columns={" ".join(key): [row.get(key, "") for row in rows] for key in keys}
    )
