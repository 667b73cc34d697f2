"""Size and run a microgrid, on the grid or as an island, with proof.

The manual's api.md describes the public names, and `firmgrid --help` says where the manual is.
Each name loads at its first use, so the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from firmgrid.errors import InputError

if TYPE_CHECKING:
    from firmgrid.api.backtest import backtest
    from firmgrid.api.bill import bill
    from firmgrid.api.init import init
    from firmgrid.api.inspect import inspect
    from firmgrid.api.report import figures, report
    from firmgrid.api.schedule import schedule
    from firmgrid.api.solve import demo, solve
    from firmgrid.api.study import study
    from firmgrid.api.sweep import sweep
    from firmgrid.api.verify import verify
    from firmgrid.operation.backtest.result import Backtest
    from firmgrid.operation.schedule.result import Schedule
    from firmgrid.operation.schedule.set_points import SetPoint, set_point
    from firmgrid.results import Result
    from firmgrid.results.statement import Bill
    from firmgrid.results.verdict import Verdict
    from firmgrid.series.inspection import Inspection
    from firmgrid.server.run import serve
    from firmgrid.starter import Starter
    from firmgrid.studies.study_result import Study
    from firmgrid.studies.sweep_result import Sweep

_HOMES = {
    "Backtest": "operation.backtest.result",
    "Bill": "results.statement",
    "Inspection": "series.inspection",
    "Result": "results",
    "Schedule": "operation.schedule.result",
    "SetPoint": "operation.schedule.set_points",
    "Starter": "starter",
    "Study": "studies.study_result",
    "Sweep": "studies.sweep_result",
    "Verdict": "results.verdict",
    "backtest": "api.backtest",
    "bill": "api.bill",
    "demo": "api.solve",
    "figures": "api.report",
    "init": "api.init",
    "inspect": "api.inspect",
    "report": "api.report",
    "schedule": "api.schedule",
    "serve": "server.run",
    "set_point": "operation.schedule.set_points",
    "solve": "api.solve",
    "study": "api.study",
    "sweep": "api.sweep",
    "verify": "api.verify",
}

__all__ = [
    "Backtest",
    "Bill",
    "InputError",
    "Inspection",
    "Result",
    "Schedule",
    "SetPoint",
    "Starter",
    "Study",
    "Sweep",
    "Verdict",
    "backtest",
    "bill",
    "demo",
    "figures",
    "init",
    "inspect",
    "report",
    "schedule",
    "serve",
    "set_point",
    "solve",
    "study",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'firmgrid' has no attribute {name!r}")
    return getattr(import_module(f"firmgrid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
