"""Thin commands over the public API. Nothing heavy is imported until a command runs."""

import atexit
import gc
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from firmgrid import manual, memory
from firmgrid.cli import files, operation, report, serve, sizing, studies
from firmgrid.cli.common import Command
from firmgrid.cli.failures import fail_by_fault, guarded

app = typer.Typer(
    name="firmgrid",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 success, 1 verify found a violation, 2 bad input or too little "
    "memory, 3 infeasible, 4 unproven.\n\n"
    # A paragraph that starts with a backspace is not wrapped, so its paths stay whole.
    f"\b\nManual:   {manual.PAGES} (start with guide.md)\nExamples: {manual.EXAMPLES}",
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    sizing.demo,
    files.inspect,
    files.init,
    sizing.bill,
    sizing.solve,
    sizing.verify,
    operation.schedule,
    operation.backtest,
    studies.sweep,
    studies.study,
    report.report,
    serve.serve,
)
for _command in _COMMANDS:
    app.command(cls=Command)(guarded(_command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"firmgrid {version('firmgrid')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Size and run a microgrid, on the grid or as an island, with proof."""


def main() -> None:
    # Collecting garbage while pandas and Numba load, and again at exit, takes half a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if memory.limit_bytes() is None:
        sys.exit(_run())
    from firmgrid.cli.supervisor import supervised

    sys.exit(supervised(_run, as_json="--json" in sys.argv))


def _run() -> int:
    try:
        app(prog_name="firmgrid")
    except SystemExit as ending:
        return int(ending.code or 0)
    except Exception as error:
        return fail_by_fault(error, as_json="--json" in sys.argv)
    return 0
