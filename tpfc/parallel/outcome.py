"""How a job ends. A worker turns a job's error into data, so that any error can be sent home."""

import pickle
import traceback
from dataclasses import dataclass
from typing import Generic, TypeVar

import cloudpickle

from tpfc_env import TPFCError

J = TypeVar("J")
V = TypeVar("V")

ATTEMPTS = 3
"""How many workers may die on one job before it counts as failed."""


@dataclass(frozen=True)
class Failure:
    """Why a job gave no value.

    Attributes:
        message: What went wrong.
        details: The traceback, where the fault lies in code.
    """

    message: str
    details: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """The failure that an error means.

        Args:
            error: What the job raised.

        Returns:
            A failure, with no traceback for one of TPFC's own errors.
        """
        if isinstance(error, TPFCError):
            return cls(str(error))
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))

    @classmethod
    def of_dead_worker(cls, how: str) -> "Failure":
        """The failure of a job that has had all its attempts.

        Args:
            how: How its worker ended.

        Returns:
            A failure that says so.
        """
        return cls(f"The worker died {ATTEMPTS} times on this job ({how}).")


@dataclass(frozen=True)
class Outcome(Generic[J, V]):
    """How one job ended.

    Attributes:
        job: The job, as it was given.
        value: What the function returned, or ``None`` if it failed.
        failure: Why it failed, if it did.
    """

    job: J
    value: V | None = None
    failure: Failure | None = None


def attempt(request: bytes) -> bytes:
    """Run a pickled ``(function, job)``, and give its value or its :class:`Failure`, pickled."""
    try:
        function, job = pickle.loads(request)
        return cloudpickle.dumps(function(job))
    except (Exception, SystemExit) as error:
        return pickle.dumps(Failure.of(error))
