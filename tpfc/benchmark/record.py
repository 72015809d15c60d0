"""What a run of a search leaves."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from tpfc.runs import store
from tpfc_env import Headways, TracePoint
from tpfc_env.arrays import Floats
from tpfc_env.settings import Settings

Axis: TypeAlias = Literal["solves", "seconds"]


class Record(Settings):
    """What the evaluator counted. With no feasible timetable, ``trace`` is empty."""

    trace: tuple[TracePoint, ...]
    solves: int
    seconds: float
    cpu_seconds: float
    headways_seconds: Headways | None
    status: str
    solver: str

    @property
    def objective(self) -> float:
        """The best of the run, or infinity."""
        return self.trace[-1].objective if self.trace else np.inf

    def objectives(self, axis: Axis, marks: Sequence[float] | Floats) -> Floats:
        """``(marks,)``: the best objective within each mark; infinity before the first."""
        reached = np.searchsorted([getattr(point, axis) for point in self.trace], marks, "right")
        return np.array([np.inf, *(point.objective for point in self.trace)])[reached]


def read_record(path: Path) -> Record | None:
    """The record in a file of ``stored-runs/``, or ``None`` if there is none or it is damaged."""
    return store.read_record(path, Record)
