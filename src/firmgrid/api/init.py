"""Write a first case file from the user's downloads."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from firmgrid.errors import InputError, did_you_mean
from firmgrid.results.files import write_text
from firmgrid.series import ReadOptions
from firmgrid.starter import Starter, case_text, survey


def init(
    *,
    load: str | Path | None = None,
    pv: str | Path | None = None,
    prices: str | Path | None = None,
    out: str | Path = "case.toml",
    timezone: str | None = None,
    force: bool = False,
    reading: Mapping[str, Mapping[str, Any]] | None = None,
) -> Starter:
    """Write a commented case file that solves as it is, with its placeholders marked.

    The files may come from different years, zones and steps, and any may be left out.
    `timezone` is the site's; without it, the files decide. An existing `out` is replaced only
    with `force`. `reading` gives options of `inspect` for "load", "pv" or "prices".
    Raises `InputError` if a file cannot be read or written.
    """
    path = Path(out)
    files = [None if file is None else Path(file) for file in (load, pv, prices)]
    if path.resolve() in [file.resolve() for file in files if file]:
        raise InputError(f"{path}: this is one of the data files. Set `out` to another name.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: already exists. Set `out` to another name, or use `force`.")
    site = survey(files[0], files[1], files[2], timezone, _checked(reading or {}))
    text = case_text(site, path.parent)
    # If the folder cannot be made, the write says why.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)
    return Starter.of(site, path)


def _checked(reading: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Mapping[str, Any]]:
    options = [field.name for field in fields(ReadOptions)]
    for use, keys in reading.items():
        for word, known in ((use, ["load", "pv", "prices"]), *((key, options) for key in keys)):
            if word not in known:
                raise InputError(f"`reading` has no key {word!r}. {did_you_mean(word, known)}")
    return reading
