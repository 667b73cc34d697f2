"""The inside of a worker process: run pickled calls from one pipe, and answer on another.

As a program of its own it never imports the user's script, which `multiprocessing` would.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import IO, NoReturn

import highspy


def serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    os.dup2(2, 1)  # What a solver prints must not land among the results.
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    _use_one_thread()
    while True:
        function, argument = pickle.loads(calls.get())
        pickle.dump(function(argument), replies)
        replies.flush()


def _listen(requests: IO[bytes], calls: SimpleQueue[bytes]) -> None:
    """Requests end when the parent does, however it ends. Stop then, even within a call."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        os._exit(0)


def _use_one_thread() -> None:
    """The first run of HiGHS sets the number of threads for all that follow."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.run()


if __name__ == "__main__":
    try:
        serve(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"))
    finally:
        os._exit(1)  # An orderly exit would wait for the listener.
