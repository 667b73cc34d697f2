"""What every command shares: options, output, progress and exit statuses."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec, Protocol

import typer

from firmgrid.errors import InputError
from firmgrid.text import printable

P = ParamSpec("P")

VIOLATED, BAD_INPUT, INTERRUPTED = 1, 2, 130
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


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    """Turn bad input and Ctrl-C into one line and an exit status."""

    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except InputError as error:
            say(f"Error: {error}", aside=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            say("Stopped. Earlier results are unchanged.", aside=True)
            raise typer.Exit(INTERRUPTED) from None

    return run


def overrides_from(assignments: list[str] | None) -> dict[str, Any]:
    from firmgrid.case.overrides import parse_value, split_assignment

    pairs = (split_assignment(text, "--set") for text in assignments or [])
    return {key: parse_value(value) for key, value in pairs}


def say(text: str, *, aside: bool = False) -> None:
    """Print plain text that cannot drive the terminal. An `aside` goes to standard error."""
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def show(answer: Printable, as_json: bool, saved_to: Path | None = None) -> None:
    """Print `answer` as JSON or as its text, then where it was saved."""
    if as_json:
        print(json.dumps(answer.to_dict(), indent=2, allow_nan=False))
    else:
        say(str(answer))
    if saved_to is not None:
        page = saved_to / "report.html"
        advice = f" Open {page}" if page.exists() else ""
        say(f"\nSaved in {saved_to}.{advice}", aside=as_json)


@contextmanager
def progress(text: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that updates a spinner on a terminal, and does nothing elsewhere."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(printable(text))) as status:
        yield lambda news: status.update(Text(printable(news)))
