"""Run many calls on local processes or on Dask, so that one crash costs one call."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from firmgrid.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

MAX_JOBS = 256
_MOST_UNASKED_JOBS = 16
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Crash(RuntimeError):
    """A worker ended in the middle of a call."""


@dataclass(frozen=True)
class Pool:
    """`window` calls are handed out at a time, so that waiting ones take no memory."""

    submit: Callable[[Callable[[Any], Any], Any], Future[Any]]
    window: int

    def run(
        self, function: Callable[[T], R], tasks: Iterable[tuple[int, T]]
    ) -> Iterator[tuple[int, R | Exception]]:
        """Each numbered task's result, or what went wrong, in the order that they finish."""
        waiting = iter(tasks)
        running: dict[Future[R], int] = {}
        while True:
            for index, task in islice(waiting, self.window - len(running)):
                running[self.submit(function, task)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                try:
                    outcome: R | Exception = future.result()
                except Exception as error:
                    outcome = error
                yield running.pop(future), outcome


def require_jobs(jobs: int | None) -> None:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs: must be from 1 to {MAX_JOBS}, not {jobs}.")


@contextmanager
def local_pool(jobs: int | None) -> Iterator[Pool]:
    """`jobs` processes, by default one for each core. Each starts at its first call."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = [_Worker() for _ in range(jobs or min(cores or 1, _MOST_UNASKED_JOBS))]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def call(function: Callable[[T], R], argument: T) -> R:
        worker = idle.get()
        try:
            return worker.call(function, argument)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        yield Pool(lambda *work: threads.submit(call, *work), 2 * len(workers))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()
        threads.shutdown()
        for worker in workers:
            worker.stop()


@contextmanager
def cluster_pool(address: str, jobs: int | None) -> Iterator[Pool]:
    """The workers of a Dask scheduler, with at most `jobs` calls at a time."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run pip install ".[cluster]" in the clone of firmgrid, '
            "or leave it out to use this machine's cores."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). Give the address "
            "that `dask scheduler` prints, as tcp://HOST:PORT."
        ) from None
    with client:
        # A cluster that grows on demand may have no threads yet.
        window = jobs or max(2 * sum(client.nthreads().values()), _MOST_UNASKED_JOBS)
        yield Pool(client.get_executor(pure=False).submit, window)


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False

    def call(self, function: Callable[[T], R], argument: T) -> R:
        # Pickled twice, so that the worker can take it in without importing anything.
        message = pickle.dumps(pickle.dumps((function, argument)))
        process = self._process = self._process or _start()
        assert process.stdin and process.stdout  # noqa: PT018 (both are pipes)
        try:
            if self._retired:
                raise EOFError
            process.stdin.write(message)
            process.stdin.flush()
            result: R = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise Crash(f"its process ended with status {self.stop()}") from None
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
        with suppress(OSError), process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0 if self._retired else 1)
            process.kill()
        return process.wait()


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "firmgrid.studies.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers.
    )
