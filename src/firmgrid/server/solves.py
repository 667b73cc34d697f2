"""Solves that were asked for. Each is noted on disk until it ends, so a restart takes it up."""

import glob
import json
import os
import shutil
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from firmgrid.errors import InputError
from firmgrid.server import cases
from firmgrid.server.folder import Folder, run_marker, vacant
from firmgrid.server.lanes import CANCELLED, Job, Lane
from firmgrid.server.refusal import Refusal, fault
from firmgrid.server.solve_task import Order, load_solvers, solve

_ENDED_KEPT = 50


@dataclass(frozen=True)
class _Solve:
    order: Order
    note: Path
    held: IO[str]
    """The note, locked, so that a second server in this folder leaves it alone."""
    job: Job


class Solves:
    def __init__(self, folder: Folder, workers: int) -> None:
        self._folder, self._lane = folder, Lane(folder.root, workers)
        self._known: dict[str, _Solve] = {}
        self._lock, self._closing = threading.RLock(), False

    def submit(self, case: str, time_limit: float) -> str:
        path = cases.case_path(self._folder, case)
        text = cases.checked_text(self._folder, path)
        self._folder.state().mkdir(exist_ok=True)
        with self._lock:
            promised = {self._folder.root / one.order.out for one in self._unfinished()}
            out = vacant(
                path.with_name(f"{path.stem}-result"),
                taken=lambda option: option in promised or os.path.lexists(option),
            )
            order = Order(case=case, text=text, out=self._folder.name(out), time_limit=time_limit)
            note = self._folder.state() / f"{time.time_ns():x}{uuid.uuid4().hex[:6]}.solve"
            held = note.open("x", encoding="utf-8")
            try:
                _claim(held)
                print(order.model_dump_json(), file=held, flush=True)
                self._queue(order, note, held, bounded=True)
            except (Refusal, OSError):
                held.close()
                note.unlink()
                raise
        return note.stem

    def resume(self) -> None:
        """Queue again what an earlier server left unfinished."""
        for note in sorted(self._folder.state().glob("*.solve")):
            if note.is_symlink() or not note.is_file():
                continue
            if not _claim(held := note.open(encoding="utf-8")):
                held.close()
                continue
            try:
                order = Order.model_validate_json(held.read())
                self._remove_drafts(order)
            except ValueError:
                held.close()
                note.unlink()
                continue
            self._queue(order, note, held, bounded=False)

    def warm_up(self) -> None:
        self._lane.warm_up(load_solvers)

    def cancel(self, name: str) -> None:
        self._lane.cancel(self._find(name).job)

    def close(self) -> None:
        self._closing = True
        self._lane.close()

    def unfinished(self) -> list[dict[str, Any]]:
        return [self.view(one.note.stem) for one in self._unfinished()]

    def view(self, name: str) -> dict[str, Any]:
        one = self._find(name)
        job, order = one.job, one.order
        view = {"id": name, "case": order.case, "run": order.out, "time_limit": order.time_limit}
        if not job.answer.done():
            if job.began is None:
                return view | {"state": "waiting"}
            news = _news(_progress_file(one.note))
            return view | news | {"state": "running", "seconds": time.monotonic() - job.began}
        error = job.answer.exception()
        # A cancel may come after the folder is whole.
        if error is None or run_marker(self._folder.root / order.out):
            return view | {"state": "done"}
        if getattr(error, "status", None) == CANCELLED:
            return view | {"state": "cancelled"}
        return view | {"state": "failed", "fault": fault(str(error))}

    def _unfinished(self) -> list[_Solve]:
        with self._lock:
            return [one for one in self._known.values() if not one.job.answer.done()]

    def _find(self, name: str) -> _Solve:
        if (found := self._known.get(name)) is None:
            raise Refusal("That solve is over. If it finished, it is among the runs.", 404)
        return found

    def _queue(self, order: Order, note: Path, held: IO[str], bounded: bool) -> None:
        progress = _progress_file(note)
        progress.unlink(missing_ok=True)
        job = self._lane.submit(partial(solve, self._folder, order, progress), bounded=bounded)
        with self._lock:
            self._known[note.stem] = one = _Solve(order, note, held, job)
            ended = [name for name, old in self._known.items() if old.job.answer.done()]
            for name in ended[:-_ENDED_KEPT]:
                del self._known[name]
        job.answer.add_done_callback(lambda _: self._tidy(one))

    def _tidy(self, one: _Solve) -> None:
        with suppress(OSError, InputError), one.held:
            if not self._closing:
                one.note.unlink()
            _progress_file(one.note).unlink(missing_ok=True)
            self._remove_drafts(one.order)

    def _remove_drafts(self, order: Order) -> None:
        """What a killed worker had written of its folder."""
        out = self._folder.path(order.out)
        for draft in out.parent.glob(f".{glob.escape(out.name)}.{'[0-9a-f]' * 8}"):
            shutil.rmtree(draft, ignore_errors=True)


def _progress_file(note: Path) -> Path:
    return note.with_suffix(".progress")


def _news(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError):
        return {}


def _claim(note: IO[str]) -> bool:
    """False if another process holds it. Where the system has no locks, none does."""
    try:
        import fcntl

        fcntl.flock(note, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True
