"""The cells of a sweep: every combination of the varied values."""

import datetime as dt
import json
import math
import os
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any

from firmgrid.errors import InputError

MAX_CELLS = 10_000

Vary = Mapping[str, Iterable[Any]]
"""Values to try, by dotted key."""


def varied_values(vary: Vary, overrides: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each key, in order, without repeats, and fit for JSON."""
    if not vary:
        raise InputError("--vary: give at least one, such as --vary load.error=0,0.1,0.2.")
    if both := [key for key in vary if key in overrides]:
        raise InputError(f"--vary {both[0]}: is also given to --set. Keep one of the two.")
    varied = {key: _values(key, values) for key, values in vary.items()}
    if math.prod(map(len, varied.values())) > MAX_CELLS:
        raise InputError(f"--vary: a sweep takes at most {MAX_CELLS:,} cells. Give fewer values.")
    return varied


def cells(varied: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Each cell's value for each key. The last key varies fastest."""
    return [dict(zip(varied, values, strict=True)) for values in product(*varied.values())]


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"--vary {key}: give a list of values, not {given!r}.")
    try:
        text = json.dumps(list(islice(given, MAX_CELLS + 1)), allow_nan=False, default=_plain)
    except (TypeError, ValueError):
        raise InputError(
            f"--vary {key}: each value must be a finite number, text, a date or a table."
        ) from None
    if not (values := json.loads(text)):
        raise InputError(f"--vary {key}: has no values. Write it as {key}=a,b,c.")
    # 1 and 1.0 are one value, and a table cannot be a key.
    unique = {v if isinstance(v, int | float) else json.dumps(v): v for v in values}
    return list(unique.values())


def _plain(value: Any) -> Any:
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return value.item() if hasattr(value, "item") else os.fspath(value)
