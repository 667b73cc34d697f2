"""The commands `sweep` and `study`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from firmgrid.cli.common import (
    EXIT_STATUS,
    CaseArgument,
    JsonOption,
    MethodOption,
    SetOption,
    TimeLimitOption,
    overrides_from,
    say,
    show,
)
from firmgrid.errors import InputError
from firmgrid.options import TIME_LIMIT_SECONDS, Method

JobsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Cells at a time.  [default: one for each core]")
]
_LEVELS = "[default: 0.2,0.4,0.6,0.8,1]"


def sweep(
    case: CaseArgument,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,C", help="Values of a key to try. Repeatable.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write here, and resume.  [default: CASE-sweep, here]"),
    ] = None,
    method: MethodOption = "auto",
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    time_limit: TimeLimitOption = TIME_LIMIT_SECONDS,
    replay: Annotated[
        bool, typer.Option("--replay", help="Also run each design without foresight.")
    ] = False,
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve a grid of cases in parallel."""
    from firmgrid.api.sweep import sweep as run

    out = out or Path(f"{case.stem}-sweep")
    with _progress_bar() as on_cell:
        found = run(
            case,
            _vary_from(vary),
            out=out,
            method=cast(Method, method),
            jobs=jobs,
            scheduler=scheduler,
            overrides=overrides_from(changes),
            time_limit=time_limit,
            replay=replay,
            on_cell=on_cell,
        )
    show(found, as_json, out)
    settled = found.table["status"].isin(["robust", "infeasible"]).all()
    raise typer.Exit(0 if settled else EXIT_STATUS["unproven"])


def study(
    limits: Annotated[
        str | None, typer.Option(metavar="A,B", help=f"Grid limits, over the peak load.  {_LEVELS}")
    ] = None,
    socs: Annotated[
        str | None, typer.Option(metavar="A,B", help=f"Initial states of charge.  {_LEVELS}")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Random paths a plan.  [default: 100000]")
    ] = None,
    jobs: JobsOption = None,
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rerun the paper's study, and print its Table 2."""
    from firmgrid.api.study import study as run

    with _progress_bar() as on_cell:
        found = run(
            limits=None if limits is None else _values_from(limits),
            socs=None if socs is None else _values_from(socs),
            samples=samples,
            jobs=jobs,
            overrides=overrides_from(changes),
            on_cell=on_cell,
        )
    show(found, as_json)
    raise typer.Exit(EXIT_STATUS["unproven"] if (found.cells["status"] == "failed").any() else 0)


def _vary_from(assignments: list[str]) -> dict[str, list[Any]]:
    from firmgrid.case.reading.overrides import split_assignment

    vary = {}
    for key, text in (split_assignment(item, "--vary") for item in assignments):
        if key in vary:
            raise InputError(f"--vary {key}: is given twice. List all its values in one.")
        vary[key] = _values_from(text)
    return vary


def _values_from(text: str) -> list[Any]:
    """Read a list as TOML, which may hold tables, or else as bare words between commas."""
    from firmgrid.case.reading.overrides import parse_value

    values = parse_value(f"[{text}]")
    return values if isinstance(values, list) else [parse_value(word) for word in text.split(",")]


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        yield _say_tenths
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("Solving")

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()  # Not before: workers start fastest while there is no other thread.

    try:
        yield update
    finally:
        bar.stop()


def _say_tenths(done: int, total: int) -> None:
    if done and 10 * done // total > 10 * (done - 1) // total:
        say(f"Finished {done:,} of {total:,}", aside=True)
