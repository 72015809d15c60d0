"""The loop of a local worker process."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

from tpfc.parallel.outcome import attempt

GRACE_SECONDS = 5
"""What a job has to save its work, after the ``KeyboardInterrupt`` that tells it to end."""


def serve() -> None:
    """Answer requests from standard input on standard output, until the parent goes."""
    # The pipes move out of the job's way: what it prints goes to standard error.
    requests, replies = os.dup(0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        # A job's own child must not hold the pipe open, or this worker's death would go unseen.
        os.register_at_fork(after_in_child=replies.close)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` has it ignored
    inbox: SimpleQueue[bytes] = SimpleQueue()
    with suppress(KeyboardInterrupt, BrokenPipeError), replies:
        threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
        while True:
            pickle.dump(attempt(inbox.get()), replies)
            replies.flush()


def _listen(requests: int, inbox: SimpleQueue[bytes]) -> None:
    """Pass requests on. The pipe closes when the parent ends in any way, SIGKILL included."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), open(requests, "rb") as pipe:
        while True:
            inbox.put(pickle.load(pipe))
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)  # there `os.kill` ends the process, with nothing saved
    else:
        os.kill(os.getpid(), signal.SIGINT)  # to the process, so that its main thread wakes
    time.sleep(GRACE_SECONDS)
    os._exit(1)
