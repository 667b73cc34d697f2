"""Changes to a case given as `key.path=value`."""

import copy
import tomllib
from collections.abc import Mapping
from typing import Any

from firmgrid.errors import InputError

Overrides = Mapping[str, Any]
"""Values by dotted key. None removes the key."""


def parse_value(text: str) -> Any:
    """Read `text` as TOML, or else as a bare word. Empty text stands for no value."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        bare = text.strip().removeprefix("-")  # TOML has no .5, which people do write.
        return float(text) if bare[:1] == "." and bare[1:].isdecimal() else text.strip() or None


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {text}: write it as key.path=value, such as load.error=0.1.")
    return key.strip(), value


def apply(document: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    changed = copy.deepcopy(dict(document))
    for path, value in overrides.items():
        *parents, last = path.split(".")
        node: Any = changed
        for part in parents:
            node = _child(node, _slot(node, part, path), last)
        slot = _slot(node, last, path)
        # An error takes the place of the file's risk, as `init` once wrote the one for the other.
        rival = ".".join([*parents, "risk"])
        if slot == "error" and "risk" in node and rival not in overrides:
            node[slot] = node.pop("risk")
        if value is not None:
            # NumPy scalars, as from a range of values, stand for plain numbers.
            node[slot] = value.item() if hasattr(value, "item") else value
        elif isinstance(node, list) or slot in node:
            del node[slot]
        else:
            raise InputError(f"{path}: the case has no such key to remove. Give it a value.")
    return changed


def _slot(node: Any, part: str, path: str) -> Any:
    if isinstance(node, dict):
        return part
    if part.isdecimal() and int(part) < len(node):
        return int(part)
    names = [item.get("name") if isinstance(item, dict) else None for item in node]
    if part in names:
        return names.index(part)
    fix = "Give an item's name, or count from 0" if any(names) else "Count its items from 0"
    raise InputError(f"{path}: {part!r} is not in a list of {len(node)}. {fix}.")


def _child(node: Any, slot: Any, last: str) -> Any:
    child = node.setdefault(slot, {}) if isinstance(node, dict) else node[slot]
    if not isinstance(child, dict | list):
        # A plain number is short for a table.
        node[slot] = {"min": child, "max": child} if last in ("min", "max") else {"value": child}
    return node[slot]
