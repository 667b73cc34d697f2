"""Write a first case file from the user's downloads."""

import os
from contextlib import suppress
from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.results.files import write_text
from firmgrid.starter import Starter, case_text, survey
from firmgrid.starter.site import with_record


def init(
    *,
    load: str | Path | None = None,
    pv: str | Path | None = None,
    prices: str | Path | None = None,
    tariff: str | Path | None = None,
    out: str | Path = "case.toml",
    timezone: str | None = None,
    force: bool = False,
) -> Starter:
    """Write a commented case file that solves as it is, with its placeholders marked.

    The files may come from different years, zones and steps, and any may be left out.
    `tariff` is a record of the Utility Rate Database; `prices` replace its prices for energy.
    `timezone` is the site's; without it, the files decide. An existing `out` is replaced only
    with `force`. Raises `InputError` if a file cannot be read or written.
    """
    path = Path(out)
    files = [None if file is None else Path(file) for file in (load, pv, prices, tariff)]
    if path.resolve() in [file.resolve() for file in files if file]:
        raise InputError(f"{path}: this is one of the data files. Set `out` to another name.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: already exists. Set `out` to another name, or use `force`.")
    site = survey(files[0], files[1], files[2], timezone)
    site = with_record(site, files[3]) if files[3] else site
    text = case_text(site, path.parent)
    # If the folder cannot be made, the write says why.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)
    return Starter.of(site, path)
