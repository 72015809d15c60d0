"""The tables of a planning benchmark."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from statistics import fmean

from tpfc.benchmark.entrants import Entrant, Row
from tpfc.benchmark.nominal import FELL_BACK
from tpfc.benchmark.results import Results
from tpfc.benchmark.scores import BOLD_NOTE
from tpfc.benchmark.statistics import estimate, longest_runs, paired_wins, scores_at
from tpfc.benchmark.text import Bold, Page, Table, estimate_cell, failure_notes, figure, wins_cell


def page(results: Results) -> Page:
    """All the tables and notes."""
    return Page(f"{results.name}: {results.title}", tables(results), notes(results))


@lru_cache(maxsize=1)  # the notes, the files and the terminal all ask, and each cell is a bootstrap
def tables(results: Results) -> tuple[Table, ...]:
    """Gaps by solves and by seconds, wins against the reference, and the cost of training."""
    made = [_at_their_best(results), _by_solves(results), _by_seconds(results), *_wins(results)]
    made.append(training_table({row.label: row.entrants for row in results.rows}))
    return tuple(table for table in made if table.rows)


def notes(results: Results) -> list[str]:
    """What a reader needs beside the tables."""
    unit = "days" if len(results.days) != 1 else "seeds"
    found = [
        results.note,
        f"Brackets are {100 * results.settings.confidence:g}% bootstrap intervals over {unit}.",
        *_best_known_notes(results),
    ]
    cells = [cell for table in tables(results) for row in table.rows for cell in row[1:]]
    found += [BOLD_NOTE] * any(isinstance(cell, Bold) for cell in cells)
    if any(cell.endswith("*") for cell in cells):
        found.append(
            "* Leaves out failed runs, or days on which a run had no feasible timetable by then; "
            "'none' means that no day is left. summary.csv gives the counts."
        )
    for row in results.rows:
        runs = (run for run in results.runs if run.row == row.label and run.record)
        if days := {run.day for run in runs if run.record and run.record.status == FELL_BACK}:
            found.append(
                f"{row.label}: the timetable is infeasible on {len(days)} of {len(results.best)} "
                "days, where the row has the searches' starting timetable instead."
            )
    found += failure_notes((run.row, run.failure.message) for run in results.runs if run.failure)
    return [note for note in found if note]


def _at_their_best(results: Results) -> Table:
    """Left empty, and so out, unless some rows are one method's settings for different budgets."""
    budgets = results.settings.budgets
    tuned = any(row.best_of for row in results.settings.rows)
    columns = [scores_at(results, budget).mean_cells() for budget in budgets if tuned]
    labels = dict.fromkeys(label for column in columns for label in column)
    return Table(
        "Mean gap, %, with each method's settings for each budget",
        ["Method", *(f"{budget:,} solves" for budget in budgets)],
        [[label, *(column.get(label, "") for column in columns)] for label in labels],
    )


def _by_solves(results: Results) -> Table:
    budgets = results.settings.budgets
    rows = [
        [
            row.label,
            *(
                estimate_cell(estimate(results, row.label, budget))
                if budget <= row.max_solves
                else ""
                for budget in budgets
            ),
        ]
        for row in results.rows
    ]
    header = ["Method", *(f"{budget:,} solves" for budget in budgets)]
    return Table("Mean gap to the best known value, %", header, rows)


def _by_seconds(results: Results) -> Table:
    marks, rows = results.settings.seconds, []
    for row in results.rows:
        if records := [run.record for run in longest_runs(results, row.label) if run.record]:
            gaps = [estimate_cell(estimate(results, row.label, mark, "seconds")) for mark in marks]
            solves, seconds = fmean(r.solves for r in records), fmean(r.seconds for r in records)
            rows.append([row.label, *gaps, f"{solves:,.0f}", figure(seconds)])
    header = ["Method", *(f"{mark:g} s" for mark in marks), "Solves a run", "Seconds a run"]
    return Table("Mean gap against wall time, % (a run that has ended keeps its gap)", header, rows)


def _wins(results: Results) -> Iterator[Table]:
    if (reference := results.reference) is None:
        return
    budgets, most = results.settings.budgets, results.budgets(reference)[-1]

    def cell(row: Row, budget: int, theirs: int) -> str:
        if budget > row.max_solves or theirs > most:
            return ""
        return wins_cell(paired_wins(results, row.label, budget, reference.label, theirs))

    for largest in (False, True)[: 1 + (most > budgets[0])]:
        yield Table(
            f"Days won–tied–lost against '{reference.label}' "
            + (f"with {most:,} solves" if largest else "at equal budgets"),
            ["Method", *(f"{budget:,} solves" for budget in budgets)],
            [
                [row.label, *(cell(row, b, most if largest else b) for b in budgets)]
                for row in results.rows
                if row is not reference
            ],
        )


def training_table(entrants: Mapping[str, Iterable[Entrant]]) -> Table:
    """What each trained agent cost, from the entrants of each row by its label."""
    rows = [
        [
            label,
            entrant.settings["path"] if entrant.name == "agent" else entrant.name,
            card.trained_on.name,
            f"{card.cost.steps:,}",
            f"{card.cost.solves:,}",
            figure(card.cost.wall_seconds / 60),
            figure(card.cost.cpu_seconds / 60),
        ]
        for label, pooled in entrants.items()
        for entrant in pooled
        if (card := entrant.card)
    ]
    header = ["Method", "Agent", "Trained on", "Steps", "Solves", "Minutes", "CPU minutes"]
    return Table("Cost of training, which the figures above leave out", header, rows)


def _best_known_notes(results: Results) -> Iterator[str]:
    found, count = (
        [best for best in results.days.values() if best.source == "runs"],
        len(results.best),
    )
    if unstored := sum(best.stored is None for best in found):
        yield (
            f"No best known value is stored for {unstored} of {count} days. There the gap is to "
            "the best of these runs."
        )
    if beaten := len(found) - unstored:
        yield (
            f"A run beat the stored best known value on {beaten} of {count} days. There the gap "
            "is to that run; days.csv has its timetable."
        )
    if hopeless := [day for day, best in results.best.items() if best is None]:
        yield f"Left out, since no run found a feasible timetable: {', '.join(hopeless)}."
