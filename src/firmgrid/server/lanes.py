"""Work done in worker processes, through a bounded queue."""

import os
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from firmgrid import memory
from firmgrid.errors import InputError, SolverError
from firmgrid.server.refusal import Refusal
from firmgrid.studies.worker import Crash, Worker

MAX_WAITING = 16
CANCELLED = 409


@dataclass(eq=False)
class Job:
    """`task` must pickle. `answer` gets its value, or a `Refusal`."""

    task: Callable[[], Any]
    answer: Future[Any] = field(default_factory=Future)
    began: float | None = None
    worker: Worker | None = None
    cancelled: bool = False

    def __post_init__(self) -> None:
        # A client that goes away cancels what it awaits, which must not reach this future.
        self.answer.set_running_or_notify_cancel()


class Lane:
    """Jobs take turns on `workers` processes, which start in `root` when first needed."""

    def __init__(self, root: Path, workers: int = 1) -> None:
        self._root, self._used, self._closed = root, False, False
        self._waiting: deque[Job] = deque()
        self._running: set[Job] = set()
        self._idle: list[Worker] = []
        self._changed = threading.Condition()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def submit(self, task: Callable[[], Any], *, bounded: bool = True) -> Job:
        with self._changed:
            if bounded and len(self._waiting) >= MAX_WAITING:
                raise Refusal(f"{MAX_WAITING} jobs are waiting already. Try again soon.", 429)
            self._waiting.append(job := Job(task))
            self._used = True
            self._changed.notify()
        return job

    def warm_up(self, task: Callable[[], Any]) -> None:
        """Start a worker on `task` while the user is still busy, unless one has started."""
        if not self._used:
            self.submit(task)

    def cancel(self, job: Job) -> None:
        with self._changed:
            job.cancelled = True
            if job.worker:
                job.worker.retire()
            if waited := job in self._waiting:
                self._waiting.remove(job)
        if waited:
            job.answer.set_exception(Refusal("Cancelled.", CANCELLED))

    def close(self) -> None:
        with self._changed:
            self._closed, jobs = True, [*self._waiting, *self._running]
            self._changed.notify_all()
        for job in jobs:
            self.cancel(job)
        for thread in self._threads:
            thread.join()
        for worker in self._idle:
            worker.stop()

    def _work(self) -> None:
        while (job := self._take()) and (worker := job.worker):
            try:
                status, value = worker.call(partial(_attempt, self._root), job.task)
            except (Crash, OSError):
                status, value = 500, "The worker process ended, perhaps for lack of memory."
            with self._changed:
                job.worker = None
                self._running.remove(job)
                if job.cancelled:
                    worker.stop()
                else:
                    self._idle.append(worker)
            if status == 200:
                job.answer.set_result(value)
            else:
                stopped = Refusal("Cancelled.", CANCELLED)
                job.answer.set_exception(stopped if job.cancelled else Refusal(value, status))

    def _take(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if self._closed:
                return None
            job = self._waiting.popleft()
            # The worker that was used last has its libraries loaded.
            job.began, job.worker = time.monotonic(), self._idle.pop() if self._idle else Worker()
            self._running.add(job)
            return job


def _attempt(root: Path, task: Callable[[], Any]) -> tuple[int, Any]:
    """In the worker: an HTTP status, with the value or the message."""
    try:
        # So that messages and results name files as the command line does in that folder.
        os.chdir(root)
        return 200, task()
    except InputError as error:
        return getattr(error, "status", 422), str(error)
    except SolverError as error:
        return 422, f"The solver failed: {error}. Look for a very large or very small number."
    except Exception as error:
        if memory.ran_out(error):
            return 500, memory.shortage_words()
        traceback.print_exc()
        return 500, f"A fault in firmgrid or its installation ({type(error).__name__}: {error})."
