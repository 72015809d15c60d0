"""Each row's value on each day: what a benchmark publishes, and what a policy is set beside."""

import io
import json
import re
from collections.abc import Mapping
from math import ceil
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from tpfc.benchmark.statistics import SAME, Estimate, Sample, Wins, gap_percent, mean_of, wins_of
from tpfc.benchmark.text import Bold, Page, Table, estimate_cell, figure, wins_cell
from tpfc_agents.former_names import present_name
from tpfc_env import InputError
from tpfc_env.arrays import Floats
from tpfc_env.files import write_text
from tpfc_env.formats import check_format
from tpfc_env.settings import Settings, suggest, validate

FORMAT = 2  # 1 has only the first five fields of a row
"""Of ``scores.json``."""

BOLD_NOTE = "Each bold row beats every plain one, with a paired interval that excludes zero."

_FEWEST_DAYS = 6  # on fewer, a row wins them all by chance more than one time in twenty


class Score(Settings):
    """One row.

    Attributes:
        values: ``(runs, days)``: costs of live days, or objectives. A run is a seed or a pooled
            agent. ``None`` stands for a run that failed or found no timetable.
        runs: The name of each run.
        cpu_seconds: The mean for one live decision, or for one solve of a search.
        slowest_cpu_seconds: Of any live decision.
        yardstick: Whether the row knew the day in advance, and so is no rival.
        pooled: How many agents, such as training seeds, share the runs in turn. Intervals are over
            these as well as over days.
        learned: What it learned from, where that is known.
        sees: What it is given, likewise.
    """

    values: Annotated[tuple[tuple[float | None, ...], ...], Field(min_length=1)]
    runs: tuple[str, ...]
    cpu_seconds: float | None = None
    slowest_cpu_seconds: float | None = None
    yardstick: bool = False
    pooled: PositiveInt = 1
    learned: str = ""
    sees: str = ""


class Scores(Settings):
    """Rows compared on one set of days. Printing it gives the table. Lower is better.

    Attributes:
        task: ``planning``, whose measure is the gap to ``best`` in per cent, or one such as
            ``live``, whose measure is the cost.
        title: The scenario and its days.
        note: What a reader must know about the data.
        days: Their names.
        best: For planning, each day's best known objective.
        rows: By label.
        reference: The label of the row that the table compares the others with.
        confidence: Of the bootstrap intervals.
        resamples: Of the bootstrap.
    """

    task: str
    title: str
    note: str
    days: tuple[str, ...]
    best: tuple[float, ...] | None = None
    rows: dict[str, Score]
    reference: str | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)]
    resamples: Annotated[int, Field(ge=100, le=1_000_000)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        lines = [line for row in self.rows.values() for line in row.values]
        if any(len(line) != len(self.days) for line in (*lines, self.best or self.days)):
            raise ValueError("each run, and best, needs one value for each day")
        if any(len(row.runs) != len(row.values) for row in self.rows.values()):
            raise ValueError("each run needs a name")
        if any(len(row.runs) % row.pooled for row in self.rows.values()):
            raise ValueError("each pooled agent needs as many runs as the others")
        return self

    def values(self, label: str) -> Floats:
        """A row's costs, or its gaps in per cent.

        Args:
            label: That of a row.

        Returns:
            ``(runs, days)``, with NaN where there is none.

        Raises:
            InputError: If no row has this label.
        """
        values = np.array(self._row(label).values, dtype=float)
        return values if self.best is None else gap_percent(values, np.array(self.best))

    def mean(self, label: str, run: int | None = None) -> Estimate:
        """A row's mean over the days. A day's runs are averaged first.

        Args:
            label: That of a row.
            run: Take only this run, such as one training seed.

        Returns:
            The mean cost or gap, with its interval.

        Raises:
            InputError: If no row has this label.
        """
        return mean_of(self._sample(label, run), self.confidence, self.resamples)

    def worst_tenth(self, label: str) -> float:
        """The mean of each run's worst tenth of days, averaged over the runs.

        Args:
            label: That of a row.

        Returns:
            A cost, or a gap in per cent.

        Raises:
            InputError: If no row has this label.
        """
        values = self.values(label)
        values = np.sort(values[:, np.isfinite(values).all(axis=0)])
        return float(values[:, -ceil(values.shape[1] / 10) :].mean()) if values.size else np.inf

    def compare(self, label: str, other: str, run: int | None = None) -> Wins:
        """A row against another, day by day. A negative ``difference`` favours the first.

        Args:
            label: The first row.
            other: The second.
            run: Take only this run of the first row, such as one training seed.

        Returns:
            The days won, tied and lost, and the paired difference.

        Raises:
            InputError: If no row has one of the labels.
        """
        ours, theirs = self._sample(label, run), self._sample(other)
        margin = SAME if self.best is None else 100 * SAME
        return wins_of(ours, theirs, margin, self.confidence, self.resamples)

    def leaders(self) -> list[str]:
        """The fewest best rows of which each beats all the rest significantly, if half or fewer do.

        A lead is significant if its paired interval excludes zero, over six days or more.
        """
        rivals = [label for label, row in self.rows.items() if not row.yardstick]
        rivals.sort(key=lambda label: self.mean(label).mean)
        for count in range(1, len(rivals) // 2 + 1):
            if all(self._beats(a, b) for a in rivals[:count] for b in rivals[count:]):
                return rivals[:count]
        return []

    def mean_cells(self) -> dict[str, str]:
        """Each row's mean and interval as text, which is bold for the :meth:`leaders`."""
        leaders, cells = self.leaders(), {}
        for label in self.rows:
            text = estimate_cell(self.mean(label), self._digits)
            cells[label] = Bold(text) if label in leaders else text
        return cells

    def table(self) -> Table:
        """Means, worst tenths, paired differences from the reference, and CPU time."""
        live, means = self.task != "planning", self.mean_cells()
        reference = self.reference if self.reference in self.rows else None
        header = ["Method", "Mean cost" if live else "Mean gap, %", "Worst tenth"]
        header += [f"Minus '{reference}'", "Won–tied–lost"] if reference else []
        header += ["CPU ms a decision", "Slowest"] if live else ["CPU ms a solve"]
        known = any(row.sees for row in self.rows.values())
        header += ["Learned from", "Sees"] * known
        lines = []
        for label, row in self.rows.items():
            line = [label, means[label], figure(self.worst_tenth(label), self._digits)]
            if reference:
                line += ["", ""] if label == reference else self.compared_cells(label, reference)
            times = (row.cpu_seconds, row.slowest_cpu_seconds)[: 1 + live]
            line += ["" if seconds is None else figure(1000 * seconds) for seconds in times]
            lines.append(line + [row.learned, row.sees] * known)
        return Table(self.title, header, lines)

    def compared_cells(self, label: str, other: str, run: int | None = None) -> list[str]:
        """The result of :meth:`compare`, as text.

        Args:
            label: The first row.
            other: The second.
            run: Take only this run of the first row.

        Returns:
            The difference with its interval, and the days won, tied and lost.
        """
        found = self.compare(label, other, run)
        return [estimate_cell(found.difference, self._digits), wins_cell(found)]

    def notes(self) -> list[str]:
        """What a reader needs beside the table."""
        pooled = any(row.pooled > 1 for row in self.rows.values())
        notes = [self.note, interval_note(self.confidence, len(self.days), pooled)]
        notes += [BOLD_NOTE] * bool(self.leaders())
        if any(np.isnan(self.values(label)).any() for label in self.rows):
            notes.append("* Leaves out days on which a run failed, or found no timetable.")
        notes += [
            f"'{label}' knows the day in advance, and takes any row's day that costs less than its "
            "own. It is the yardstick, and no controller."
            for label, row in self.rows.items()
            if row.yardstick
        ]
        return [note for note in notes if note]

    def first_days(self, count: int) -> Self:
        """Leave out the later days.

        Args:
            count: How many days to keep.

        Returns:
            The same rows on those days alone.
        """
        rows = {
            label: row.model_copy(update={"values": tuple(line[:count] for line in row.values)})
            for label, row in self.rows.items()
        }
        best = self.best and self.best[:count]
        title = self.title + f": the first {count}" * (count < len(self.days))
        update = {"title": title, "days": self.days[:count], "best": best, "rows": rows}
        return self.model_copy(update=update)

    def markdown(self) -> str:
        """The table and its notes."""
        return self._page().markdown()

    def __str__(self) -> str:
        self._page().show(text := io.StringIO())
        return text.getvalue()

    _repr_markdown_ = markdown

    @property
    def _digits(self) -> int | None:
        return 3 if self.task != "planning" else None

    def _page(self) -> Page:
        return Page(f"The {self.task} task", [self.table()], self.notes())

    def _row(self, label: str) -> Score:
        label = label if label in self.rows else present_name("row", label)
        if label not in self.rows:
            remedy = suggest(label, self.rows) or f" Choose from: {'; '.join(self.rows)}."
            raise InputError(f"No row is called '{label}'.{remedy}")
        return self.rows[label]

    def _sample(self, label: str, run: int | None = None) -> Sample:
        values = self.values(label)
        return Sample(values, self._row(label).pooled) if run is None else Sample(values[[run]])

    def _beats(self, label: str, other: str) -> bool:
        lead = self.compare(label, other).difference
        enough = lead.days >= _FEWEST_DAYS and self.mean(label).complete
        return enough and lead.high is not None and lead.high < 0


def interval_note(confidence: float, days: int, pooled: bool) -> str:
    """What the brackets in a table are."""
    over = "seeds" if days == 1 else "days" + ", and over a row's pooled agents" * pooled
    return f"Brackets are {100 * confidence:g}% bootstrap intervals over {over}."


class _File(Settings):
    format: Literal[1, 2]
    scores: dict[str, Scores]


def write_scores(path: Path, scores: Mapping[str, Scores]) -> None:
    """Write sets of scores by name, with a line for each run."""
    document = _File(format=2, scores=dict(scores)).model_dump()
    text = json.dumps(document, indent=1, ensure_ascii=False)
    write_text(path, re.sub(r"\n *(?=[-\dn\]])", "", text) + "\n")  # numbers join their list


def read_scores(path: str | Path) -> dict[str, Scores]:
    """The scores that a benchmark wrote, by kind of day or by budget of solves.

    Args:
        path: A benchmark's folder, or the ``scores.json`` in it.

    Returns:
        Each set of scores by its name, such as ``"varied"`` or ``"50"``.

    Raises:
        InputError: If the file is missing or damaged, or is of a later format.
    """
    path = Path(path, "scores.json") if Path(path).is_dir() else Path(path)
    remedy = "Give the folder that 'tpfc benchmark' wrote."
    try:
        data = dict(json.loads(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{path} holds no scores. {remedy}") from None
    check_format(path, data.get("format"), FORMAT)
    return validate(_File, data, path).scores
