"""The files of a planning benchmark. The CSV files are tidy: one observation to a line."""

from tpfc.benchmark.folder import Lines, training_csv, write_folder
from tpfc.benchmark.plots import figures
from tpfc.benchmark.record import Axis
from tpfc.benchmark.results import Results, Run
from tpfc.benchmark.statistics import estimate, paired_wins, scores_at
from tpfc.benchmark.tables import page

_RUN = "label method day seed"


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
        "failures": (f"{_RUN} message details", _failures),
    }
    tables = {name: (header, lines(results)) for name, (header, lines) in files.items()}
    tables["training"] = training_csv({row.label: row.entrants for row in results.rows})
    scores = {str(solves): scores_at(results, solves) for solves in results.settings.budgets}
    write_folder(
        results.folder, page(results), tables, scores, _description(results), figures(results)
    )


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


def _failures(results: Results) -> Lines:
    for run in results.runs:
        if run.failure:
            yield *_named(run), run.failure.message, run.failure.details


def _description(results: Results) -> dict[str, object]:
    return {
        "name": results.name,
        "scenario": {"name": results.scenario.name, "fingerprint": results.scenario.fingerprint},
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
    }
