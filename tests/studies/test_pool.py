"""Local workers, both copied and freshly started, and Dask."""

import operator
import os
import signal
import sys
import threading
import time

import pytest

from firmgrid.errors import InputError
from firmgrid.studies.pool import cluster_pool, local_pool
from firmgrid.studies.worker import Crash


@pytest.fixture(params=[1, 2], ids=["alone", "among threads"])
def _threads(request, monkeypatch):
    if request.param > 1:
        monkeypatch.setattr(threading, "active_count", lambda: request.param)


@pytest.mark.usefixtures("_threads")
def test_results_keep_their_numbers_and_a_crash_costs_one_call():
    with local_pool(2, calls=5) as pool:
        assert dict(pool.run(abs, enumerate([-3, 1, -4, 1, -5]))) == {0: 3, 1: 1, 2: 4, 3: 1, 4: 5}
        # A window that changes size is ignored by default; SIGKILL is not.
        signals = [signal.SIGWINCH, signal.SIGKILL, signal.SIGWINCH, signal.SIGWINCH]
        outcomes = dict(pool.run(signal.raise_signal, enumerate(signals)))
    assert isinstance(outcomes.pop(1), Crash)
    assert outcomes == {0: None, 2: None, 3: None}


@pytest.mark.usefixtures("_threads")
def test_what_a_worker_prints_stays_out_of_standard_output(capfd):
    with local_pool(1, calls=1) as pool:
        assert dict(pool.run(os.system, [(0, "echo noise")])) == {0: 0}
        assert dict(pool.run(os.getenv, [(0, "OMP_NUM_THREADS")])) == {0: "1"}
    assert capfd.readouterr() == ("", "noise\n")


@pytest.mark.usefixtures("_threads")
def test_leaving_the_pool_ends_a_call_in_progress():
    with local_pool(1, calls=1) as pool:
        pid = pool.submit(operator.call, os.getpid).result()
        sleeping = pool.submit(time.sleep, 3600)
    assert sleeping.cancelled() or isinstance(sleeping.exception(), Crash)
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(InputError, match=r'pip install "firmgrid\[cluster\]"'),
        cluster_pool("x", None),
    ):
        pass
