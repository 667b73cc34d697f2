"""Files that arrive from the page, and the examples. Nothing that exists is ever replaced."""

import filecmp
import os
import re
import shutil
import tomllib
import uuid
from collections.abc import AsyncIterable
from pathlib import Path

from starlette.concurrency import run_in_threadpool

from firmgrid.case.reading.document import MAX_CASE_BYTES, read_text
from firmgrid.manual import EXAMPLES
from firmgrid.server import cases
from firmgrid.server.folder import RUN_MARKERS, Folder, possible_paths, vacant
from firmgrid.server.refusal import Refusal

_LONGEST_NAME_BYTES = 200


async def receive(folder: Folder, name: str, body: AsyncIterable[bytes]) -> str:
    """Store an upload, and return the name that it got."""
    path = folder.path(name)
    if re.search(r"[/\\\x00-\x1f\x7f]", name) or len(name.encode()) > _LONGEST_NAME_BYTES:
        raise Refusal(f"{name!r} cannot be a file's name here. Rename the file.")
    draft = folder.root / f".upload-{uuid.uuid4().hex}"
    try:
        with draft.open("xb") as file:
            async for piece in body:
                await run_in_threadpool(file.write, piece)
        if path.suffix.lower() == cases.SUFFIX:
            await run_in_threadpool(_check_case, folder, path, draft)
        twin = await run_in_threadpool(_twin, folder, path, draft)
        # Nothing is awaited between the search for a free name and the move.
        free = vacant(path, path.suffix, lambda p: os.path.lexists(p) or p.name in RUN_MARKERS)
        return folder.name(twin or draft.rename(free))
    finally:
        draft.unlink(missing_ok=True)


def _check_case(folder: Folder, path: Path, draft: Path) -> None:
    if draft.stat().st_size > MAX_CASE_BYTES:
        raise Refusal(f"{path.name}: a case file may hold 1 MB. Is this a data file?", 413)
    try:
        text = read_text(draft)
    except ValueError as error:
        raise Refusal(str(error).replace(str(draft), path.name)) from None
    for message in cases.escapes(folder, path, text):
        raise Refusal(f"{path.name}: {message}", 403)


def _twin(folder: Folder, path: Path, draft: Path) -> Path | None:
    """The same file from an earlier upload."""

    def differs(option: Path) -> bool:
        usable = folder.holds(option) and option.is_file()
        return os.path.lexists(option) and not (usable and filecmp.cmp(option, draft, False))

    found = vacant(path, path.suffix, differs)
    return found if found.exists() else None


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob(f"*{cases.SUFFIX}"))}


def copy_example(folder: Folder, name: str) -> str:
    """Copy an example and its data to a new folder, and return the name of its case."""
    if (source := examples().get(name)) is None:
        raise Refusal(f"There is no example named {name!r}.", 404)
    home = vacant(folder.root / f"example-{name}")
    home.mkdir()
    texts = {text for _, text in possible_paths(tomllib.loads(read_text(source)))}
    for file in source.parent.iterdir():
        if file.name in texts:
            shutil.copyfile(file, home / file.name)
    return folder.name(shutil.copyfile(source, home / source.name))
