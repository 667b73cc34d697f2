"""Values, comments and placeholders as lines of TOML."""

import json
import re
import textwrap
import tomllib
from collections.abc import Iterable

from firmgrid.case.reading.placeholders import MARK, seal
from firmgrid.errors import InputError
from firmgrid.text import printable


def toml(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = json.dumps(value, ensure_ascii=False)
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{value!a}: a case file holds only UTF-8 names. Rename the file.")
    return re.sub("[\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)


def comments(notes: Iterable[str]) -> list[str]:
    plain = (printable(note.replace("`", "")) for note in notes)
    wrapped = (textwrap.wrap(note, 96, break_long_words=False) for note in plain)
    return [f"# {line}" for lines in wrapped for line in lines]


def placeholder(key: str, value: str | float, meaning: str = "") -> str:
    written = value if isinstance(value, str) else toml(value)
    sealed = seal(tomllib.loads(f"value = {written}")["value"])
    return f"{key} = {written}  # {MARK}{': ' * bool(meaning)}{meaning} [{sealed}]"
