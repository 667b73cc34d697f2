"""Run many calls on local processes or on Dask, so that one crash costs one call."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from firmgrid.errors import InputError
from firmgrid.studies.worker import Worker

T = TypeVar("T")
R = TypeVar("R")

MAX_JOBS = 256
_MOST_UNASKED_JOBS = 16
_CONNECT_SECONDS = 10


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
def local_pool(jobs: int | None, calls: int) -> Iterator[Pool]:
    """`jobs` processes, by default one for each core. No more start than there are `calls`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min(jobs or min(cores or 1, _MOST_UNASKED_JOBS), calls)
    workers = [Worker() for _ in range(count)]
    idle: SimpleQueue[Worker] = SimpleQueue()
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
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run pip install ".[cluster]" in the clone of firmgrid, '
            "or leave it out to use this machine's cores."
        ) from None
    try:
        get_address_host_port(address)  # A client given a malformed address hangs as it closes.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). Give the address "
            "that `dask scheduler` prints, as tcp://HOST:PORT."
        ) from None
    with client:
        # A cluster that grows on demand may have no threads yet.
        window = jobs or max(2 * sum(client.nthreads().values()), _MOST_UNASKED_JOBS)
        yield Pool(client.get_executor(pure=False).submit, window)
