"""A digest of a kernel and of all that it uses, in whatever file.

It is taken from the code in memory. A file may have changed since it was imported, and its new
text must not vouch for the old code.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import ref

import numpy as np
from numba.core.types import Type

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
"""Their versions stand for their code."""


def fingerprint(*items: object) -> str:
    return hashlib.sha256("\0".join(_words(items, (), set())).encode()).hexdigest()[:16]


def _words(item: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are those that the function at hand looks up, also as attributes of a module."""
    yield type(item).__name__
    if isinstance(item, FunctionType | ModuleType | type):
        home = item.__name__ if isinstance(item, ModuleType) else item.__module__
        yield f"{home}.{getattr(item, '__qualname__', '')}"
        visit = (item, names) if isinstance(item, ModuleType) else item
        if home.partition(".")[0] in _LIBRARIES or visit in seen:
            return
        seen.add(visit)
        names = _names(item.__code__) if isinstance(item, FunctionType) else names
    parts = _parts(item, names)
    if parts is None:
        yield repr(item)
        return
    yield str(len(parts))
    for part in parts:
        yield from _words(part, names, seen)


def _parts(item: Any, names: tuple[str, ...]) -> list[Any] | None:
    """What an item is made of, or None if its `repr` says it all."""
    match item:
        case FunctionType():
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            used = _named(item.__globals__, names)
            return [item.__code__, item.__defaults__, item.__kwdefaults__, cells, used]
        case CodeType():
            return [item.co_code, item.co_consts, item.co_names, item.co_varnames]
        case ModuleType():
            return _named(vars(item), names)
        case EnumMeta():
            return list(item)
        case type():
            return [getattr(item, "_fields", None), getattr(item, "_field_defaults", None)]
        case Type():
            return [item.key]
    return _contents(item)


def _contents(item: Any) -> list[Any] | None:
    match item:
        case np.ndarray():
            return [item.dtype, item.shape, item.tobytes()]
        case tuple() | list():
            return [getattr(item, "_fields", None), *item]
        case dict():
            return list(item.items())
        case set() | frozenset():
            return sorted(item, key=repr)
        case ref():
            return [item()]
    return [item.py_func, item.targetoptions] if hasattr(item, "py_func") else None


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (_names(item) for item in code.co_consts if isinstance(item, CodeType))
    return sum(inner, start=code.co_names)


def _named(scope: dict[str, Any], names: tuple[str, ...]) -> list[Any]:
    return [(name, scope[name]) for name in names if name in scope]
