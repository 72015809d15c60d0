"""The tables of a live benchmark."""

from collections.abc import Mapping

from tpfc.benchmark.live.results import LiveResults
from tpfc.benchmark.scores import Scores
from tpfc.benchmark.tables import training_table
from tpfc.benchmark.text import Page, Table, failure_notes, figure


def page(results: LiveResults) -> Page:
    """All the tables and notes."""
    tables = [*score_tables(results.scores), training_table(results.rows)]
    notes = [note for scores in results.scores.values() for note in scores.notes()]
    notes += failure_notes((run.row, run.failure.message) for run in results.runs if run.failure)
    title = f"{results.name}: {results.scenario.name}, run live"
    return Page(title, [table for table in tables if table.rows], list(dict.fromkeys(notes)))


def score_tables(kinds: Mapping[str, Scores]) -> list[Table]:
    """The means side by side if there are several kinds of day, each kind, and each pooled run."""
    tables = [scores.table() for scores in kinds.values()]
    return [*[_means(kinds)] * (len(kinds) > 1), *tables, _pooled_runs(kinds)]


def _means(kinds: Mapping[str, Scores]) -> Table:
    columns = [scores.mean_cells() for scores in kinds.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return Table("Mean cost by kind of day", ["Method", *kinds], rows)


def _pooled_runs(kinds: Mapping[str, Scores]) -> Table:
    """An interval over days does not cover the luck of training, so each agent stands alone."""
    rows, reference = [], None
    for kind, scores in kinds.items():
        if (reference := scores.reference) not in scores.rows:
            continue
        assert reference is not None
        for label, row in scores.rows.items():
            for number, name in enumerate(row.runs if len(row.runs) > 1 else ()):
                mean = figure(scores.mean(label, number).mean, 3)
                rows.append([name, kind, mean, *scores.compared_cells(label, reference, number)])
    header = ["Method", "Days", "Mean cost", f"Minus '{reference}'", "Won–tied–lost"]
    return Table("Each pooled controller alone", header, rows)
