"""The command `serve`."""

import gc
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from firmgrid.cli.common import JsonOption, say, say_json
from firmgrid.options import HOST, PORT, UPLOAD_MB


def serve(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where cases and results are kept.")
    ] = Path(),
    port: Annotated[int, typer.Option(metavar="N", help="0 takes a free one.")] = PORT,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = HOST,
    token: Annotated[
        str | None,
        typer.Option(metavar="TEXT", envvar="FIRMGRID_TOKEN", help="What every client must send."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name of this machine. Repeatable."),
    ] = None,
    upload_mb: Annotated[float, typer.Option(metavar="MB", help="The largest upload.")] = UPLOAD_MB,
    browser: Annotated[bool, typer.Option(help="Open the page, if run in a terminal.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Open the page in a browser, and answer JSON routes."""
    from firmgrid.server.run import serve as run

    def announce(url: str) -> None:
        # The command line puts off collecting garbage, which suits only a short life.
        gc.freeze()
        gc.set_threshold(2000)
        if as_json:
            say_json({"url": url, "folder": str(folder.resolve())})
        say(f"Serving {folder.resolve()} at {url}\nPress Ctrl-C to stop.", aside=as_json)
        if browser and not as_json and sys.stdout and sys.stdout.isatty():
            threading.Thread(target=typer.launch, args=(url,), daemon=True).start()

    with suppress(KeyboardInterrupt):
        run(
            folder,
            host=host,
            port=port,
            token=token,
            allow_hosts=allow_host or (),
            upload_mb=upload_mb,
            on_ready=announce,
        )
