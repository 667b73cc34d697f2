"""The figures that `init` made up, and which of them a case still holds."""

import json
import math
import re
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

MARK = "PLACEHOLDER"
COMMENT = re.compile(rf"#\s*{MARK}\b:?\s*(?P<meaning>.*?)\s*(?:\[(?P<seal>[0-9a-f]{{4}})\])?\s*$")
"""The seal is a digest of the figure, so that a new figure needs no change to the comment."""

_VALUE = r"""(?:[^#"'\n]|"(?:\\.|[^"\\\n])*"|'[^'\n]*')*+"""
_LINE = re.compile(rf"^[ \t]*(?P<key>[\w.-]+)[ \t]*={_VALUE}(?P<comment>#[ \t]*{MARK}\b.*)$", re.M)
_PEAK = re.compile(r"^# The load peaks at ([\d,]+(?:\.\d+)?) kW", re.M)
_NOTED = "marked line "

# What the first release wrote, which set no seals.
_FIXED = {
    "load.value": 4,
    "load.periods": [{"from": "08:00", "to": "18:00", "value": 10}],
    "load.error": 0.1,
    "pv.output.error": 0.1,
    "battery.c_rate": 0.5,
    "tariff.buy.value": 0.2,
    "tariff.buy.periods": [{"from": "00:00", "to": "06:00", "value": 0.12}],
    "tariff.buy.offset": 0,
    "tariff.sell.value": 0,
    "economics.years": 15,
    "economics.discount_rate": 0.05,
}
_TIMES_TENS = {"pv.cost_per_kw": 1200, "pv.upkeep_per_kw_year": 15, "battery.cost_per_kwh": 450}
_PER_PEAK = {
    "pv.capacity_kw": 3.0,
    "battery.capacity_kwh": 10.0,
    "grid.import_limit_kw": 1.001 * 1.1,
    "grid.export_limit_kw": 1.001 * 1.1,
}


def seal(value: Any) -> str:
    """450 and 450.0 are the same figure."""
    plain = json.loads(json.dumps(value, default=str), parse_int=float)
    return f"{zlib.crc32(json.dumps(plain, sort_keys=True).encode()) & 0xFFFF:04x}"


def round_up(value: float) -> float:
    """To two digits, and above 0."""
    if value < 0.1:
        return 0.1
    grain = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / grain) * grain


def made_up(text: str) -> dict[str, Any]:
    """The figures that still carry their mark and are as `init` wrote them, by dotted key."""

    def noted(line: re.Match[str]) -> str:
        # As a key of its own, the comment lands in its line's table, however that is headed.
        note = json.dumps([line["key"], line["comment"]], ensure_ascii=False)
        return f'{line[0]}\n"{_NOTED}{line.start()}" = {note}'

    try:
        marked = list(_marked(tomllib.loads(_LINE.sub(noted, text)), ""))
    except tomllib.TOMLDecodeError:
        return {}
    peak = _PEAK.search(text)
    peak_kw = float(peak[1].replace(",", "")) if peak else None
    return {
        key: value
        for key, value, sealed in marked
        if (seal(value) == sealed if sealed else _as_first_released(key, value, peak_kw))
    }


def still_made_up(text: str, tables: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
    """`tables` are those of `text` after the overrides in `given`."""
    return [
        key
        for key, value in made_up(text).items()
        if _at(tables, key) == value and not any(f"{own}.".startswith(f"{key}.") for own in given)
    ]


def _marked(node: Any, prefix: str) -> Iterator[tuple[str, Any, str | None]]:
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if str(key).startswith(_NOTED):
            found = COMMENT.match(child[1])
            yield prefix + child[0], _at(node, child[0]), found["seal"] if found else None
        elif isinstance(child, dict | list):
            yield from _marked(child, f"{prefix}{key}.")


def _at(node: Any, key: str) -> Any:
    with suppress(LookupError, TypeError, ValueError):
        for part in key.split("."):
            node = node[int(part) if isinstance(node, list) else part]
        return node
    return None


def _as_first_released(key: str, value: Any, peak_kw: float | None) -> bool:
    """Where the figure cannot be worked out again, the mark alone counts."""
    if key in _FIXED:
        return bool(value == _FIXED[key])
    if key in _TIMES_TENS:
        return any(value == _TIMES_TENS[key] * 10**tens for tens in range(9))
    if key not in _PER_PEAK or peak_kw is None:
        return True
    # The comment gives the peak to about four digits.
    near = (round_up(_PER_PEAK[key] * (peak_kw * (1 + off) + off)) for off in (-5e-4, 0, 5e-4))
    figures = [float(f"{figure:.10g}") for figure in near]
    return value in (figures if key.startswith("grid") else [{"min": 0, "max": f} for f in figures])
