"""A worker process, seen from outside: it is started, called, and replaced if it crashes."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import current_process, get_context
from typing import IO, NamedTuple, TypeVar

import highspy

from firmgrid.studies.serve import serve

T = TypeVar("T")
R = TypeVar("R")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Crash(RuntimeError):
    """A worker ended in the middle of a call."""


class _Process(NamedTuple):
    requests: IO[bytes]
    replies: IO[bytes]
    kill: Callable[[], None]
    wait: Callable[[], int | None]


class Worker:
    """Each process has a session of its own: Ctrl-C is for the parent, which then ends it."""

    def __init__(self) -> None:
        # A copy of this process needs no imports, but is safe only while no other thread runs.
        alone = sys.platform == "linux" and threading.active_count() == 1
        self._process = _fork() if alone and not current_process().daemon else None
        self._retired = False

    def call(self, function: Callable[[T], R], argument: T) -> R:
        # Pickled twice, so that the worker's listener need not import anything.
        message = pickle.dumps(pickle.dumps((function, argument)))
        process = self._process = self._process or _spawn()
        try:
            if self._retired:
                raise EOFError
            process.requests.write(message)
            process.requests.flush()
            result: R = pickle.load(process.replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = self.stop()
            # The system ends a process with signal 9 when it has no memory left.
            hint = ", perhaps for lack of memory; try fewer --jobs" if status == -9 else ""
            raise Crash(f"its process ended with status {status}{hint}") from None
        return result

    def retire(self) -> None:
        """End any call in progress, and take no more."""
        self._retired = True
        if process := self._process:
            process.kill()

    def stop(self) -> int | None:
        """End the process, and return its exit status. The next call starts another."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        for pipe in (process.requests, process.replies):
            with suppress(OSError):
                pipe.close()
        return process.wait()


def _spawn() -> _Process:
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", serve.__module__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,
    )
    assert child.stdin and child.stdout  # noqa: PT018 (both are pipes)
    return _Process(child.stdin, child.stdout, child.kill, child.wait)


def _fork() -> _Process:
    highspy.Highs.resetGlobalScheduler(True)  # Its threads would be missing from the copy.
    (inbox, requests), (replies, outbox) = os.pipe(), os.pipe()

    def run() -> None:
        os.setsid()
        os.close(requests)
        os.environ.update(_ONE_THREAD)
        serve(os.fdopen(inbox, "rb"), os.fdopen(outbox, "wb"))

    def wait() -> int | None:
        child.join()
        return child.exitcode

    child = get_context("fork").Process(target=run, daemon=True)
    child.start()
    os.close(inbox)
    os.close(outbox)
    return _Process(os.fdopen(requests, "wb"), os.fdopen(replies, "rb"), child.kill, wait)
