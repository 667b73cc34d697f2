"""The command `report`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firmgrid.cli.common import FolderArgument, JsonOption, progress, say


def report(
    folder: FolderArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="An .html file or a folder.  [default: DIR/report.html]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write report.html for a saved result, sweep or backtest."""
    with progress("Writing the report"):
        from firmgrid.api.report import report as run

        page = run(folder, out=out)
    if as_json:
        print(json.dumps({"report": str(page)}, indent=2))
    else:
        say(f"Open {page}")
