"""Turn whatever ends a command early into one message and an exit status."""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from firmgrid import memory
from firmgrid.cli.common import EXIT_STATUS, say, say_json, telling_of_compiling
from firmgrid.errors import InputError, SolverError

P = ParamSpec("P")

CANNOT_RUN, FAULT, INTERRUPTED = 2, 70, 130
_SPARE_BYTES = 4 * 2**20
"""Given back as a command fails, so that there is memory with which to say why."""


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    """For bad input, a solver's failure, a lack of memory and Ctrl-C."""

    @wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            with telling_of_compiling(), memory.reserve(_SPARE_BYTES):
                return command(*args, **kwargs)
        except (typer.Exit, typer.Abort):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if (ending := _ending(error)) is None:
                raise
        # Only now is the memory free that the command's frames held.
        raise typer.Exit(fail(*ending, as_json=bool(kwargs.get("as_json"))))

    return run


def _ending(error: BaseException) -> tuple[str, int] | None:
    if isinstance(error, KeyboardInterrupt):
        return "Stopped. Earlier results are unchanged.", INTERRUPTED
    # A library that is refused memory may raise anything at all.
    if memory.ran_out(error) or not (isinstance(error, InputError) or memory.has_room()):
        return memory.shortage_words(), CANNOT_RUN
    if isinstance(error, InputError):
        return str(error), CANNOT_RUN
    if isinstance(error, SolverError):
        advice = "Look for a very large or very small number in the case."
        return f"the solver failed: {error}. {advice}", EXIT_STATUS["unproven"]
    return None


def fail(message: str, status: int, *, as_json: bool) -> int:
    say(message if status == INTERRUPTED else f"Error: {message}", aside=True)
    if as_json:
        say_json({"error": message})
    return status


def fail_by_fault(error: Exception, *, as_json: bool) -> int:
    """Python's own status would be 1, which here says that a plan is unsafe."""
    say("".join(traceback.format_exception(error)), aside=True)
    message = f"a fault in firmgrid or its installation ({type(error).__name__}: {error})."
    return fail(message, FAULT, as_json=as_json)
