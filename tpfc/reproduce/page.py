"""Running the paper's section 5, and the page that shows it."""

import os
import platform
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup

from tpfc.report import html
from tpfc.reproduce.batong import batong_cases, batong_section
from tpfc.reproduce.exhibits import Exhibits, Number
from tpfc.reproduce.five_stations import five_station_cases, five_station_section
from tpfc.reproduce.runs import TimedResult, run_cases
from tpfc.reproduce.settings import ReproduceSettings
from tpfc_env.control.solvers import check_solver
from tpfc_env.files import write_text
from tpfc_env.settings import find_config, load_settings

PAGE = "paper.html"


def reproduce(
    out: str | Path,
    config: str | Path = "quick",
    *,
    solver: str | None = None,
    progress: Callable[[str], object] = lambda _: None,
) -> Path:
    """Run the paper's case studies, and write a page with its tables and figures.

    Args:
        out: The folder for ``paper.html``, ``tables/``, ``figures/`` and ``runs/``. Runs that it
            holds, from the same code and settings, are not done again.
        config: ``"quick"``, ``"full"`` or a settings file.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.
        progress: Is given a line as each run begins.

    Returns:
        The path of the page.

    Raises:
        InputError: If the settings have a fault, or the folder cannot be written to.
    """
    path, folder = find_config("reproduce", config), Path(out).expanduser()
    settings = load_settings(ReproduceSettings, path)
    settings.check_methods()
    if solver is not None:
        check_solver(solver)
    cases = five_station_cases(settings.five_stations) + batong_cases(settings)
    runs = run_cases(cases, folder / "runs", settings.seed, solver, progress)
    progress("Drawing the figures")
    exhibits = Exhibits(folder)
    page = html.page(
        "The TPFC paper's case studies, run again",
        html.paragraph(
            f"Section 5 of Gong et al. (2020), with the setting '{path.stem}' and seed "
            f"{settings.seed}. Table and figure numbers are the paper's. Its own tables are lost, "
            "so we compare with what its text states. Each table is also in tables/ as CSV, and "
            "each figure in figures/ as SVG."
        ),
        five_station_section(settings.five_stations, runs, exhibits),
        batong_section(settings, runs, exhibits),
        _runs_section(runs, exhibits),
    )
    write_text(folder / PAGE, page)
    return folder / PAGE


def _runs_section(runs: Mapping[str, TimedResult], exhibits: Exhibits) -> Markup:
    wall = sum(run.result.seconds for run in runs.values())
    cpu = sum(run.cpu_seconds for run in runs.values())
    versions = ", ".join(f"{name} {version(name)}" for name in ("tpfc", "gurobipy", "highspy"))
    return html.section(
        "The runs",
        html.paragraph(
            f"{len(runs)} runs, one at a time, took {wall:,.0f} s on the clock and {cpu:,.0f} s of "
            "CPU time. Time limits are on the clock, so a busy machine gets less done in them. "
            f"This page was written on {platform.system()} {platform.machine()} with "
            f"{os.cpu_count()} cores, by {versions}."
        ),
        html.details(
            "Every run",
            exhibits.table(
                "runs",
                "",
                ["Run", "Objective", "Bound", "Solves", "Seconds", "CPU seconds", "Solver", "End"],
                [
                    [
                        name,
                        Number(result.objective, 6),
                        "" if result.lower_bound is None else Number(result.lower_bound, 6),
                        Number(result.solves),
                        Number(result.seconds, 2),
                        Number(run.cpu_seconds, 2),
                        result.solver,
                        result.status,
                    ]
                    for name, run in runs.items()
                    for result in [run.result]
                ],
            ),
        ),
    )
