"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from firmgrid.cli.common import FolderArgument, JsonOption, progress, say, say_json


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
        say_json({"report": str(page)})
    else:
        say(f"Open {page}")
