"""What one call of the benchmark works on, and where its jobs run."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tpfc.parallel import Failure
from tpfc.runs import Job, Store
from tpfc.runs.store import R
from tpfc_env import Scenario


@dataclass(frozen=True, eq=False)
class Study:
    """The settings file at ``path``, of which the rows with ``labels`` are run into ``folder``."""

    path: Path
    scenario: Scenario
    labels: frozenset[str]
    solver: str
    folder: Path
    workers: int | None
    ray: str | None
    progress: bool

    def complete(
        self, model: type[R], jobs: Iterable[Job[R]]
    ) -> tuple[dict[str, R | Failure], int]:
        """:meth:`Store.complete`, in this study's folder and on its workers."""
        store = Store(self.folder / "stored-runs", model)
        return store.complete(jobs, workers=self.workers, ray=self.ray, progress=self.progress)
