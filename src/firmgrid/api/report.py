"""`report` and `figures`."""

from pathlib import Path
from typing import TYPE_CHECKING

from firmgrid.errors import InputError
from firmgrid.operation.backtest.result import SUMMARY_FILE, Backtest
from firmgrid.reporting import REPORT_FILE, Reportable, page_of
from firmgrid.reporting.parts.page import Page
from firmgrid.reporting.parts.plots import literal
from firmgrid.reporting.render import render
from firmgrid.results import Result
from firmgrid.results.disk.files import write_text
from firmgrid.results.folder.store import MARKER
from firmgrid.studies.sweep_result import SWEEP_JSON, Sweep

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_KINDS: dict[str, type[Reportable]] = {MARKER: Result, SWEEP_JSON: Sweep, SUMMARY_FILE: Backtest}


def report(
    source: Result | Sweep | Backtest | str | Path, *, out: str | Path | None = None
) -> Path:
    """Write the HTML report of a result, a sweep or a backtest, or of its folder.

    `out` is a file ending in .html, or a folder for report.html. It defaults to the source's
    folder, or to the working directory for an object. Returns the path of the page.
    """
    page = _page(source)
    home = _folder(source) if isinstance(source, str | Path) else Path()
    path = home if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        path /= REPORT_FILE
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot be made a folder ({error.strerror}). Give --out a folder, or "
            "a file name that ends in .html."
        ) from None
    write_text(path, render(page))
    return path


def figures(source: Result | Sweep | Backtest | str | Path) -> "dict[str, Figure]":
    """The report's charts as Plotly figures, by name. Only those that apply are present.

    A result has supply, grid, soc, schedule, load, pv, prices, monte_carlo, rounds and scenarios,
    or failure if it is infeasible. An island has no grid or prices. Other assets add source_NAME
    (or sources, if they are many) and fuel_prices. Feedback adds survival, survival_by_month and
    survival_by_hour. A backtest has bills, breaches, grid, forecast, soc and schedule.
    Long runs of either add heat_map, monthly_bills, monthly_peaks, and week_grid and its like. A
    long result adds week_supply, monthly_fuel, generator_map, and monthly_supply for supply.
    A sweep has cost, capital, net_present_value, payback_years, battery, pv, size_NAME for other
    assets (or sizes, if they are many) and renewable_share, or cost_by_key_1 and so on if it is too
    large to map.
    """
    from plotly.graph_objects import Figure

    found = {}
    for chart in _page(source).charts:
        layout = chart.figure["layout"]
        # The page sets each title above its chart; a figure on its own must carry it.
        title = {"text": literal(chart.title), "x": 0, "xref": "paper", "y": 0.97, "yanchor": "top"}
        room = {"height": layout["height"] + 90, "margin": layout["margin"] | {"t": 80}}
        titled = layout | room | {"title": title, "template": "none"}
        found[chart.name] = Figure(chart.figure["data"], titled)
    return found


def _folder(source: str | Path) -> Path:
    path = Path(source)
    return path.parent if path.name in (*_KINDS, REPORT_FILE) else path


def _page(source: Reportable | str | Path) -> Page:
    if isinstance(source, Reportable):
        return page_of(source)
    if not isinstance(source, str | Path):
        raise InputError(
            f"A {type(source).__name__} has no report. Give what solve, sweep or backtest "
            "returned, or its folder."
        )
    folder = _folder(source)
    for marker, kind in _KINDS.items():
        if (folder / marker).is_file():
            return _saved_page(kind.load(folder), folder)
    trouble = f"has none of {', '.join(_KINDS)}" if folder.is_dir() else "is not a folder"
    raise InputError(f"{folder}: {trouble}. Give a folder that solve, sweep or backtest wrote.")


def _saved_page(answer: Reportable, folder: Path) -> Page:
    """A result is checked in full as it loads. The other kinds' tables may have been edited."""
    if isinstance(answer, Result):
        return page_of(answer)
    try:
        return page_of(answer)
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: its files are damaged or do not agree ({error!r}). Undo the edit, or run "
            "the sweep or backtest again."
        ) from None
