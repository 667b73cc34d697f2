"""Run many calls on local processes or on Dask, so that one crash costs one call."""

import logging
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
_WATCH_SECONDS = 1


@dataclass(frozen=True)
class Pool:
    """`window` calls are handed out at a time, so that waiting ones take no memory.

    `require_alive` is given the calls in hand, and raises if the pool as a whole is lost.
    """

    submit: Callable[[Callable[[Any], Any], Any], Future[Any]]
    window: int
    require_alive: Callable[[Iterable[Future[Any]]], None] = lambda _: None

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
            done = wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done
            for future in (future for future in done if not future.cancelled()):
                try:
                    outcome: R | Exception = future.result()
                except Exception as error:
                    outcome = error
                yield running.pop(future), outcome
            self.require_alive(running)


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
            '--scheduler needs Dask. Run pip install "firmgrid[cluster]", '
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
    lost = InputError(
        f"--scheduler: lost the Dask scheduler at {address}. Start it again and repeat the "
        "command; a sweep with a folder resumes after its finished cells."
    )

    def require_alive(running: Iterable[Future[Any]]) -> None:
        # Dask cancels every call when it loses touch, even if it then finds the scheduler again.
        if not _is_connected(client) or any(future.cancelled() for future in running):
            raise lost

    with _closing(client):
        try:
            # A cluster that grows on demand may have no threads yet.
            window = jobs or max(2 * sum(client.nthreads().values()), _MOST_UNASKED_JOBS)
            yield Pool(client.get_executor(pure=False).submit, window, require_alive)
        except Exception:
            if _is_connected(client):
                raise
            raise lost from None


@contextmanager
def _closing(client: Any) -> Iterator[None]:
    """A client that has lost its scheduler logs a traceback as it closes."""
    logger = logging.getLogger("distributed.client")
    try:
        yield
    finally:
        was_disabled, logger.disabled = logger.disabled, True
        try:
            client.close()
        finally:
            logger.disabled = was_disabled


def _is_connected(client: Any) -> bool:
    stream = client.scheduler_comm
    return client.status == "running" and stream is not None and not stream.closed()
