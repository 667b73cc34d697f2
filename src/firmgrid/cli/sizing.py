"""The commands `demo`, `solve` and `verify`."""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, cast

import typer

from firmgrid.cli.common import (
    EXIT_STATUS,
    VIOLATED,
    CaseArgument,
    FolderArgument,
    JsonOption,
    MethodOption,
    SeedOption,
    SetOption,
    TimeLimitOption,
    overrides_from,
    progress,
    say,
    show,
)
from firmgrid.options import SCENARIO_SAMPLES, TIME_LIMIT_SECONDS, Method
from firmgrid.reduction import Round
from firmgrid.text import number


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")] = Path(
        "firmgrid-demo"
    ),
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve, verify and report the bundled Tsukuba day."""
    with progress("Solving the Tsukuba day and testing 100,000 samples"):
        from firmgrid.api.solve import demo as run

        result = run(out=out, overrides=overrides_from(changes))
    show(result, as_json, out)
    raise typer.Exit(EXIT_STATUS[result.status])


def bill(case: CaseArgument, assignments: SetOption = None, as_json: JsonOption = False) -> None:
    """Bill the site as it stands, by month, to compare with invoices."""
    with progress("Billing"):
        from firmgrid.api.bill import bill as run

        found = run(case, overrides=overrides_from(assignments))
    show(found, as_json)


def solve(
    case: CaseArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder.  [default: CASE-result, here]"),
    ] = None,
    method: MethodOption = "auto",
    time_limit: TimeLimitOption = TIME_LIMIT_SECONDS,
    samples: Annotated[
        int | None,
        typer.Option(metavar="K", help=f"For --method scenario.  [default: {SCENARIO_SAMPLES}]"),
    ] = None,
    seed: SeedOption = 0,
    no_replay: Annotated[
        bool, typer.Option("--no-replay", help="Skip the replay without foresight.")
    ] = False,
    operated: Annotated[
        bool, typer.Option("--operated", help="Choose the sizes that are best without foresight.")
    ] = False,
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the cheapest sizes and plan that keep every limit."""
    out = out or Path(f"{case.stem}-result")
    with progress("Solving") as update:
        from firmgrid.api.solve import solve as run

        # The paper's methods are run to be watched, so their rounds stay on the screen.
        tell = update if method == "auto" else partial(say, aside=True)
        result = run(
            case,
            out=out,
            method=cast(Method, method),
            time_limit=time_limit,
            overrides=overrides_from(changes),
            samples=samples,
            seed=seed,
            on_round=_narrator(tell),
            replay=not no_replay,
            operated=operated,
            on_day=update.days,
        )
    show(result, as_json, out)
    raise typer.Exit(EXIT_STATUS[result.status])


def _narrator(tell: Callable[[str], None]) -> Callable[[Round], None]:
    numbers = count(1)
    return lambda done: tell(
        f"Round {next(numbers)}: lower bound {number(done.lower_bound)}, "
        f"violation {done.violation:.3g} ({done.label})"
    )


def verify(
    folder: FolderArgument,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Random paths.  [default: 100000; fewer for a year]"),
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Check a saved plan exactly and by Monte Carlo."""
    with progress("Checking"):
        from firmgrid.api.verify import verify as run

        verdict = run(folder, samples=samples, seed=seed)
    show(verdict, as_json)
    raise typer.Exit(0 if verdict.robust else VIOLATED)
