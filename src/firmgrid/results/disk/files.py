"""Text, CSV and JSON files, each written whole or not at all."""

import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from firmgrid.errors import InputError
from firmgrid.text import inert

FORMAT_VERSION = 2
_FLOAT = np.dtype(float)
_ROWS_AT_ONCE = 4096
# Before 3.1, pandas reads the last digits wrongly unless asked. Since, it warns if asked.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EVERY_DIGIT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def write_text(path: Path, text: str | Iterable[str]) -> None:
    """Replace one file whole. A large text can come in pieces, to save memory."""
    staging = beside(path)
    with writing(path):
        try:
            with staging.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.writelines([text] if isinstance(text, str) else text)
            staging.replace(path)
        finally:
            staging.unlink(missing_ok=True)


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """A document of firmgrid's, in a format that this release knows."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a folder that firmgrid wrote."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Write the result again.") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: has no format_version. Give a folder that firmgrid wrote.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} is too new. Upgrade firmgrid.")
    return dict(document)


def read_csv(source: Path | IO[bytes], **options: Any) -> pd.DataFrame:
    """pandas's reader, with every digit of each number."""
    table: pd.DataFrame = pd.read_csv(source, **options, **_EVERY_DIGIT)
    return table


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table with its text kept as text. An index of times becomes `timestamp`."""
    if isinstance(table.index, pd.DatetimeIndex) and len(table) and set(table.dtypes) == {_FLOAT}:
        write_text(path, _numbers_csv(table, table.index))
        return
    safe = table.rename(columns=lambda name: inert(str(name)))
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    if isinstance(table.index, pd.DatetimeIndex):
        safe.insert(0, "timestamp", iso_stamps(table.index))
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def _numbers_csv(table: pd.DataFrame, times: pd.DatetimeIndex) -> Iterator[str]:
    """pydantic's JSON writer spells floats with every digit, six times sooner than pandas."""
    names = ["timestamp", *(inert(str(name)) for name in table.columns)]
    yield pd.DataFrame(columns=names).to_csv(index=False, lineterminator="\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        numbers = to_json(table.iloc[part].to_numpy().tolist(), inf_nan_mode="constants").decode()
        rows = numbers[2:-2].replace("NaN", "").split("],[")
        yield "".join(map("{},{}\n".format, iso_stamps(times[part]), rows))


def iso_stamps(times: pd.DatetimeIndex) -> list[str]:
    """ISO 8601 with the offset. Formatting each stamp alone is ten times slower."""
    clock = times.tz_localize(None).to_numpy()
    offsets = clock - times.tz_convert(None).to_numpy()
    _, firsts, kinds = np.unique(offsets, return_index=True, return_inverse=True)
    suffixes = np.array([times[first].isoformat(timespec="seconds")[19:] for first in firsts])
    stamps: list[str] = np.char.add(np.datetime_as_string(clock, "s"), suffixes[kinds]).tolist()
    return stamps


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). What was there is unchanged. "
            "Free some space, or give another place with --out."
        ) from None


def beside(path: Path) -> Path:
    """A hidden name in the same folder, from which a rename is atomic."""
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}")
