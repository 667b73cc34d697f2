"""Folders that are written whole or not at all, and the CSV and JSON files in them."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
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
_DRAFT = ".firmgrid-draft-"
_SET_ASIDE = f"{_DRAFT}old-"

# What an earlier result may have left that the new one does not overwrite.
_STALE = {
    "schedule.csv",
    "inputs.csv",
    "scenarios.csv",
    "cash_flow.csv",
    "report.html",
    "result.xlsx",
    "schedule.json",
    "rule.json",
}


def require_replaceable(folder: Path, marker: str) -> None:
    """Refuse a path that holds anything but an earlier result, known by its `marker` file."""
    with _writing(folder):
        if not folder.exists():
            return
        if folder.resolve() in (Path.cwd(), *Path.cwd().parents):
            raise InputError(f"{folder}: you are inside this folder. Give another with --out.")
        if folder.is_dir() and _is_vacant(folder):
            return
    try:
        read_json(folder / marker)
    except InputError:
        raise InputError(
            f"{folder}: exists and has no {marker} that this firmgrid wrote, so it is left "
            "alone. Give another folder with --out."
        ) from None


def _is_vacant(folder: Path) -> bool:
    """Empty, but for what a fresh disk has; or left halfway by a run that was killed."""
    names = {entry.name for entry in folder.iterdir()} - {"lost+found"}
    halfway = any(name.startswith(_SET_ASIDE) for name in names)
    return halfway or all(name.startswith(_DRAFT) for name in names)


@contextmanager
def staged_folder(folder: Path, marker: str) -> Iterator[Path]:
    """Yield an empty folder whose files replace the result in `folder` if the block ends well.

    A folder that exists is never itself replaced. So it keeps its mode, its group and the user's
    own files, and may be a mount point, or lie in a parent that cannot be written.
    """
    target = Path(os.path.realpath(folder))
    with _writing(folder), _sole_writer(target):
        require_replaceable(folder, marker)
        fresh = not target.exists()
        staging = _beside(target) if fresh else _draft_in(target, _DRAFT)
        try:
            staging.mkdir(parents=True)
            yield staging
            if not fresh:
                _move_in(staging, target, marker)
            elif not _renamed(staging, target):
                with _sole_writer(target):
                    require_replaceable(folder, marker)
                    _move_in(staging, target, marker)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def write_text(path: Path, text: str | Iterable[str]) -> None:
    """Replace one file whole. A large text can come in pieces, to save memory."""
    staging = _beside(path)
    with _writing(path):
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
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). What was there is unchanged. "
            "Free some space, or give another place with --out."
        ) from None


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}")


def _draft_in(folder: Path, prefix: str) -> Path:
    return folder / f"{prefix}{uuid.uuid4().hex[:8]}"


def _renamed(new: Path, target: Path) -> bool:
    """False if another run has made `target` in the meantime."""
    try:
        new.rename(target)
    except OSError:
        if not target.exists():
            raise
        return False
    return True


@contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    """Wait for any other writer of `folder`, where the system can lock one."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _move_in(new: Path, folder: Path, marker: str) -> None:
    """Exchange the earlier result's files for those in `new`, or put them all back.

    All the old leave before any new arrive, and `marker` is the first to go and the last to come.
    So even a kill leaves nothing that could be taken for a whole result.
    """
    old = _draft_in(folder, _SET_ASIDE)
    arriving = {entry.name for entry in new.iterdir()}
    names = sorted(arriving | _STALE, key=lambda name: (name == marker, name.endswith(".json")))
    moves = [(folder / n, old / n) for n in reversed(names) if os.path.lexists(folder / n)]
    moves += [(new / name, folder / name) for name in names if name in arriving]
    begun = []
    old.mkdir()
    try:
        for source, place in moves:
            begun.append((source, place))
            source.rename(place)
    except BaseException:
        for source, place in reversed(begun):
            if not os.path.lexists(source):
                place.rename(source)
        old.rmdir()
        raise
    for draft in folder.glob(f"{_DRAFT}*"):  # Those of killed runs too.
        shutil.rmtree(draft, ignore_errors=True)
