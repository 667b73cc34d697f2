"""The case's schema as a description of forms. The page draws whatever is described here.

A key's help stands at its field: a docstring below it, or its `description`. Its label and unit
come from its name, unless the field has a `title`, which may end with a unit in brackets.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from firmgrid.case.schema import fields
from firmgrid.case.schema.equipment import SizeSpec
from firmgrid.case.schema.signal import SignalSpec
from firmgrid.case.schema.site import CaseSpec

_UNITS = {
    "kwh": "kWh",
    "kw": "kW",
    "kg": "kg",
    "m": "m",
    "c": "°C",
    **{word: word for word in ("per", "year", "years", "month", "months", "day")},
    **{word: word for word in ("hour", "hours", "minutes")},
}
_CAPITALS = {"pv": "PV", "co2": "CO₂", "dc": "DC", "ac": "AC", "soc": "state of charge"}
_FILE_KEYS = ("file", "urdb", "weather", "power_curve")
# These are typed in one form and stored in another, which their checks tell apart.
_CHECKED_KINDS = {
    "share": fields.Share,
    "zone": fields.Zone,
    "clock": fields.ClockMinutes,
    "days": fields.Weekdays,
    "moment": fields.Moment,
    "list": fields.Dates,
}


@cache
def case_form() -> dict[str, Any]:
    """Tables by the name of their class; `root` is that of the case."""
    tables: dict[str, Any] = {}
    return {"root": _table(CaseSpec, tables), "tables": tables}


def _table(model: type[BaseModel], tables: dict[str, Any]) -> str:
    if model.__name__ not in tables:
        tables[model.__name__] = []
        tables[model.__name__] = [
            _field(field.alias or name, field, tables)
            | {"help": field.description or _docstrings(model).get(name)}
            for name, field in model.model_fields.items()
        ]
    return model.__name__


@cache
def _docstrings(model: type) -> dict[str, str]:
    """Those below its fields. pydantic can read them too, but would on every command's import."""
    found: dict[str, str] = {}
    for base in reversed(model.__bases__):
        found |= _docstrings(base) if base.__module__.startswith("firmgrid") else {}
    definition = ast.parse(inspect.getsource(model)).body[0]
    assert isinstance(definition, ast.ClassDef)
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def _field(key: str, field: FieldInfo, tables: dict[str, Any]) -> dict[str, Any]:
    shapes = [_shape(key, *one, tables) for one in _forms(field.annotation, field.metadata)]
    label, unit = _label_and_unit(key, field.title)
    unit = {"months": "", "share": "0 to 1, or %"}.get(shapes[0]["kind"], unit)
    return {
        "key": key,
        "label": label,
        "unit": unit,
        "required": field.is_required(),
        "optional": field.default is None,
        "default": _default(field.default),
        "shapes": shapes,
    }


def _forms(kind: Any, checks: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Each type that an annotation allows, with the checks on the way to it."""
    if get_origin(kind) is Annotated:
        yield from _forms(get_args(kind)[0], [*checks, *get_args(kind)[1:]])
    elif get_origin(kind) in (Union, UnionType):
        for one in get_args(kind):
            yield from _forms(one, checks)
    elif kind is not NoneType:
        yield kind, checks


def _shape(key: str, kind: Any, checks: list[Any], tables: dict[str, Any]) -> dict[str, Any]:
    for name, checked in _CHECKED_KINDS.items():
        if get_args(checked)[1] in checks:
            return {"kind": name}
    if get_origin(kind) is Literal:
        return {"kind": "choice", "choices": list(get_args(kind))}
    if get_origin(kind) in (list, tuple):
        item, _ = next(_forms(get_args(kind)[0], []))
        if _is_table(item):
            return {"kind": "tables", "table": _table(item, tables)}
        if get_origin(item) in (list, tuple):
            return {"kind": "pairs"}
        return {"kind": "months" if kind == get_args(fields.Months)[0] else "list"}
    if _is_table(kind):
        name = "size" if kind is SizeSpec else "signal" if issubclass(kind, SignalSpec) else "table"
        return {"kind": name, "table": _table(kind, tables), "short": _short_for(checks)}
    if kind is str:
        return {"kind": "file" if key in _FILE_KEYS else "text"}
    return {"kind": {bool: "flag", float: "number", int: "number"}.get(kind, "any")}


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _short_for(checks: list[Any]) -> list[str]:
    """The keys that a plain number in place of the table stands for."""
    for check in checks:
        if isinstance(check, BeforeValidator):
            with suppress(ValueError, TypeError):
                if isinstance(table := check.func(1.0), dict):  # type: ignore[call-arg]
                    return list(table)
    return []


def _label_and_unit(key: str, title: str | None) -> tuple[str, str]:
    """A unit that starts with "per" is money, and the page puts the currency before it."""
    words, units = key.split("_"), list[str]()
    while words and words[-1] in _UNITS:
        units.insert(0, _UNITS[words.pop()])
    unit = re.sub(r"(kWh?) (?=year|month|hour)", r"\1 a ", " ".join(units)).replace("a h", "an h")
    label = " ".join(_CAPITALS.get(word, word) for word in words or key.split("_"))
    if title and (match := re.fullmatch(r"(.*?)(?: \((.*)\))?", title)):
        label, unit = match[1], unit if match[2] is None else match[2]
    return label[:1].upper() + label[1:], unit


def _default(value: Any) -> Any:
    value = value.value if isinstance(value, SignalSpec) else value
    return value if isinstance(value, bool | int | float | str) and value != "" else None
