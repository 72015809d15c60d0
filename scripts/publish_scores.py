"""Enter benchmarks' scores in ``configs/scores/``, and print and draw what that then holds.

python scripts/publish_scores.py live results/live
python scripts/publish_scores.py planning results/batong-days
python scripts/publish_scores.py lines-medium results/lines results/lines-stock

A row replaces the published one of its label, so a changed controller is run again by itself:
``tpfc benchmark live --only LABEL``.
"""

import argparse
import sys
from pathlib import Path

from tpfc.benchmark import Scores, read_scores
from tpfc.benchmark.live.plots import costs_figure
from tpfc.benchmark.live.tables import score_tables
from tpfc.benchmark.scores import write_scores
from tpfc.benchmark.scoring import PUBLISHED
from tpfc.benchmark.settings import read_settings
from tpfc.benchmark.text import Page
from tpfc_env import InputError, TPFCError
from tpfc_env.files import atomic_path
from tpfc_env.settings import find_config

BENCHMARKS = {
    "live": ["live"],
    "planning": ["batong-days"],
    "lines-small": ["lines-small"],
    "lines-medium": ["lines", "lines-stock"],
    "lines-large": ["lines-large"],
}
BUDGETS = {"planning": ("50", "100")}  # every method runs that far
LINES_BUDGETS = ("10", "25", "50")
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "live-costs.png"


def merged(old: Scores | None, new: Scores, labels: list[str], reference: str | None) -> Scores:
    """The rows of both that the built-in benchmark has, in its order."""
    if old and (old.days, old.best) != (new.days, new.best):
        raise InputError(f"'{new.title}' has other days or best values. Delete the published file.")
    rows = (old.rows if old else {}) | new.rows
    kept = {label: rows[label] for label in labels if label in rows}
    return new.model_copy(update={"rows": kept, "reference": reference})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=BENCHMARKS)
    parser.add_argument("folders", nargs="*", type=Path)
    given = parser.parse_args()
    settings, *more = (read_settings(find_config("benchmarks", n)) for n in BENCHMARKS[given.task])
    rows = [row for each in (settings, *more) for row in each.rows]
    labels = [getattr(row, "best_of", None) or row.name for row in rows]
    path, live = PUBLISHED / f"{given.task}.json", given.task == "live"
    sets = read_scores(path) if path.exists() else {}
    for folder in given.folders:
        for name, new in read_scores(folder).items():
            if new.task == settings.task and (
                live or name in BUDGETS.get(given.task, LINES_BUDGETS)
            ):
                sets[name] = merged(
                    sets.get(name), new, labels, settings.reference if live else None
                )
    write_scores(path, sets)
    tables = score_tables(sets) if live else [scores.table() for scores in sets.values()]
    print(Page(path.name, tables, []).markdown())
    if live:
        with atomic_path(PICTURE) as scratch:
            costs_figure("Batong's test days, run live", sets).savefig(scratch, dpi=100)


if __name__ == "__main__":
    try:
        main()
    except TPFCError as error:
        sys.exit(f"error: {error}")
