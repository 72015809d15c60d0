"""The files that a benchmark writes. The CSV files are tidy: one observation to a line."""

import json
import platform
from collections.abc import Iterable, Iterator
from math import isfinite

from tpfc.benchmark.plots import figures
from tpfc.benchmark.record import Axis
from tpfc.benchmark.results import Results, Run
from tpfc.benchmark.settings import FORMAT
from tpfc.benchmark.statistics import estimate, paired_wins
from tpfc.benchmark.tables import markdown, notes
from tpfc.parallel import local_cores
from tpfc.runs.digests import library_versions
from tpfc_env.files import atomic_path, write_text
from tpfc_env.spreadsheet import write_csv

Lines = Iterator[Iterable[object]]

_RUN = "label method day seed"
_DOTS_PER_INCH = 130


def write_output(results: Results) -> None:
    """Write the tables, CSV files, plots and settings to ``results.folder``."""
    files = {
        "results": (f"{_RUN} solves objective gap_percent", _results),
        "summary": (
            "label axis at gap_percent gap_low gap_high objective days runs complete",
            _summary,
        ),
        "wins": (
            "label solves reference reference_solves wins ties losses difference difference_low "
            "difference_high",
            _wins,
        ),
        "runs": (
            f"{_RUN} max_solves status solver solves seconds cpu_seconds objective "
            "headways_seconds",
            _runs,
        ),
        "traces": (f"{_RUN} solves seconds objective", _traces),
        "days": ("day fingerprint best_objective source stored_objective headways_seconds", _days),
        "training": (
            "label method trained_on seed steps solves wall_seconds cpu_seconds",
            _training,
        ),
        "failures": (f"{_RUN} message details", _failures),
    }
    for name, (header, lines) in files.items():
        cells = (map(_plain, line) for line in lines(results))
        write_csv(results.folder / f"{name}.csv", header.split(), cells)
    write_text(results.folder / "results.md", markdown(results))
    write_text(results.folder / "benchmark.json", _description(results))
    for name, figure in figures(results):
        with atomic_path(results.folder / f"{name}.png") as scratch:
            figure.savefig(scratch, dpi=_DOTS_PER_INCH)


def _plain(cell: object) -> object:
    """Infinity is an empty cell, and a timetable is as ``--headways`` takes it."""
    if isinstance(cell, float):
        return float(cell) if isfinite(cell) else None
    return ",".join(map(str, cell)) if isinstance(cell, tuple) else cell


def _named(run: Run) -> tuple[object, ...]:
    return run.row, run.method, run.day, run.seed


def _results(results: Results) -> Lines:
    for run in results.runs:
        if run.record and (best := results.best[run.day]):
            budgets = [budget for budget in results.settings.budgets if budget <= run.max_solves]
            objectives = run.record.objectives("solves", budgets)
            for line in zip(budgets, objectives, best.gap_percent(objectives), strict=True):
                yield *_named(run), *line


def _summary(results: Results) -> Lines:
    for row in results.rows:
        marks: list[tuple[Axis, float]] = [("solves", at) for at in results.budgets(row)]
        marks += [("seconds", at) for at in results.settings.seconds]
        for axis, at in marks:
            gap = estimate(results, row.label, at, axis)
            objective = estimate(results, row.label, at, axis, "objective").mean
            counts = gap.days, gap.runs, gap.complete
            yield row.label, axis, at, gap.mean, gap.low, gap.high, objective, *counts


def _wins(results: Results) -> Lines:
    if (reference := results.reference) is None:
        return
    most = results.budgets(reference)[-1]
    for row in results.rows:
        for solves in results.budgets(row) if row is not reference else ():
            for theirs in sorted({min(solves, most), most}):
                found = paired_wins(results, row.label, solves, reference.label, theirs)
                counts, gap = (found.wins, found.ties, found.losses), found.difference
                yield (
                    row.label,
                    solves,
                    reference.label,
                    theirs,
                    *counts,
                    gap.mean,
                    gap.low,
                    gap.high,
                )


def _runs(results: Results) -> Lines:
    for run in results.runs:
        if record := run.record:
            spent = record.solves, record.seconds, record.cpu_seconds
            found = record.objective, record.headways_seconds
            yield *_named(run), run.max_solves, record.status, record.solver, *spent, *found
        else:
            yield *_named(run), run.max_solves, "failed", *[None] * 6


def _traces(results: Results) -> Lines:
    for run in results.runs:
        for point in run.record.trace if run.record else ():
            yield *_named(run), *point


def _days(results: Results) -> Lines:
    for day, best in results.days.items():
        yield day, best.fingerprint, best.objective, best.source, best.stored, best.headways_seconds


def _training(results: Results) -> Lines:
    for row in results.rows:
        for entrant in row.entrants:
            if card := entrant.card:
                spent = (
                    card.cost.steps,
                    card.cost.solves,
                    card.cost.wall_seconds,
                    card.cost.cpu_seconds,
                )
                yield row.label, entrant.name, card.trained_on.name, card.seed, *spent


def _failures(results: Results) -> Lines:
    for run in results.runs:
        if run.failure:
            yield *_named(run), run.failure.message, run.failure.details


def _description(results: Results) -> str:
    description = {
        "format": FORMAT,
        "name": results.name,
        "scenario": {"name": results.scenario.name, "fingerprint": results.scenario.fingerprint},
        "notes": notes(results),
        "settings": results.settings.model_dump(exclude={"rows", "seeds"}),
        "rows": [
            {
                "label": row.label,
                "solves_by_seed": row.seed_budgets,
                "max_seconds": row.max_seconds,
                "methods": {entrant.name: entrant.identity for entrant in row.entrants},
            }
            for row in results.rows
        ],
        "versions": {"python": platform.python_version()} | library_versions(),
        "machine": {"platform": platform.platform(), "cores": local_cores()},
    }
    return json.dumps(description, indent=2, default=str, ensure_ascii=False) + "\n"
