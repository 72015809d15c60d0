"""Enter benchmarks' scores in ``configs/scores/``, and print and draw what that then holds.

python scripts/publish_scores.py live results/live
python scripts/publish_scores.py planning results/batong-days-final
python scripts/publish_scores.py lines-medium results/lines results/lines-stock

A row replaces the published one of its label, and the others stay. So a new or changed row is run
by itself: ``tpfc benchmark live --only LABEL``. Each split has a file of its own. A timetable that
beat a best known one enters ``configs/best-known.json``.
"""

import argparse
import csv
import json
import sys
from dataclasses import replace
from math import inf
from pathlib import Path

from tpfc.benchmark import Scores, read_scores
from tpfc.benchmark.costs import score_tables
from tpfc.benchmark.plots import costs_figure
from tpfc.benchmark.scores import write_scores
from tpfc.benchmark.scoring import BENCHMARKS, published_path
from tpfc.benchmark.settings import read_settings
from tpfc.benchmark.text import Page
from tpfc_baselines.best_known import BestKnown, read_records, write_records
from tpfc_env import InputError, TPFCError
from tpfc_env.files import atomic_path
from tpfc_env.settings import find_config

BUDGETS = {"planning": ("50", "100")}  # every method runs that far
LINES_BUDGETS = ("10", "25", "50")
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "live-costs.png"


def merged(old: Scores | None, new: Scores, labels: list[str], reference: str | None) -> Scores:
    """The rows of both that the built-in benchmark has, in its order, and each day's lower best."""
    if old and old.days != new.days:
        raise InputError(f"'{new.title}' has other days than '{old.title}'. Run it on those.")
    rows = (old.rows if old else {}) | new.rows
    kept = {label: rows[label] for label in labels if label in rows}
    best = tuple(map(min, old.best, new.best)) if old and old.best and new.best else new.best
    return new.model_copy(update={"rows": kept, "best": best, "reference": reference})


def enter_records(days: Path, scenario: str) -> None:
    """Store each timetable of a benchmark's ``days.csv`` that is better than the best known."""
    records = read_records()
    with days.open(encoding="utf-8-sig", newline="") as file:
        for day in csv.DictReader(file):
            name, date = (day["day"], None) if scenario == "lines" else (scenario, day["day"])
            old = records.get(day["fingerprint"], BestKnown(name, date, inf, ()))
            if (
                day["source"] == "runs"
                and (objective := float(day["best_objective"])) < old.objective
            ):
                headways = tuple(map(int, day["headways_seconds"].split(",")))
                records[day["fingerprint"]] = replace(
                    old, objective=objective, headways_seconds=headways
                )
    write_records(records)


def publish(name: str, folder: Path) -> str:
    """Enter a folder's scores in the file of their split, and give that split."""
    settings, *more = (read_settings(find_config("benchmarks", n)) for n in BENCHMARKS[name])
    rows = [row for each in (settings, *more) for row in each.rows]
    labels = [getattr(row, "best_of", None) or row.name for row in rows]
    given, ran = (
        read_scores(folder),
        json.loads((folder / "benchmark.json").read_bytes())["settings"],
    )
    if any(ran.get(key) != getattr(settings, key) for key in ("task", "scenario", "size")):
        raise InputError(
            f"{folder} is not of the benchmark '{BENCHMARKS[name][0]}'. Give one that is."
        )
    path = published_path(name, ran["days"])
    sets = read_scores(path) if path.exists() else {}
    for key, new in given.items():
        if new.best is None:
            sets[key] = merged(sets.get(key), new, labels, settings.reference)
        elif key in BUDGETS.get(name, LINES_BUDGETS):
            sets[key] = merged(sets.get(key), new, labels, None)
    write_scores(path, sets)
    if (days := folder / "days.csv").exists():
        enter_records(days, ran["scenario"])
    return str(ran["days"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=BENCHMARKS)
    parser.add_argument("folders", nargs="*", type=Path)
    given = parser.parse_args()
    for split in sorted({publish(given.task, folder) for folder in given.folders}) or ["test"]:
        sets = read_scores(path := published_path(given.task, split))
        costs = all(scores.best is None for scores in sets.values())
        tables = score_tables(sets) if costs else [scores.table() for scores in sets.values()]
        print(Page(path.name, [table for table in tables if table.rows], []).markdown())
        if (given.task, split) == ("live", "test"):
            with atomic_path(PICTURE) as scratch:
                costs_figure("Batong's test days, run live", sets).savefig(scratch, dpi=100)


if __name__ == "__main__":
    try:
        main()
    except TPFCError as error:
        sys.exit(f"error: {error}")
