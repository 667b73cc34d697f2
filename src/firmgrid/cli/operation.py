"""The commands `schedule` and `backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from firmgrid.cli.common import (
    EXIT_STATUS,
    CaseArgument,
    JsonOption,
    SetOption,
    overrides_from,
    progress,
    show,
)
from firmgrid.options import COVERAGE, PLAN_HOURS

SizesOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Take the sizes from this result of `solve`.")
]
CoverageOption = Annotated[
    float, typer.Option(metavar="SHARE", help="Of steps that ranges made from history hold.")
]


def schedule(
    case: CaseArgument,
    soc: Annotated[float, typer.Option(metavar="X", help="Measured state of charge, 0 to 1.")],
    start: Annotated[
        str, typer.Option(metavar="TIME", help='Such as "2025-03-30 06:00" (local), or now.')
    ],
    hours: Annotated[float, typer.Option(metavar="H", help="How long to plan.")] = PLAN_HOURS,
    sizes: SizesOption = None,
    coverage: CoverageOption = COVERAGE,
    peak_kw: Annotated[
        list[float] | None,
        typer.Option(metavar="KW", help="The month's peak so far; once for each demand charge."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the plan here.")] = None,
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan the next hours for an installed system."""
    with progress("Planning"):
        from firmgrid.api.schedule import schedule as run

        plan = run(
            case,
            soc=soc,
            start=start,
            hours=hours,
            sizes=sizes,
            coverage=coverage,
            peak_kw=peak_kw or (),
            overrides=overrides_from(changes),
            out=out,
        )
    show(plan, as_json, out)
    # A partial cover or a least breach is still the action to take, so scripts must not stop.
    raise typer.Exit(EXIT_STATUS.get(plan.status, 0))


def backtest(
    case: CaseArgument,
    sizes: SizesOption = None,
    coverage: CoverageOption = COVERAGE,
    replan_hours: Annotated[
        float | None,
        typer.Option(metavar="H", help="Time between plans.  [default: 3; 24 in open loop]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder.  [default: CASE-backtest, here]"),
    ] = None,
    changes: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay the case's window with past data only."""
    out = out or Path(f"{case.stem}-backtest")
    with progress("Replaying") as update:
        from firmgrid.api.backtest import backtest as run

        result = run(
            case,
            sizes=sizes,
            coverage=coverage,
            replan_hours=replan_hours,
            on_day=update.days,
            overrides=overrides_from(changes),
            out=out,
        )
    show(result, as_json, out)
