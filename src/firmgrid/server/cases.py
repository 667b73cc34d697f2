"""Case files as the page sees them."""

import datetime as dt
import hashlib
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from firmgrid.case.reading.document import MAX_CASE_BYTES, read_text, schema_faults
from firmgrid.case.reading.document import tables_of as tables_of
from firmgrid.case.reading.placeholders import made_up
from firmgrid.errors import InputError
from firmgrid.results.disk.files import write_text
from firmgrid.server.folder import Folder
from firmgrid.server.refusal import Refusal, fault

SUFFIX = ".toml"
_saving = threading.Lock()


def case_path(folder: Folder, name: str) -> Path:
    path = folder.file(name)
    if path.suffix.lower() != SUFFIX:
        raise Refusal(f"{name}: a case file's name ends in {SUFFIX}.")
    return path


def read_tables(folder: Folder, path: Path) -> dict[str, Any]:
    return tables_of(read_text(path), folder.name(path))


def checked_text(folder: Folder, path: Path) -> str:
    """The text of a case that may be solved, as far as can be told without reading its data."""
    text = read_text(path)
    tables = tables_of(text, folder.name(path))
    folder.confine(path, tables)
    for message in schema_faults(tables):
        raise Refusal(f"{folder.name(path)}: {message}")
    return text


def summary(folder: Folder, path: Path) -> dict[str, Any] | None:
    """None for a TOML file that is plainly something else."""
    title = None
    with suppress(InputError):
        tables = read_tables(folder, path)
        if tables and not tables.keys() & {"time", "load", "users", "battery", "tariff"}:
            return None
        title = tables.get("name")
    name = folder.name(path)
    return {"name": name, "title": str(title or path.stem), "changed": path.stat().st_mtime}


def view(folder: Folder, path: Path) -> dict[str, Any]:
    """`tables` is None if the text is not TOML."""
    text, name = read_text(path), folder.name(path)
    found = {"name": name, "text": text, "version": _version(text), "placeholders": []}
    try:
        tables = tables_of(text, name)
    except InputError as error:
        return found | {"tables": None, "faults": [{"key": "", "message": str(error)}]}
    found["placeholders"] = list(made_up(text))
    messages = [*folder.escapes(path, tables), *schema_faults(tables)]
    return found | {"tables": plain(tables), "faults": [fault(one) for one in messages]}


def rewrite(folder: Folder, path: Path, version: str | None, change: Callable[[str], str]) -> None:
    """A case with a bad value is saved too, as work in progress. A new way out is not."""
    with _saving:
        old = read_text(path)
        if version not in (None, _version(old)):
            raise Refusal("The case was changed elsewhere, so your last change is not saved.", 409)
        new = change(old)
        if len(new.encode(errors="replace")) > MAX_CASE_BYTES:
            raise Refusal("A case file may hold 1 MB. Put long series in a data file.", 413)
        known = escapes(folder, path, old)
        for message in escapes(folder, path, new):
            if message not in known:
                raise Refusal(f"{folder.name(path)}: {message}", 403)
        write_text(path.resolve(), new)


def escapes(folder: Folder, path: Path, text: str) -> list[str]:
    """A text that is not TOML names no file."""
    try:
        return folder.escapes(path, tables_of(text, path.name))
    except InputError:
        return []


def plain(value: Any) -> Any:
    """What TOML has and JSON lacks becomes text."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _version(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
