"""A benchmark's runs, and the value on each day that their gaps are measured from."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Literal

from tpfc.benchmark.entrants import Row
from tpfc.benchmark.record import Record
from tpfc.benchmark.scores import SAME
from tpfc.benchmark.settings import BenchmarkSettings
from tpfc.parallel import Failure
from tpfc_baselines.best_known import best_known
from tpfc_env import Headways, Scenario
from tpfc_env.arrays import Floats


@dataclass(frozen=True)
class Run:
    """One method, day and seed, with its record or else its failure."""

    row: str
    method: str
    day: str
    seed: int
    max_solves: int
    record: Record | None
    failure: Failure | None = None


@dataclass(frozen=True)
class Best:
    """The best known timetable of a day. ``stored`` is the shipped value, if there is one."""

    fingerprint: str
    objective: float
    headways_seconds: Headways | None
    source: Literal["stored", "runs"]
    stored: float | None

    def gap_percent(self, objectives: Floats) -> Floats:
        """How far above the best. As in the load weight, 1 stands in for a divisor of zero."""
        divisor = self.objective if self.objective > SAME else 1.0
        return 100 * (objectives - self.objective).clip(min=0) / divisor


def best_of_day(day: Scenario, runs: Sequence[Run]) -> Best | None:
    """The stored best, unless a run beats it. ``None`` if no feasible timetable is known."""
    known = best_known(day)
    stored = known.objective if known else None
    records = [run.record for run in runs if run.record and run.record.trace]
    found = min(records, key=lambda record: record.objective, default=None)
    if found and found.objective < (inf if stored is None else stored * (1 - SAME) - SAME**2):
        return Best(day.fingerprint, found.objective, found.headways_seconds, "runs", stored)
    if known:
        return Best(day.fingerprint, known.objective, known.headways_seconds, "stored", stored)
    return None


@dataclass(frozen=True, eq=False)
class Results:
    """Everything that a planning benchmark's tables and plots are made from.

    Attributes:
        name: That of the settings file.
        settings: Its contents.
        scenario: The line.
        rows: Each row's label, methods and budget.
        best: Each day's best known timetable, by name. A day that has ``None`` has no known
            feasible one, and is left out of every mean.
        runs: One for each method, day and seed, with its ``record`` or else its ``failure``.
        reused: How many of the runs were found stored in ``folder``.
        folder: Where the output is.
    """

    name: str
    settings: BenchmarkSettings
    scenario: Scenario
    rows: tuple[Row, ...]
    best: dict[str, Best | None]
    runs: tuple[Run, ...]
    reused: int
    folder: Path

    @property
    def failures(self) -> list[Run]:
        """The runs that gave no record."""
        return [run for run in self.runs if run.failure]

    @property
    def days(self) -> dict[str, Best]:
        """The days that count."""
        return {day: best for day, best in self.best.items() if best}

    @property
    def reference(self) -> Row | None:
        """The row that wins are counted against: the one named, or else the first of tabu."""
        named = self.settings.reference
        rows = (r for r in self.rows if (r.label == named if named else r.methods == ("tabu",)))
        return next(rows, None)

    @property
    def title(self) -> str:
        """The scenario and its days."""
        count, kind = len(self.best), self.settings.days
        if self.settings.size:
            return f"{count} {self.settings.size} {kind} line{'s' * (count > 1)}"
        days = "the nominal day" if kind == "nominal" else f"{count} {kind} day{'s' * (count > 1)}"
        return f"{self.scenario.name}, {days}"

    @property
    def note(self) -> str:
        """What a reader of any figure must know about the data."""
        return self.settings.data_note(self.scenario)

    def budgets(self, row: Row) -> list[int]:
        """The budgets that a row's runs reach.

        Args:
            row: One of ``rows``.

        Returns:
            Numbers of solves, from the settings' ``budgets``.
        """
        return [budget for budget in self.settings.budgets if budget <= row.max_solves]
