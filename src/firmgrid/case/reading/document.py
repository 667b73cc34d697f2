"""Read a case file and check it against the schema."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from firmgrid import manual
from firmgrid.case.clock_rules import Holidays
from firmgrid.case.rates import Record, read_urdb, tariff_holidays
from firmgrid.case.reading.misplaced import misplaced
from firmgrid.case.reading.overrides import Overrides as Overrides
from firmgrid.case.reading.overrides import apply
from firmgrid.case.reading.placeholders import still_made_up
from firmgrid.case.schema.assets import SIGNAL_TAG, SIZE_TAG
from firmgrid.case.schema.fields import KeyProblem, UnknownKey
from firmgrid.case.schema.site import CaseSpec
from firmgrid.errors import InputError
from firmgrid.model.timeline import Timeline

CaseLike = str | Path | Mapping[str, Any]
"""The path of a case file, or its tables as a dictionary."""

MAX_CASE_BYTES = 1_000_000

# Text pasted from a page or a mail brings no-break spaces. Those in quotes stay as they are.
_SPACED = re.compile(
    r"#.*|\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|\"(?:\\.|[^\"\\\n])*\"?|'[^'\n]*'?|"
    r"(?P<space>[\xa0\u2000-\u200b\u202f\u3000\ufeff])"
)

_EXPECTED = {
    "float_type": "must be a number, with no quotes or unit",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list in square brackets, or tables headed [[...]]",
    "model_type": "must be a table",
    "too_short": "must hold at least one item",
    "literal_error": "must be {expected}",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
}


@dataclass(frozen=True)
class CaseFile:
    """A checked case, before any series is read. `tables` is as the user wrote it.

    `placeholders` are the keys whose figures are still those that `init` made up.
    """

    label: str
    folder: Path
    tables: dict[str, Any]
    spec: CaseSpec
    placeholders: tuple[str, ...] = ()

    @cached_property
    def record(self) -> Record | None:
        """The published tariff that `tariff.urdb` names."""
        if self.spec.tariff is None or self.spec.tariff.urdb is None:
            return None
        with self.blame("tariff.urdb"):
            return read_urdb(self.folder / self.spec.tariff.urdb)

    def holidays(self, timeline: Timeline) -> Holidays:
        """They hold for every window of the case."""
        return tariff_holidays(self.spec.tariff, timeline) if self.spec.tariff else ()

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.label}: {key}: {message}")

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Put the case file and `key` in front of an error from a data file."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from None


def read_case_file(case: CaseLike, overrides: Overrides | None = None) -> CaseFile:
    if isinstance(case, Mapping):
        label, folder, text, tables = "case", Path(), "", case
    else:
        label, folder, text = str(case), Path(case).parent, read_text(Path(case))
        tables = tables_of(text, str(Path(case)))
    tables = apply(tables, overrides or {})
    placeholders = tuple(still_made_up(text, tables, overrides or {}))
    try:
        return CaseFile(label, folder, tables, CaseSpec.model_validate(tables), placeholders)
    except ValidationError as invalid:
        errors = invalid.errors()
        # A mistyped key also leaves a key missing; the mistake is the better message.
        first = min(errors, key=lambda error: error["type"] == "missing")
        raise InputError(f"{label}: {_describe(first)}") from None


def schema_faults(tables: Mapping[str, Any]) -> list[str]:
    """Every fault that the schema finds at once, each as "key: message"."""
    try:
        CaseSpec.model_validate(tables)
    except ValidationError as invalid:
        return [_describe(error) for error in invalid.errors()]
    return []


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CASE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the case file ({error.strerror}). "
            "Check the path, or write a case with `firmgrid init`."
        ) from None
    if len(raw) > MAX_CASE_BYTES:
        raise InputError(f"{path}: a case file may hold 1 MB. Is this a data file?")
    text = _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n")
    return _SPACED.sub(_plain_space, text)


def tables_of(text: str, label: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{label}: not valid TOML: {error}. Write key = value, with straight quotes round "
            "text, a point for decimals and / in paths."
        ) from None


def _plain_space(match: re.Match[str]) -> str:
    return " " if match["space"] else match[0]


def _decode(raw: bytes, path: Path) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8: the file's encoding seems to be a code page such "
            "as Windows-1252 (ANSI). Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: the encoding is not UTF-8. Save the file as UTF-8 text.")
    return text


def _describe(error: ErrorDetails) -> str:
    where = [str(part) for part in error["loc"] if part not in (SIZE_TAG, SIGNAL_TAG)]
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, UnknownKey) and (advice := misplaced(cause.key, where)):
        cause = KeyProblem(cause.key, advice)
    if isinstance(cause, KeyProblem):
        where.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif error["type"] == "missing":
        message = f"is missing. Add it; {manual.PAGES / 'case-file.md'} lists every key."
    else:
        expected = _EXPECTED.get(error["type"], error["msg"]).format(**context)
        message = f"{expected}, not {error['input']!r}."
    return f"{'.'.join(where)}: {message}"
