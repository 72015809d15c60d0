"""Means, bootstrap intervals and paired wins. The day is the unit: its runs are averaged first."""

from collections.abc import Sequence
from math import inf
from typing import Literal, TypeAlias

import numpy as np

from tpfc.benchmark.intervals import Estimate, Wins, mean_interval, tally
from tpfc.benchmark.record import Axis
from tpfc.benchmark.results import Results, Run
from tpfc.benchmark.scores import SAME, Score, Scores
from tpfc_env import InputError
from tpfc_env.arrays import Floats
from tpfc_env.settings import suggest

Measure: TypeAlias = Literal["gap", "objective"]


def estimate(
    results: Results, row: str, at: float, axis: Axis = "solves", measure: Measure = "gap"
) -> Estimate:
    """A row's mean after so many solves or seconds.

    Args:
        results: Those of a planning benchmark.
        row: Its label.
        at: The solves, or the seconds of wall time.
        axis: ``"solves"`` or ``"seconds"``.
        measure: ``"gap"``, in per cent, or ``"objective"``.

    Returns:
        The mean over the days, with its interval.

    Raises:
        InputError: If no row has this label, or its runs had fewer solves.
    """
    runs = _runs_that_reach(results, row, axis, at)
    days = [v[:, 0] for v in _by_day(results, runs, axis, [at], measure).values()]
    days = [values for values in days if np.isfinite(values).all()]
    counted = sum(map(len, days))
    # With one day, the only thing that varies is the seed.
    sample = days[0] if len(results.days) == len(days) == 1 else np.array([v.mean() for v in days])
    return _summary(results, sample, len(days), counted, counted == len(runs))


def paired_wins(results: Results, row: str, solves: int, other: str, other_solves: int) -> Wins:
    """Two rows compared day by day. Any timetable beats none; a day with no record is left out.

    Args:
        results: Those of a planning benchmark.
        row: The first row's label.
        solves: Its budget.
        other: The second's label.
        other_solves: Its budget.

    Returns:
        The days won, tied and lost, and the difference of the gaps in percentage points.

    Raises:
        InputError: If no row has one of the labels, or its runs had fewer solves.
    """
    runs = [_runs_that_reach(results, row, "solves", solves)]
    runs += [_runs_that_reach(results, other, "solves", other_solves)]
    ours = _by_day(results, runs[0], "solves", [solves], "gap")
    theirs = _by_day(results, runs[1], "solves", [other_solves], "gap")
    shared = [day for day in ours if day in theirs]
    pairs = np.array([(ours[day].mean(), theirs[day].mean()) for day in shared]).reshape(-1, 2)
    finite = np.isfinite(pairs).all(axis=1)
    counted = sum(len(ours[day]) + len(theirs[day]) for day in np.array(shared)[finite])
    difference = _summary(
        results,
        pairs[finite, 0] - pairs[finite, 1],
        int(finite.sum()),
        counted,
        counted == sum(map(len, runs)),
    )
    return Wins(*tally(pairs[:, 0], pairs[:, 1], 100 * SAME), difference)


def scores_at(results: Results, solves: int) -> Scores:
    """Each method's objectives after so many solves, with the settings chosen for that budget.

    A row with ``best_of`` stands for that method at its ``best_at`` budgets, and at no other.
    """
    rows, given = {}, {row.name: row for row in results.settings.rows}
    for row in results.rows:
        chosen = given.get(row.label)
        best_of = chosen.best_of if chosen else None
        wanted = not (chosen and best_of) or solves in chosen.best_at
        if wanted and solves <= row.max_solves and results.days:
            rows[best_of or row.label] = _score(results, row.label, solves)
    return Scores(
        task="planning",
        title=f"{results.title}, {solves:,} solves",
        note=results.note,
        days=tuple(results.days),
        best=tuple(best.objective for best in results.days.values()),
        rows=rows,
        confidence=results.settings.confidence,
        resamples=results.settings.resamples,
    )


def curve(results: Results, row: str, axis: Axis, marks: Floats, measure: Measure) -> Floats:
    """``(marks,)``: the mean at each mark, or NaN unless every day has a timetable by then."""
    means = np.full(len(marks), np.nan)
    ends = sorted({run.max_solves for run in results.runs if run.row == row}, reverse=True)
    # Longest runs first; then each earlier stretch again, with the seeds that end there.
    for end in ends if axis == "solves" else ends[:1]:
        within = marks <= (end if axis == "solves" else inf)
        runs = _runs_that_reach(results, row, "solves", end)
        days = _by_day(results, runs, axis, marks[within], measure).values()
        if kept := [values.mean(axis=0) for values in days if np.isfinite(values[:, -1:]).all()]:
            means[within] = np.mean(kept, axis=0)
    return np.where(np.isfinite(means), means, np.nan)


def longest_runs(results: Results, row: str) -> list[Run]:
    """The runs with a row's largest budget, which are those that its times come from."""
    return _runs_that_reach(results, row, "seconds", inf)


def _score(results: Results, row: str, solves: int) -> Score:
    values: dict[str, list[float | None]] = {}
    runs = _runs_that_reach(results, row, "solves", solves)
    for run in runs:
        found = float(run.record.objectives("solves", [solves])[0]) if run.record else inf
        values.setdefault(f"{run.method}, seed {run.seed}", []).append(
            found if found < inf else None
        )
    records = [run.record for run in runs if run.record]
    each = sum(r.cpu_seconds for r in records) / sum(r.solves for r in records) if records else None
    return Score(values=tuple(map(tuple, values.values())), runs=tuple(values), cpu_seconds=each)


def _runs_that_reach(results: Results, row: str, axis: Axis, at: float) -> list[Run]:
    most = {each.label: each.max_solves for each in results.rows}
    if row not in most:
        raise InputError(f"No row is called '{row}'.{suggest(row, most)}")
    solves = at if axis == "solves" else most[row]
    if solves > most[row]:
        raise InputError(f"Row '{row}' ran to {most[row]:,} solves. Ask for no more than that.")
    days = results.days
    return [r for r in results.runs if r.row == row and r.max_solves >= solves and r.day in days]


def _by_day(
    results: Results, runs: list[Run], axis: Axis, marks: Sequence[float] | Floats, measure: Measure
) -> dict[str, Floats]:
    """``(runs, marks)`` for each day that has a finished run."""
    objectives: dict[str, list[Floats]] = {}
    for run in runs:
        if run.record:
            objectives.setdefault(run.day, []).append(run.record.objectives(axis, marks))
    best = results.days
    return {
        day: best[day].gap_percent(np.array(values)) if measure == "gap" else np.array(values)
        for day, values in objectives.items()
    }


def _summary(results: Results, sample: Floats, days: int, runs: int, complete: bool) -> Estimate:
    interval = mean_interval(sample, results.settings.confidence, results.settings.resamples)
    return Estimate(*interval, days, runs, complete)
