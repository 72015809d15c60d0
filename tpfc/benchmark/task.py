"""What a task brings to the benchmark, and the running and scoring that it gets in return."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from tpfc.benchmark.entrants import Entrant, Row
from tpfc.benchmark.job import Case, measure, run_job
from tpfc.benchmark.scores import Score, Scores
from tpfc.benchmark.settings import CommonSettings
from tpfc.benchmark.text import Page
from tpfc.parallel import Failure
from tpfc.runs import Job, Store
from tpfc_baselines import Budget
from tpfc_env.settings import Settings

S = TypeVar("S", bound=CommonSettings)

Csv: TypeAlias = tuple[str, Iterable[Mapping[str, object]]]
"""The names of the columns, between spaces, and each line's cells by those names."""


@dataclass(frozen=True)
class Task(Generic[S]):
    """A task is listed in ``settings.TASKS``, and has its defaults in ``configs/benchmark.toml``.

    Attributes:
        settings: The keys of its settings file.
        cases: Its days or lines, each of which runs an entrant.
        entrant: Checks a row's method and settings. Paths start from the given folder.
        results: Has the study run the rows on the cases, and measures the runs.
        page: Its tables and notes.
        files: Its CSV files, by name.
        figures: Its plots, each with a name.
        run_columns: Those that name a run in a CSV file.
    """

    settings: type[S]
    cases: Callable[["Study[S]"], Sequence[Any]]
    entrant: Callable[[str, dict[str, Any], Path], Entrant]
    results: Callable[["Study[S]", Sequence[Row], Sequence[Any]], Any]
    page: Callable[[Any], Page]
    files: Callable[[Any], dict[str, Csv]]
    figures: Callable[[Any], Iterable[tuple[str, Any]]]
    run_columns: str


@dataclass(frozen=True)
class Run:
    """One entrant, day and seed, with its record or else its failure."""

    row: str
    method: str
    day: str
    seed: int = 0
    max_solves: int = 0
    record: Any = None
    failure: Failure | None = None
    kind: str = ""

    @property
    def name(self) -> str:
        """What it shares with its like on the other days."""
        return self.method + f", seed {self.seed}" * bool(self.max_solves)

    @property
    def cells(self) -> dict[str, object]:
        """Its fields, and those of its record or failure, for a CSV file."""
        ended = vars(self.failure) | {"status": "failed"} if self.failure else dict(self.record)
        return vars(self) | {"label": self.row} | ended


@dataclass(frozen=True, eq=False)
class Study(Generic[S]):
    """The settings from ``path``, run into ``folder``; with none, here and not stored."""

    path: Path
    settings: S
    scenario: Any  # for regulation, it may be a railway
    solver: str
    folder: Path | None = None
    workers: int | None = None
    ray: str | None = None
    progress: bool = False

    @property
    def heading(self) -> tuple[str, S, Any]:
        """The first fields of any results."""
        return self.path.stem, self.settings, self.scenario

    def run(
        self, record: type[Settings], rows: Sequence[Row], cases: Sequence[Case]
    ) -> tuple[tuple[Run, ...], int]:
        """Each row's runs on each case, and how many of them were found stored."""
        # Case by case, so that a fault in any row shows early and a busy spell slows all alike.
        jobs = {
            Run(row.label, entrant.name, case.name, seed, solves, kind=case.kind): _job(
                row, entrant, case, seed, solves
            )
            for case in cases
            for row in rows
            for entrant in row.entrants
            for seed, solves in enumerate(row.seed_budgets, row.first_seed)
        }
        if self.folder is None:
            return tuple(replace(run, record=job.do()) for run, job in jobs.items()), 0
        done, reused = Store(self.folder / "stored-runs", record).complete(
            jobs.values(), workers=self.workers, ray=self.ray, progress=self.progress
        )
        ended = ((run, done[job.key]) for run, job in jobs.items())
        return tuple(
            replace(run, failure=how) if isinstance(how, Failure) else replace(run, record=how)
            for run, how in ended
        ), reused


def _job(row: Row, entrant: Entrant, case: Case, seed: int, solves: int) -> Job[Any]:
    description, budget = entrant.identity | case.identity, None
    if solves:
        budget = Budget(solves, row.max_seconds)
        description |= {"seed": seed, "max_solves": solves, "max_seconds": row.max_seconds}
    if entrant.loaded is None:
        do = partial(run_job, case, entrant.method, entrant.settings, entrant.files, seed, budget)
    else:
        do = partial(measure, case, entrant.loaded, seed, budget)
    return Job(row.label, case.name, description, do)


def score_of(
    entrants: Sequence[Entrant], runs: Sequence[Run], value: Callable[[Any], float]
) -> Score:
    """A row of scores, from the ``value`` of each record."""
    values: dict[str, list[float | None]] = {}
    for run in runs:
        found = value(run.record) if run.record else inf
        values.setdefault(run.name, []).append(found if found < inf else None)
    timings = [run.record.timing for run in runs if run.record]
    steps = sum(steps for _, steps, _ in timings)
    return Score(
        values=tuple(map(tuple, values.values())),
        runs=tuple(values),
        pooled=len(entrants) or 1,
        cpu_seconds=sum(seconds for seconds, _, _ in timings) / steps if steps else None,
        slowest_cpu_seconds=max((most for *_, most in timings if most is not None), default=None),
        learned=", ".join(dict.fromkeys(entrant.learned for entrant in entrants)),
        sees=", ".join(dict.fromkeys(entrant.sees for entrant in entrants)),
        yardstick=any(entrant.yardstick for entrant in entrants),
    )


def scores_of(settings: CommonSettings, **fields: Any) -> Scores:
    """Scores with the task and the bootstrap of these settings."""
    return Scores(**settings.model_dump(include={"task", "confidence", "resamples"}), **fields)
