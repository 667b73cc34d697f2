"""The HTML report and its figures. Each kind of answer becomes a `Page`, drawn by one template."""

from pathlib import Path

from firmgrid.operation.backtest.result import Backtest
from firmgrid.reporting.backtest.page import backtest_page
from firmgrid.reporting.parts.page import Page
from firmgrid.reporting.render import render
from firmgrid.reporting.result.page import result_page
from firmgrid.reporting.sweep.page import sweep_page
from firmgrid.results import Result
from firmgrid.results.disk.files import write_text
from firmgrid.studies.sweep_result import Sweep

REPORT_FILE = "report.html"

Reportable = Result | Sweep | Backtest


def page_of(answer: Reportable) -> Page:
    if isinstance(answer, Sweep):
        return sweep_page(answer)
    if isinstance(answer, Backtest):
        return backtest_page(answer)
    return result_page(answer)


def write_report(answer: Reportable, folder: Path) -> None:
    """Write report.html, whole or not at all, into a folder that exists."""
    write_text(folder / REPORT_FILE, render(page_of(answer)))
