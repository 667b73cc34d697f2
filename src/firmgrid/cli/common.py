"""What every command shares: options, output and progress."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer
from typer.core import TyperCommand

from firmgrid.errors import InputError
from firmgrid.text import printable

VIOLATED = 1
EXIT_STATUS = {"robust": 0, "infeasible": 3, "unproven": 4}

CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).")]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the case. Repeatable."),
]
MethodOption = Annotated[str, typer.Option(metavar="NAME", help="auto, milp, nlp or scenario.")]
TimeLimitOption = Annotated[
    float, typer.Option(metavar="SECONDS", help="Then return the best safe plan known.")
]
SeedOption = Annotated[int, typer.Option(metavar="N", help="Seed of the random samples.")]


class Printable(Protocol):
    def to_dict(self) -> Mapping[str, Any]: ...


class _Once(logging.Handler):
    """Says the first thing that this process logs. Copies of it, as workers, say nothing."""

    def __init__(self) -> None:
        super().__init__()
        self._speaker: int | None = os.getpid()

    def emit(self, record: logging.LogRecord) -> None:
        if self._speaker == os.getpid():
            self._speaker = None
            say(record.getMessage(), aside=True)


@contextmanager
def telling_of_compiling() -> Iterator[None]:
    logger, handler = logging.getLogger("firmgrid.compiled"), _Once()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class Command(TyperCommand):
    """Keeps the promise of --json when the flags themselves are wrong."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # Typer does not export the class of usage errors.
            if as_json and hasattr(error, "format_message"):
                say_json({"error": error.format_message()})
            raise


def overrides_from(assignments: list[str] | None) -> dict[str, Any]:
    from firmgrid.case.reading.overrides import parse_value, split_assignment

    pairs = (split_assignment(text, "--set") for text in assignments or [])
    return {key: parse_value(value) for key, value in pairs}


def say(text: str, *, aside: bool = False) -> None:
    """Print plain text that cannot drive the terminal. An `aside` goes to standard error."""
    stream = sys.stderr if aside else sys.stdout
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    plain = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(plain, file=stream, flush=True)
    except OSError as error:
        # Python flushes again at exit, and would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # A reader that has seen enough, as `head` has, must not change the exit status.
        if not (aside or isinstance(error, BrokenPipeError)):
            raise InputError(f"standard output: cannot be written ({error.strerror}).") from None


def say_json(document: Mapping[str, Any]) -> None:
    say(json.dumps(document, indent=2, allow_nan=False))


def show(answer: Printable, as_json: bool, saved_to: Path | None = None) -> None:
    """Print `answer` as JSON or as its text, then where it was saved."""
    if as_json:
        say_json(answer.to_dict())
    else:
        say(str(answer))
    if saved_to is not None:
        page = saved_to / "report.html"
        advice = f" Open {page}" if page.exists() else ""
        say(f"\nSaved in {saved_to}.{advice}", aside=as_json)


class Progress:
    """Updates a spinner on a terminal, and does nothing elsewhere."""

    def __init__(self, show: Callable[[Any], None] | None = None) -> None:
        self._show = show

    def __call__(self, news: str) -> None:
        if self._show:
            from rich.text import Text

            self._show(Text(printable(news)))

    def days(self, done: int, total: int) -> None:
        if self._show:
            from rich.columns import Columns
            from rich.progress_bar import ProgressBar

            self._show(Columns(["Replaying", ProgressBar(total, done, 30), f"{done}/{total} days"]))


@contextmanager
def progress(text: str) -> Iterator[Progress]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield Progress()
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(printable(text))) as status:
        yield Progress(status.update)
