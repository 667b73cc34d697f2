"""Result folders as the page sees them."""

import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from firmgrid.case.notes import listing
from firmgrid.case.reading.overrides import apply
from firmgrid.errors import InputError
from firmgrid.results.disk.files import read_json
from firmgrid.server import cases
from firmgrid.server.case_edits import differences, edited
from firmgrid.server.folder import Folder, run_marker
from firmgrid.server.refusal import Refusal

_LISTED = ("name", "status", "currency", "cost", "sizes", "battery_kwh", "battery_kw", "pv_kw")
_RETURNS = ("capital", "saving_per_year", "net_present_value", "payback_years")
_BULKY = ("problem", "rounds", "check", "start")


def summary(folder: Folder, path: Path) -> dict[str, Any] | None:
    """None for a folder that is damaged, or holds an operating plan."""
    try:
        marker = folder.result(folder.name(path)) / str(run_marker(path))
        changed = marker.stat().st_mtime
        found = _headline(marker, changed)
    except (InputError, OSError):
        return None
    return found and found | {"run": folder.name(path), "kind": marker.stem, "changed": changed}


@lru_cache(maxsize=1024)
def _headline(marker: Path, changed: float) -> dict[str, Any] | None:
    document = cases.plain(read_json(marker))
    if document.get("method") == "schedule":
        return None
    return {key: document.get(key) for key in _LISTED} | {
        "draft": bool(document.get("placeholders")),
        "finance": _returns(document.get("finance")),
        "operated": _returns(document.get("operated")),
    }


def _returns(part: Any) -> dict[str, Any] | None:
    return {key: part.get(key) for key in _RETURNS} if isinstance(part, dict) else None


def run_path(folder: Folder, name: str) -> Path:
    if run_marker(path := folder.result(name)) is None:
        raise Refusal(f"{name}: is not a result folder.", 404)
    return path


def view(folder: Folder, name: str) -> dict[str, Any]:
    """`current` says whether the run's case is still as it was solved."""
    path = run_path(folder, name)
    marker = path / str(run_marker(path))
    document = {k: v for k, v in cases.plain(read_json(marker)).items() if k not in _BULKY}
    case, current = None, False
    with suppress(InputError):
        source = _case_of(folder, name)
        case = folder.name(source)
        now = cases.plain(listing.inputs(cases.read_tables(folder, source)))
        current = now == document.get("inputs")
    return {
        "run": name,
        "kind": marker.stem,
        "case": case,
        "current": current,
        "workbook": workbook(path) is not None,
        "result": document,
    }


def _case_of(folder: Folder, run: str) -> Path:
    """The page, like the command line, names a result after its case."""
    return cases.case_path(folder, re.sub(r"-result(-\d+)?$", "", run) + cases.SUFFIX)


def workbook(path: Path) -> Path | None:
    return min(path.glob("[!.~]*.xlsx"), key=lambda file: file.stem != "result", default=None)


def apply_remedy(folder: Folder, name: str, index: int) -> str:
    """Write a remedy into the run's case, and return the name of that."""
    run = view(folder, name)
    if not run["current"]:
        raise Refusal("The case has changed since this run. Solve it again.", 409)
    remedies = (run["result"].get("diagnosis") or {}).get("remedies", [])
    if not 0 <= index < len(remedies) or not remedies[index]["overrides"]:
        raise Refusal("This run has no such remedy.", 404)

    def mend(text: str) -> str:
        tables = cases.tables_of(text, run["case"])
        return edited(text, list(differences(tables, apply(tables, remedies[index]["overrides"]))))

    cases.rewrite(folder, cases.case_path(folder, run["case"]), None, mend)
    return str(run["case"])


def zipped(path: Path) -> Iterator[bytes]:
    """The files of a result folder, as an archive in pieces."""
    with tempfile.TemporaryFile() as spool:
        with zipfile.ZipFile(spool, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in sorted(path.glob("[!.]*")):
                if file.is_file():
                    archive.write(file, f"{path.name}/{file.name}")
        spool.seek(0)
        while piece := spool.read(2**18):
            yield piece
