"""A worker process: it runs pickled calls from standard input, and pickles their results.

It is a program of its own, so it never imports the user's script, as `multiprocessing` would.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue

import highspy


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not land among the results.
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    _use_one_thread()
    while True:
        function, argument = pickle.loads(calls.get())
        pickle.dump(function(argument), replies)
        replies.flush()


def _listen(calls: SimpleQueue[bytes]) -> None:
    """Input ends when the parent does, however it ends. Stop then, even within a call."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _use_one_thread() -> None:
    """The first run of HiGHS sets the number of threads for all that follow."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.run()


if __name__ == "__main__":
    main()
