"""The files of a live benchmark."""

from collections.abc import Iterator
from statistics import fmean

from matplotlib.figure import Figure

from tpfc.benchmark.folder import Lines, training_csv, write_folder
from tpfc.benchmark.live.plots import costs_figure
from tpfc.benchmark.live.results import LiveResults
from tpfc.benchmark.live.tables import page

_RUN = "label method kind day"
_RECORDED = "cost unserved overflow mean_wait_minutes headways_seconds cpu_seconds"
_TIMES = "decision_cpu_seconds slowest_cpu_seconds"


def write_output(results: LiveResults) -> None:
    """Write the tables, CSV files, plot and settings to ``results.folder``."""
    summary = (
        f"label kind cost cost_low cost_high worst_tenth days complete {_TIMES} "
        "reference wins ties losses difference difference_low difference_high"
    )
    tables = {
        "runs": (f"{_RUN} {_RECORDED} {_TIMES}", _runs(results)),
        "summary": (summary, _summary(results)),
        "training": training_csv(results.rows),
        "failures": (f"{_RUN} message details", _failures(results)),
    }
    description = {
        "name": results.name,
        "scenario": {"name": results.scenario.name, "fingerprint": results.scenario.fingerprint},
        "settings": results.settings.model_dump(exclude={"rows"}),
        "rows": [
            {"label": label, "methods": {entrant.name: entrant.identity for entrant in entrants}}
            for label, entrants in results.rows.items()
        ],
    }
    write_folder(
        results.folder, page(results), tables, results.scores, description, figures(results)
    )


def figures(results: LiveResults) -> Iterator[tuple[str, Figure]]:
    """The plots that a live benchmark writes, by file name."""
    yield "costs", costs_figure(f"{results.scenario.name}, run live", results.scores)


def _runs(results: LiveResults) -> Lines:
    for run in results.runs:
        if record := run.record:
            seconds = record.decision_cpu_seconds
            times = (fmean(seconds), max(seconds)) if seconds else (None, None)
            recorded = (getattr(record, name) for name in _RECORDED.split())
            yield run.row, run.method, run.kind, run.day, *recorded, *times


def _summary(results: LiveResults) -> Lines:
    for kind, scores in results.scores.items():
        for label, row in scores.rows.items():
            cost = scores.mean(label)
            line = [label, kind, cost.mean, cost.low, cost.high, scores.worst_tenth(label)]
            line += [cost.days, cost.complete, row.cpu_seconds, row.slowest_cpu_seconds]
            if scores.reference is None or scores.reference not in scores.rows.keys() - {label}:
                yield *line, *[None] * 7
                continue
            found = scores.compare(label, scores.reference)
            counts, gap = (found.wins, found.ties, found.losses), found.difference
            yield *line, scores.reference, *counts, gap.mean, gap.low, gap.high


def _failures(results: LiveResults) -> Lines:
    for run in results.failures:
        assert run.failure is not None
        yield run.row, run.method, run.kind, run.day, run.failure.message, run.failure.details
