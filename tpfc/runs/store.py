"""Jobs, and the folder that keeps their records. One file a run, so that a kill spoils no other."""

import json
import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, TypeVar

from tqdm import tqdm

from tpfc.parallel import Failure, run_jobs
from tpfc.runs.digests import digest
from tpfc_env.files import write_text
from tpfc_env.formats import check_format
from tpfc_env.settings import Settings

logger = logging.getLogger(__name__)

FORMAT = 1
"""Of a stored run."""

R = TypeVar("R", bound=Settings)


@dataclass(frozen=True, eq=False)
class Job(Generic[R]):
    """Work whose record can be stored.

    Attributes:
        name: What a message calls it.
        day: The day or scenario that a message names.
        description: All that decides the outcome, as plain values: see :func:`executed`.
        do: Does the work. It is sent to a worker, and must be safe to repeat.
    """

    name: str
    day: str
    description: Mapping[str, object]
    do: Callable[[], R]

    @cached_property
    def key(self) -> str:
        """The digest of the description. Jobs with one key are done once."""
        return digest(self.description)


@dataclass(frozen=True)
class Store(Generic[R]):
    """A folder of finished runs.

    Attributes:
        folder: It is made when the first job is done.
        model: The type of the records.
    """

    folder: Path
    model: type[R]

    def stored(self, jobs: Iterable[Job[R]]) -> dict[str, R]:
        """The records that some jobs already have. A damaged one counts as none.

        Args:
            jobs: The jobs to look for.

        Returns:
            Their records, by the jobs' keys.

        Raises:
            InputError: If a record is of a later format.
        """
        records = {job.key: read_record(self._path(job), self.model) for job in jobs}
        return {key: record for key, record in records.items() if record is not None}

    def write(self, job: Job[R], record: R) -> None:
        """Store a record, with what it is a run of for anyone who opens the file.

        Args:
            job: What was done.
            record: What it left.
        """
        stored = {"format": FORMAT, "run": job.description, "record": record.model_dump()}
        write_text(self._path(job), json.dumps(stored, default=str) + "\n")

    def complete(
        self,
        jobs: Iterable[Job[R]],
        *,
        workers: int | None = None,
        ray: str | None = None,
        progress: bool = False,
    ) -> tuple[dict[str, R | Failure], int]:
        """Do the jobs that have no record yet, and store each as it ends. No failure is stored.

        Args:
            jobs: In the order in which they are to start.
            workers: How many run at once; by default one for each core.
            ray: The address of a Ray cluster to run them on.
            progress: Whether to show a bar on standard error.

        Returns:
            Each job's record or failure by key, and how many of the jobs were found stored.

        Raises:
            InputError: If the folder cannot be written to, or holds a record of a later format.
        """
        # Written first, so that a folder that cannot be written to costs no run.
        notice = "A file for each finished run. Delete one to do it again.\n"
        write_text(self.folder / "README.txt", notice)
        jobs = list(jobs)
        done: dict[str, R | Failure] = {**self.stored(jobs)}
        reused = sum(job.key in done for job in jobs)
        waiting = {job.key: job for job in jobs if job.key not in done}
        faults = Counter[tuple[str, str]]()
        with (
            closing(run_jobs(_do, waiting.values(), workers=workers, ray=ray)) as outcomes,
            _bar(len(done), len(waiting), progress) as bar,
        ):
            for outcome in outcomes:
                job = outcome.job
                if outcome.value is not None:
                    self.write(job, outcome.value)
                    done[job.key] = outcome.value
                elif failure := outcome.failure:
                    done[job.key] = failure
                    faults[job.name, failure.message] += 1
                    if faults[job.name, failure.message] == 1:
                        bar.clear()
                        logger.warning(
                            "A run of '%s' failed on %s: %s", job.name, job.day, failure.message
                        )
                bar.update()
        return done, reused

    def _path(self, job: Job[R]) -> Path:
        return self.folder / f"{job.key}.json"


def read_record(path: Path, model: type[R]) -> R | None:
    """The record in a stored run's file, or ``None`` if there is none or it is damaged."""
    try:
        stored = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, TypeError, ValueError, RecursionError):
        stored = {}
    check_format(path, stored.get("format"), FORMAT)
    try:
        return model.model_validate(stored.get("record"))
    except ValueError:
        logger.warning("%s is damaged, so that run is done again.", path)
        return None


def _do(job: Job[R]) -> R:
    return job.do()


def _bar(done: int, waiting: int, shown: bool) -> tqdm:
    return tqdm(
        total=done + waiting,
        initial=done,
        unit="run",
        smoothing=0,
        mininterval=0.2 if sys.stderr.isatty() else 30,
        maxinterval=60,
        disable=not (shown and waiting),
    )
