"""One call for a local pool and a Ray cluster."""

import os
import pickle
from collections.abc import Callable, Generator, Iterable
from contextlib import closing

import cloudpickle

from tpfc.parallel.cluster import run_on_ray
from tpfc.parallel.local import run_locally
from tpfc.parallel.outcome import Failure, J, Outcome, V
from tpfc_env import InputError


def local_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_jobs(
    function: Callable[[J], V],
    jobs: Iterable[J],
    *,
    workers: int | None = None,
    ray: str | None = None,
    cores_each: int = 1,
) -> Generator[Outcome[J, V], None, None]:
    """Call a function on each job, in other processes.

    A job whose worker dies is started again, so it must be safe to repeat. Closing the generator,
    or the death of this process, ends the jobs that still run.

    Args:
        function: Takes one job. It may come from a script or a notebook.
        jobs: Anything that can be pickled.
        workers: The most that run at once; by default as many as the cores allow.
        ray: The address of a Ray cluster to run on; by default they run here.
        cores_each: The cores that a job takes.

    Yields:
        Each job's outcome as it comes. A job that raises gives a failure.

    Raises:
        InputError: If a count is below 1, or the cluster cannot be joined.
    """
    for name, count in (("workers", workers), ("cores for each job", cores_each)):
        if count is not None and count < 1:
            raise InputError(f"The number of {name} is {count}. Make it 1 or more.")
    given = list(jobs)
    if not given:
        return
    # cloudpickle also carries a function from a script or a notebook.
    requests = [cloudpickle.dumps((function, job)) for job in given]
    if ray is None:
        replies = run_locally(requests, workers or max(local_cores() // cores_each, 1), cores_each)
    else:
        replies = run_on_ray(requests, ray, workers or len(requests), cores_each)
    with closing(replies):
        for number, reply in replies:
            try:
                value = reply if isinstance(reply, Failure) else pickle.loads(reply)
            except Exception as error:
                value = Failure.of(error)
            if isinstance(value, Failure):
                yield Outcome(given[number], failure=value)
            else:
                yield Outcome(given[number], value)
