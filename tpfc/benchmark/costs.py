"""The results, tables and files of any task whose measure is the ``cost`` of a day's record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from pathlib import Path

from tpfc.benchmark.entrants import Entrant
from tpfc.benchmark.scores import Score, Scores
from tpfc.benchmark.settings import CommonSettings
from tpfc.benchmark.task import Csv, Run, score_of, scores_of
from tpfc.benchmark.text import Page, Table, figure, means_table, wins_columns
from tpfc_env import Railway, Scenario

RUN = "label method kind day"
_TIMES = "decision_cpu_seconds slowest_cpu_seconds"


@dataclass(frozen=True, eq=False)
class LiveResults:
    """Everything that the tables and plots of a live or a regulation benchmark are made from.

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
    settings: CommonSettings
    scenario: Scenario | Railway
    told: str
    rows: dict[str, tuple[Entrant, ...]]
    runs: tuple[Run, ...]
    reused: int
    folder: Path

    @property
    def failures(self) -> list[Run]:
        """The runs that gave no record."""
        return [run for run in self.runs if run.failure]

    @property
    def title(self) -> str:
        """The line, and what was done on it."""
        how = "run live" if self.settings.task == "live" else "regulated"
        return f"{self.scenario.name}, {how}"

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
        days = tuple(dict.fromkeys(run.day for run in runs))
        rows = {
            label: score_of(entrants, [r for r in runs if r.row == label], attrgetter("cost"))
            for label, entrants in self.rows.items()
        }
        return scores_of(
            self.settings,
            title=self.settings.title(self.scenario, len(days), kind),
            note=self.note,
            days=days,
            rows={
                label: _least(row, rows) if row.yardstick else row for label, row in rows.items()
            },
            reference=self.settings.reference or next(iter(self.rows)),
        )


def _least(yardstick: Score, rows: Mapping[str, Score]) -> Score:
    """Whatever a controller did on a day, one who knew that day could have done too."""
    days = zip(*(run for row in rows.values() for run in row.values), strict=True)
    least = tuple(min((cost for cost in day if cost is not None), default=None) for day in days)
    return yardstick.model_copy(update={"values": (least,) * len(yardstick.values)})


def page(results: LiveResults) -> Page:
    """The tables and notes."""
    notes = [note for scores in results.scores.values() for note in scores.notes()]
    return Page(results.title, score_tables(results.scores), notes)


def score_tables(kinds: Mapping[str, Scores]) -> list[Table]:
    """The means side by side if there are several kinds of day, each kind, and each pooled run."""
    means = {kind: scores.mean_cells() for kind, scores in kinds.items() if len(kinds) > 1}
    tables = [scores.table() for scores in kinds.values()]
    return [means_table("Mean cost by kind of day", means), *tables, _pooled_runs(kinds)]


def files(results: LiveResults, recorded: str) -> dict[str, Csv]:
    """``runs.csv``, with these fields of the records, and ``summary.csv``."""
    summary = (
        f"label kind cost cost_low cost_high worst_tenth days complete {_TIMES} "
        "reference wins ties losses difference difference_low difference_high"
    )
    return {
        "runs": (f"{RUN} {recorded} {_TIMES}", _runs(results.runs)),
        "summary": (summary, _summary(results.scores)),
    }


def _pooled_runs(kinds: Mapping[str, Scores]) -> Table:
    rows, reference = [], None
    for kind, scores in kinds.items():
        if (reference := scores.reference) is None or reference not in scores.rows:
            continue
        for label, row in scores.rows.items():
            for number, name in enumerate(row.runs if len(row.runs) > 1 else ()):
                mean = figure(scores.mean(label, number).mean, 3)
                rows.append([name, kind, mean, *scores.compared_cells(label, reference, number)])
    header = ["Method", "Days", "Mean cost", f"Minus '{reference}'", "Won–tied–lost"]
    return Table("Each pooled controller alone", header, rows)


def _runs(runs: Sequence[Run]) -> Iterator[dict[str, object]]:
    for run in runs:
        if run.record:
            seconds, decisions, slowest = run.record.timing
            each = seconds / decisions if decisions else None
            yield run.cells | {"decision_cpu_seconds": each, "slowest_cpu_seconds": slowest}


def _summary(kinds: Mapping[str, Scores]) -> Iterator[dict[str, object]]:
    for kind, scores in kinds.items():
        for label, row in scores.rows.items():
            cost, reference = scores.mean(label), scores.reference
            line = dict(row, label=label, kind=kind, decision_cpu_seconds=row.cpu_seconds)
            line |= vars(cost) | {"cost": cost.mean, "cost_low": cost.low, "cost_high": cost.high}
            if reference is not None and reference in scores.rows.keys() - {label}:
                line |= wins_columns(scores.compare(label, reference), reference)
            yield line | {"worst_tenth": scores.worst_tenth(label)}
