"""The cells that a sweep has finished, kept in its folder so that it can resume."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmgrid.errors import InputError
from firmgrid.results.disk.files import FORMAT_VERSION, write_json
from firmgrid.results.disk.staging import require_replaceable
from firmgrid.studies.cell import Solved
from firmgrid.studies.sweep_result import SWEEP_JSON

MARKER = "resume.json"
"""Says that the folder is a sweep's, before there is a sweep.json."""

_CELLS = "resume.jsonl"


def require_own(folder: Path) -> None:
    """Refuse a folder that holds anything but a sweep, finished or not."""
    require_replaceable(folder, MARKER if (folder / MARKER).exists() else SWEEP_JSON)


class Journal:
    """One line a cell, added as it finishes. A later line overrules an earlier one."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _CELLS
        self._known: dict[str, Solved] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_json(folder / MARKER, {"format_version": FORMAT_VERSION})
            self._path.touch()
            lines = self._path.read_bytes().splitlines()
        except OSError as error:
            raise self._unwritable(error) from None
        for line in lines:
            with suppress(ValueError, TypeError):  # A kill may have cut a line short.
                values, solved = json.loads(line)
                self._known[json.dumps(values)] = Solved(**solved)

    def earlier(self, values: dict[str, Any]) -> Solved | None:
        return self._known.get(json.dumps(values))

    def add(self, values: dict[str, Any], solved: Solved) -> None:
        if solved.fingerprint is None or solved == self.earlier(values):
            return
        try:
            with self._path.open("a", encoding="utf-8") as file:
                # The line break comes first, to part this line from one that was cut short.
                file.write("\n" + json.dumps([values, asdict(solved)]))
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"{self._path}: cannot be written ({error.strerror}). "
            "Free some space, or give another place with --out."
        )
