"""Under a limit on memory, run the command in a copy of this process, and see how it ends.

OpenBLAS, LLVM and others do not raise an error when they are refused memory. They end the process.
"""

import ctypes
import math
import mmap
import os
import signal
import sys
import time
from collections.abc import Callable

from firmgrid import memory
from firmgrid.cli.failures import CANNOT_RUN, fail

_PR_SET_PDEATHSIG = 1
_ECHO_SECONDS = 1.0


def supervised(command: Callable[[], int], *, as_json: bool) -> int:
    """The exit status of `command`. Both processes return, and must then exit."""
    if sys.platform != "linux":
        return command()
    # Each thread of OpenBLAS reserves memory, and the matrices here are too small to share out.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    outcome = mmap.mmap(-1, 2)  # Whether the command ended in order, and its status.
    if (child := os.fork()) == 0:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        _ignore_echoes_of_ctrl_c()
        outcome[:] = bytes([True, command()])
        return outcome[1]
    signal.signal(signal.SIGINT, lambda number, _: os.kill(child, number))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if outcome[0]:
        return outcome[1]
    if -status in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        return 128 - status
    return fail(memory.shortage_words(), CANNOT_RUN, as_json=as_json)


def _ignore_echoes_of_ctrl_c() -> None:
    """A terminal signals both processes, and the parent passes its signal on."""
    last = -math.inf

    def handle(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, handle)
