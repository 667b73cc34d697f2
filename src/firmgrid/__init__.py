"""Size and schedule PV and a battery behind a limited grid connection, with proof.

docs/api.md describes the public names. Each loads at its first use, so the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from firmgrid.errors import InputError

if TYPE_CHECKING:
    from firmgrid.api.init import init
    from firmgrid.api.inspect import inspect
    from firmgrid.api.report import figures, report
    from firmgrid.api.solve import demo, solve
    from firmgrid.api.verify import verify
    from firmgrid.results import Result
    from firmgrid.results.verdict import Verdict
    from firmgrid.series.inspection import Inspection
    from firmgrid.starter import Starter

_HOMES = {
    "Inspection": "series.inspection",
    "Result": "results",
    "Starter": "starter",
    "Verdict": "results.verdict",
    "demo": "api.solve",
    "figures": "api.report",
    "init": "api.init",
    "inspect": "api.inspect",
    "report": "api.report",
    "solve": "api.solve",
    "verify": "api.verify",
}

__all__ = [
    "InputError",
    "Inspection",
    "Result",
    "Starter",
    "Verdict",
    "demo",
    "figures",
    "init",
    "inspect",
    "report",
    "solve",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'firmgrid' has no attribute {name!r}")
    return getattr(import_module(f"firmgrid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
