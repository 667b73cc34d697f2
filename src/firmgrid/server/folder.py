"""The served folder. Every path that a request or a case names is checked here."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from firmgrid.server.refusal import Refusal

MAX_DEPTH = 3
MAX_ENTRIES = 5000
RUN_MARKERS = ("result.json", "sweep.json", "backtest.json")
_STATE = ".firmgrid"
_FREE_TEXT = {"name", "currency", "column", "unit", "sheet", "lose", "low", "high"}
"""The text of any other key may be a path. So a new key is guarded without being listed."""


@dataclass(frozen=True)
class Folder:
    """`root` has no links in it. A name is a path from there, with forward slashes."""

    root: Path

    def holds(self, path: Path) -> bool:
        try:
            return Path(os.path.realpath(path)).is_relative_to(self.root)
        except (OSError, ValueError):
            return False

    def path(self, name: str) -> Path:
        parts = PurePosixPath(name).parts
        hidden = any(part.startswith(".") for part in parts)
        if not parts or hidden or name[0] == "/" or not self.holds(self.root / name):
            raise Refusal(f"{name!r} is outside the served folder, or hidden in it.", 403)
        return self.root / name

    def file(self, name: str) -> Path:
        if not os.path.isfile(path := self.path(name)):  # noqa: PTH113 (it never raises)
            raise Refusal(f"{name}: there is no such file in the served folder.", 404)
        return path

    def result(self, name: str) -> Path:
        """A folder that may be read whole."""
        if not os.path.isdir(path := self.path(name)):  # noqa: PTH112 (it never raises)
            raise Refusal(f"{name}: there is no such folder in the served folder.", 404)
        for entry in path.iterdir():
            if entry.is_symlink() and not self.holds(entry):
                raise Refusal(f"{self.name(entry)} links outside the served folder.", 403)
        return path

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def state(self) -> Path:
        """Where unfinished work is kept."""
        if not self.holds(path := self.root / _STATE):
            raise Refusal(f"{_STATE} links outside the served folder. Remove the link.", 403)
        return path

    def escapes(self, case: Path, tables: Mapping[str, Any]) -> list[str]:
        """A message for each key of a case that leads out of the folder."""
        return [
            f"{key}: {text!r} is outside the served folder. Upload the file, and choose it."
            for key, text in possible_paths(tables)
            if not self.holds(case.parent / text)
        ]

    def confine(self, case: Path, tables: Mapping[str, Any]) -> None:
        for message in self.escapes(case, tables):
            raise Refusal(f"{self.name(case)}: {message}", 403)

    def walk(self) -> Iterator[Path]:
        """Files and result folders, the shallowest first, up to the limits above."""
        level, seen = [self.root], count(1)
        for _ in range(MAX_DEPTH):
            entries, level = (entry for place in level for entry in _entries(place)), []
            for entry in entries:
                if next(seen) > MAX_ENTRIES:
                    return
                if entry.is_symlink() and not self.holds(entry):
                    continue
                if entry.is_file() or run_marker(entry):
                    yield entry
                elif not entry.is_symlink():
                    level.append(entry)


def _entries(place: Path) -> list[Path]:
    """Those that are not hidden, and whose names JSON can carry."""
    try:
        names = sorted(entry.name for entry in place.iterdir())
    except OSError:
        return []
    usable = (n for n in names if n[0] != "." and n.encode(errors="replace").decode() == n)
    return [place / name for name in usable if os.access(place / name, os.R_OK)]


def run_marker(path: Path) -> str | None:
    return next((name for name in RUN_MARKERS if os.path.lexists(path / name)), None)


def possible_paths(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each text of a case that could name a file, with its dotted key."""
    if isinstance(value, str):
        if key.rpartition(".")[2] not in _FREE_TEXT:
            yield key, value
    elif isinstance(value, Mapping | list):
        for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from possible_paths(item, f"{key}.{part}" if key else str(part))


def vacant(path: Path, suffix: str = "", taken: Callable[[Path], bool] = os.path.lexists) -> Path:
    """`path`, or else the first of path-2, path-3 and so on that is free. `suffix` stays last."""
    stem = path.name.removesuffix(suffix)
    numbered = (path.with_name(f"{stem}-{n}{suffix}") if n > 1 else path for n in count(1))
    return next(option for option in numbered if not taken(option))
