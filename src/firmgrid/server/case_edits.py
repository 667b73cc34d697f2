"""Change keys in the text of a case, and leave every other key and comment as it is."""

import copy
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item

from firmgrid.case.reading.placeholders import COMMENT
from firmgrid.server.refusal import Refusal

KeyPath = Sequence[str | int]
Change = tuple[KeyPath, Any]
"""None removes the key. The index just past a list's end appends to it."""


def edited(text: str, changes: Sequence[Change]) -> str:
    """The outcome is checked against the same changes made to plain dictionaries."""
    try:
        tables = tomllib.loads(text)
        for path, value in changes:
            document = tomlkit.parse(text)
            _put(tables, path, copy.deepcopy(value), lambda plain, *_: plain)
            _put(document, path, value, _item)
            text = document.as_string()
        same = _canonical(tomllib.loads(text)) == _canonical(tables)
    except (LookupError, TypeError, ValueError, AttributeError, TOMLKitError):
        same = False
    if not same:
        raise Refusal("That change does not fit the case file, which is unchanged. Edit its text.")
    return text


def differences(old: Any, new: Any, path: KeyPath = ()) -> Iterator[Change]:
    """The smallest changes that turn one set of tables into another."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), (*path, key))
    elif _are_tables(old) and _are_tables(new) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, (*path, index))
    elif old != new:
        yield path, new


def _child(node: Any, key: str | int) -> Any:
    """With its comment, which indexing drops from true and false."""
    return node.item(key) if isinstance(key, str) and hasattr(node, "item") else node[key]


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _canonical(value: Any) -> Any:
    """A table that is left with no key may vanish from the text. NaN must equal itself."""
    if isinstance(value, dict):
        parts = {key: _canonical(item) for key, item in value.items()}
        return {key: item for key, item in parts.items() if item != {}}
    return [_canonical(item) for item in value] if isinstance(value, list) else repr(value)


def _put(node: Any, path: KeyPath, value: Any, make: Any, top: bool = True) -> None:
    key, *rest = path
    present = key in node if isinstance(node, Mapping) else 0 <= int(key) < len(node)
    if present:
        _unmark(_child(node, key))
    if present and rest:
        _put(node[key], rest, value, make, top=False)
        if isinstance(node[key], list) and not node[key]:
            del node[key]
    elif value is None:
        if present:
            del node[key]
    else:
        for part in reversed(rest):
            value = [value] if isinstance(part, int) else {part: value}
        if present or isinstance(node, Mapping):
            node[key] = make(value, node, top)
        elif key == len(node):
            node.append(make(value, node, top))
        else:
            raise IndexError(key)


def _unmark(item: Any) -> None:
    """A figure that the user has given is no placeholder. What the comment explains stays."""
    if isinstance(item, Item) and (mark := COMMENT.match(item.trivia.comment)):
        rest = mark["meaning"]
        item.trivia.comment = f"# {rest}" if rest else ""
        item.trivia.comment_ws *= bool(rest)


def _item(value: Any, parent: Any, top: bool) -> Any:
    """Tables of the top level get headings. Those inside them stay on one line."""
    if isinstance(value, dict) and (top or isinstance(parent, AoT)):
        table = tomlkit.table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if top and _are_tables(value):
        tables = tomlkit.aot()
        for one in value:
            tables.append(_item(one, tables, False))
        return tables
    return _inline(value)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table: InlineTable = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array: Array = tomlkit.array()
        array.extend(_inline(item) for item in value)
        return array
    return value
