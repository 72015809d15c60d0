"""A live benchmark's runs, and their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean

from tpfc.benchmark.entrants import Entrant
from tpfc.benchmark.live.job import LiveRecord
from tpfc.benchmark.scores import Score, Scores
from tpfc.benchmark.settings import LiveBenchmarkSettings
from tpfc.controllers import HINDSIGHT
from tpfc.parallel import Failure
from tpfc_env import Scenario


@dataclass(frozen=True)
class LiveRun:
    """One controller on one day of a kind, with its record or else its failure."""

    row: str
    method: str
    kind: str
    day: str
    record: LiveRecord | None = None
    failure: Failure | None = None


@dataclass(frozen=True, eq=False)
class LiveResults:
    """Everything that a live benchmark's tables and plots are made from.

    Attributes:
        name: That of the settings file.
        settings: Its contents.
        scenario: The line.
        told: What the controllers were told, in a sentence.
        rows: The entrants of each row, by its label.
        runs: One for each day and entrant.
        reused: How many of the runs were found stored in ``folder``.
        folder: Where the output is.
    """

    name: str
    settings: LiveBenchmarkSettings
    scenario: Scenario
    told: str
    rows: dict[str, tuple[Entrant, ...]]
    runs: tuple[LiveRun, ...]
    reused: int
    folder: Path

    @property
    def failures(self) -> list[LiveRun]:
        """The runs that gave no record."""
        return [run for run in self.runs if run.failure]

    @property
    def note(self) -> str:
        """What a reader of any figure must know about the data."""
        return f"{self.settings.data_note(self.scenario)} {self.told}".strip()

    @cached_property
    def scores(self) -> dict[str, Scores]:
        """The costs by kind of day, with their means, worst tenths and paired differences."""
        return {kind: self._scores(kind) for kind in dict.fromkeys(run.kind for run in self.runs)}

    def _scores(self, kind: str) -> Scores:
        runs = [run for run in self.runs if run.kind == kind]
        records: dict[str, dict[str, list[LiveRecord | None]]] = {}
        for run in runs:
            records.setdefault(run.row, {}).setdefault(run.method, []).append(run.record)
        days, split = tuple(dict.fromkeys(run.day for run in runs)), self.settings.days
        which = split if split == "measured" else f"{kind} {split}"
        return Scores(
            task="live",
            title=f"{self.scenario.name}, {len(days)} {which} day{'s' * (len(days) > 1)}",
            note=self.note,
            days=days,
            rows={label: live_score(by_method) for label, by_method in records.items()},
            reference=self.settings.reference or next(iter(self.rows)),
            confidence=self.settings.confidence,
            resamples=self.settings.resamples,
        )


def live_score(records: Mapping[str, Sequence[LiveRecord | None]]) -> Score:
    """A row, from each of its controllers' records day by day."""
    seconds = [s for line in records.values() for r in line if r for s in r.decision_cpu_seconds]
    return Score(
        values=tuple(tuple(r.cost if r else None for r in line) for line in records.values()),
        runs=tuple(records),
        cpu_seconds=fmean(seconds) if seconds else None,
        slowest_cpu_seconds=max(seconds, default=None),
        yardstick=HINDSIGHT in records,
    )
