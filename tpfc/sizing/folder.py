"""The folder that ``tpfc size --out`` writes: the table, its page, and each fleet's plan."""

from contextlib import closing, suppress
from pathlib import Path

from tpfc.export import check_output_folder, load_result, write_outputs
from tpfc.parallel import run_jobs
from tpfc.report import html
from tpfc.report.cautions import data_notes
from tpfc.report.summary import scenario_sentence
from tpfc.sizing.table import Sizing
from tpfc.sizing.words import COLUMNS, cells, remarks, verdict
from tpfc_baselines import Result
from tpfc_env import InputError
from tpfc_env.files import write_text
from tpfc_env.flow.railway_plan import line_of
from tpfc_env.scenario.railway import directions_of
from tpfc_env.spreadsheet import write_csv

_DECIMALS = {"objective": 6, "miss_a_train": None, "miss_with_open_gates": None, "unserved": None}


def write_sizing(
    sizing: Sizing, folder: str | Path, *, force: bool = False, workers: int | None = None
) -> list[Path]:
    """Write ``fleet-size.csv``, ``fleet-size.html``, and a folder ``fleet-N`` for each plan.

    Args:
        sizing: From :func:`tpfc.size_fleet`.
        folder: Is made if need be. A plan that it already holds is left as it is, with any edits.
        force: Replace other plans that are there for the same fleets.
        workers: Plans written at once; by default one for each core.

    Returns:
        The two files, and the folders of the plans.

    Raises:
        InputError: If another plan is in the way, or the folder cannot be written to.
    """
    folder = Path(folder).expanduser()
    plans = {folder / f"fleet-{row.fleet}": row.result for row in sizing.rows if row.result}
    new = {path: result for path, result in plans.items() if not _holds(path, result)}
    for path in new:
        check_output_folder(path, force=force or not _is_finished(path))
    table, page = folder / "fleet-size.csv", folder / "fleet-size.html"
    _write_table(sizing, table)
    write_text(page, _page(sizing))
    with closing(run_jobs(_write_plan, new.items(), workers=workers)) as outcomes:
        for outcome in outcomes:
            if outcome.failure is not None:
                raise InputError(f"Cannot write {outcome.job[0]}: {outcome.failure.message}")
    return [table, page, *plans]


def _write_plan(job: tuple[Path, Result]) -> None:
    write_outputs(job[1], job[0], force=True)


def _is_finished(folder: Path) -> bool:
    """A stopped run may leave a plan's first files and no report."""
    return (folder / "report.html").exists()


def _holds(folder: Path, result: Result) -> bool:
    with suppress(InputError):
        stored, ours = (
            (line_of(own.plan).fingerprint, own.headways_seconds)
            for own in (load_result(folder), result)
        )
        return stored == ours and _is_finished(folder)
    return False


def _write_table(sizing: Sizing, path: Path) -> None:
    factor = directions_of(sizing.line)[0].demand_factor
    rows = [
        {"plan": "today" if row is sizing.today else f"fleet-{row.fleet}"}
        | {name: _rounded(name, value) for name, value in row.figures.items()}
        | {"meets_target": int(sizing.meets_target(row)), "demand_factor": factor}
        for row in (sizing.today, *sizing.rows)
    ]
    write_csv(path, [*rows[0]], (row.values() for row in rows))


def _rounded(name: str, value: float | None) -> float | None:
    return None if value is None else round(value, _DECIMALS.get(name, 3))


def _page(sizing: Sizing) -> str:
    import matplotlib.style  # slow to load

    from tpfc.plots import figure_svg
    from tpfc.sizing.plot import fleet_figure

    with matplotlib.style.context("default"):
        svg = figure_svg(fleet_figure(sizing))
    headings = (" ".join(lines).replace("- ", "-").strip() for lines, *_ in COLUMNS)
    return html.page(
        f"How many trains for {sizing.line.name}?",
        html.paragraph(verdict(sizing)),
        html.paragraph(f"Today: {scenario_sentence(sizing.line)}"),
        *map(html.note, data_notes(sizing.line)),
        html.figure(svg, "What each size of fleet gives"),
        html.table(("Fleet", *headings), cells(sizing), "The same in figures"),
        html.bullets([*remarks(sizing), "Each fleet's plan is in the folder fleet-N."]),
    )
