"""One solve, inside a worker process."""

import json
import logging
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import firmgrid
from firmgrid.reduction import Round
from firmgrid.results.disk.files import write_text
from firmgrid.server import cases
from firmgrid.server.folder import Folder, run_marker

_NICENESS = 10
_QUIET_SECONDS = 0.2


class Order(BaseModel):
    """`text` is the case as it was when the solve was asked for."""

    case: str
    text: str
    out: str
    time_limit: float


class _Progress(logging.Handler):
    """Keeps a small file up to date. As a handler, it hears when kernels are compiled."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._rounds, self._written = path, 0, 0.0

    def tell(self, **news: Any) -> None:
        self._written = time.monotonic()
        with suppress(firmgrid.InputError):
            write_text(self._path, json.dumps({"rounds": self._rounds, **news}))

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(stage="compiling")

    def on_round(self, done: Round) -> None:
        self._rounds += 1
        low, high = done.lower_bound, done.upper_bound
        gap = (high - low) / max(abs(high), abs(low)) if high else None
        if (gap is not None and gap < 1e-3) or time.monotonic() - self._written > _QUIET_SECONDS:
            self.tell(stage="searching", gap=max(gap, 0) if gap is not None and gap <= 1 else None)

    def on_day(self, day: int, days: int) -> None:
        if day == days or time.monotonic() - self._written > _QUIET_SECONDS:
            self.tell(stage="replaying", day=day, days=days)


def load_solvers() -> None:
    with suppress(AttributeError, OSError):
        # Set-points must not wait for a solve.
        os.nice(max(_NICENESS - os.nice(0), 0))
    firmgrid.solve  # noqa: B018


def solve(folder: Folder, order: Order, progress_file: Path) -> None:
    if run_marker(folder.path(order.out)):
        return  # The server was stopped just as this solve ended.
    load_solvers()
    progress = _Progress(progress_file)
    path = cases.case_path(folder, order.case)
    asked, now = cases.tables_of(order.text, order.case), cases.read_tables(folder, path)
    folder.confine(path, asked)
    undo = {key: asked.get(key) for key in asked | now if asked.get(key) != now.get(key)}
    logger = logging.getLogger("firmgrid.compiled")
    logger.setLevel(logging.INFO)
    logger.addHandler(progress)
    progress.tell(stage="reading")
    try:
        firmgrid.solve(
            order.case,
            out=order.out,
            overrides=undo,
            time_limit=order.time_limit,
            on_round=progress.on_round,
            on_day=progress.on_day,
        )
    finally:
        logger.removeHandler(progress)
