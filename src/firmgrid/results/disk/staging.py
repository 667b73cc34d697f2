"""Folders that are written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.results.disk.files import beside, read_json, writing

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
    with writing(folder):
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
    with writing(folder), _sole_writer(target):
        require_replaceable(folder, marker)
        fresh = not target.exists()
        staging = beside(target) if fresh else _draft_in(target, _DRAFT)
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
