"""Writing a benchmark's folder, for either task."""

import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from math import isfinite
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from tpfc.benchmark.entrants import Entrant
from tpfc.benchmark.scores import Scores, write_scores
from tpfc.benchmark.settings import FORMAT
from tpfc.benchmark.text import Page
from tpfc.parallel import local_cores
from tpfc.runs.digests import library_versions
from tpfc_env.files import atomic_path, write_text
from tpfc_env.spreadsheet import write_csv

Lines: TypeAlias = Iterator[Iterable[object]]
Csv: TypeAlias = tuple[str, Lines]
"""The names of the columns, between spaces, and the lines."""

_DOTS_PER_INCH = 130


def write_folder(
    folder: Path,
    page: Page,
    tables: Mapping[str, Csv],
    scores: Mapping[str, Scores],
    description: Mapping[str, object],
    figures: Iterable[tuple[str, Figure]],
) -> None:
    """Write ``results.md``, ``scores.json``, ``benchmark.json``, and each table and figure."""
    for name, (header, lines) in tables.items():
        write_csv(folder / f"{name}.csv", header.split(), (map(_plain, line) for line in lines))
    write_text(folder / "results.md", page.markdown())
    write_scores(folder / "scores.json", scores)
    whole = {
        "format": FORMAT,
        **description,
        "notes": page.notes,
        "versions": {"python": platform.python_version()} | library_versions(),
        "machine": {"platform": platform.platform(), "cores": local_cores()},
    }
    text = json.dumps(whole, indent=2, default=str, ensure_ascii=False)
    write_text(folder / "benchmark.json", text + "\n")
    for name, figure in figures:
        with atomic_path(folder / f"{name}.png") as scratch:
            figure.savefig(scratch, dpi=_DOTS_PER_INCH)


def training_csv(rows: Mapping[str, Iterable[Entrant]]) -> Csv:
    """What each trained agent cost, from the entrants of each row by its label."""
    spent = "steps solves wall_seconds cpu_seconds"
    return f"label method trained_on seed {spent}", (
        (
            *(label, entrant.name, card.trained_on.name, card.seed),
            *(getattr(card.cost, name) for name in spent.split()),
        )
        for label, entrants in rows.items()
        for entrant in entrants
        if (card := entrant.card)
    )


def _plain(cell: object) -> object:
    """Infinity is an empty cell, and a timetable is as ``--headways`` takes it."""
    if isinstance(cell, float):
        return float(cell) if isfinite(cell) else None
    return ",".join(map(str, cell)) if isinstance(cell, tuple) else cell
