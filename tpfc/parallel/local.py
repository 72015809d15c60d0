"""A pool of local processes.

The standard library's pools do not serve: one crash breaks or hangs them, their workers outlive
a killed parent, and they run the user's script again in each worker.
"""

import json
import os
import pickle
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from tpfc.parallel.outcome import ATTEMPTS, Failure
from tpfc.parallel.worker import GRACE_SECONDS

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
    "from tpfc.parallel.worker import serve; serve()"
)
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Worker:
    """A process that answers one request at a time, and ends when its input closes."""

    def __init__(self, cores: int) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_THREAD_LIMITS, str(cores)) | dict(os.environ),
            # Ctrl-C goes to the parent alone, which ends the workers. Windows has no sessions.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout

    def ask(self, request: bytes) -> bytes | None:
        """The reply, or ``None`` if the process died first."""
        try:
            pickle.dump(request, self._requests)
            self._requests.flush()
            return pickle.load(self._replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return None

    def dismiss(self) -> None:
        """Tell the process to end."""
        with suppress(OSError):
            self._requests.close()

    def end(self) -> int:
        """End the process, and give its exit status."""
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(GRACE_SECONDS + 1)
        self._process.kill()
        self._replies.close()
        return self._process.wait()


def run_locally(
    requests: Sequence[bytes], workers: int, cores_each: int
) -> Generator[tuple[int, bytes | Failure], None, None]:
    """Each request's number and reply, in the order in which they finish."""
    waiting, deaths = deque(range(len(requests))), Counter[int]()
    alive: list[_Worker] = []
    idle: list[_Worker] = []
    busy: dict[Future[bytes | None], tuple[int, _Worker]] = {}
    with ThreadPoolExecutor(workers) as threads:
        try:
            while waiting or busy:
                while waiting and len(busy) < workers:
                    if not idle:
                        alive.append(_Worker(cores_each))
                        idle.append(alive[-1])
                    number, worker = waiting.popleft(), idle.pop()
                    busy[threads.submit(worker.ask, requests[number])] = number, worker
                # Without a timeout, Windows would not let Ctrl-C through.
                for future in wait(busy, timeout=1, return_when=FIRST_COMPLETED).done:
                    number, worker = busy.pop(future)
                    if (reply := future.result()) is not None:
                        idle.append(worker)
                        yield number, reply
                        continue
                    alive.remove(worker)
                    status = worker.end()
                    deaths[number] += 1
                    if deaths[number] < ATTEMPTS:
                        waiting.appendleft(number)
                    else:
                        how = f"signal {-status}" if status < 0 else f"exit status {status}"
                        yield number, Failure.of_dead_worker(how)
        finally:
            for worker in alive:
                worker.dismiss()
            for worker in alive:
                worker.end()
