"""From a settings file to results: plan the runs, do those not yet stored, and write the output."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tpfc.benchmark.costs import LiveResults
from tpfc.benchmark.entrants import Row, row_entrants
from tpfc.benchmark.output import write_output
from tpfc.benchmark.results import Results
from tpfc.benchmark.settings import CommonSettings, find_task, read_settings
from tpfc.benchmark.task import Study
from tpfc_env import InputError, Lines
from tpfc_env.control.solvers import check_solver
from tpfc_env.defaults import defaults
from tpfc_env.scenario import built_in_railways, built_in_scenarios
from tpfc_env.settings import find_config, suggest


def run_benchmark(
    config: str | Path = "demo",
    out: str | Path | None = None,
    *,
    scenario: str | Path | None = None,
    methods: Sequence[str] = (),
    only: Sequence[str] = (),
    days: str | None = None,
    day_count: int | None = None,
    solver: str | None = None,
    note: str | None = None,
    workers: int | None = None,
    ray: str | None = None,
    progress: bool = False,
    demand_factor: float | None = None,
) -> Results | LiveResults:
    """Run a built-in benchmark or a settings file, and write its tables and plots to ``out``.

    Runs already stored in ``out`` are not done again.

    Args:
        config: The name of a built-in benchmark, or a settings file.
        out: The folder; by default ``results/<config>``, followed by any ``-<days>`` and
            ``-x<demand_factor>``.
        scenario: Replaces the file's key, as do ``day_count``, ``solver`` and ``note``.
        methods: A row is added for each of these methods or controllers.
        only: Keeps just the file's rows with these labels.
        days: Such as ``validation`` or ``final``, in place of the file's.
        day_count: Runs on the first so many days.
        solver: ``auto``, ``gurobi`` or ``highs``.
        note: A remark on the data, shown beside the figures.
        workers: Runs at once; by default one for each core.
        ray: The address of a Ray cluster to run on.
        progress: Whether to show a bar on standard error.
        demand_factor: Multiplies the scenario's arrivals, in place of the file's.

    Returns:
        :class:`Results` for planning, and :class:`LiveResults` for the other tasks. A run that
        fails raises nothing: see their ``failures``.

    Raises:
        InputError: If the settings have a fault, or ``out`` cannot be written to.
    """
    path = find_config("benchmarks", config)
    methods, only = ([given] if isinstance(given, str) else given for given in (methods, only))
    settings = read_settings(
        path,
        methods,
        scenario=scenario and str(scenario),
        days=days,
        day_count=day_count,
        solver=solver,
        note=note,
        demand_factor=demand_factor,
    )
    check_solver(solver := settings.solver or defaults().solver)
    task, labels = find_task(settings.task), _chosen(settings, [*only, *methods] if only else [])
    line = scenario_of(path, settings, scenario)
    name = path.stem + f"-{days}" * bool(days) + (f"-x{demand_factor:g}" if demand_factor else "")
    folder = Path("results", name) if out is None else Path(out)
    study = Study(path, settings, line, solver, folder.expanduser(), workers, ray, progress)
    rows = [
        Row(row.name, row_entrants(row, task.entrant, path.parent), *settings.limits(row))
        for row in settings.rows
        if row.name in labels
    ]
    results: Results | LiveResults = task.results(study, rows, task.cases(study))
    write_output(results)
    return results


def scenario_of(path: Path, settings: CommonSettings, given: str | Path | None = None) -> Any:
    """The file's scenario. For drawn lines it is a small one, to bear their name and warm up on."""
    if size := settings.size:
        return replace(Lines("train", "small")[0], name=f"{Lines(size=size).size} lines")
    scenario = settings.load(given or _beside(path, settings.scenario))
    return scenario.with_demand_factor(settings.demand_factor or 1)


def _beside(settings_file: Path, scenario: str) -> str | Path:
    """A built-in name as it is, and a path from the folder of the settings file."""
    path = settings_file.parent / Path(scenario.replace("\\", "/")).expanduser()
    built_in = *built_in_scenarios(), *built_in_railways()
    is_path = path.exists() or path.suffix or "/" in scenario
    return path if is_path and scenario not in built_in else scenario


def _chosen(settings: CommonSettings, labels: Sequence[str]) -> frozenset[str]:
    known = [row.name for row in settings.rows]
    for label in labels:
        if label not in known:
            remedy = suggest(label, known) or f" Choose from: {'; '.join(known)}."
            raise InputError(f"No row is called '{label}'.{remedy}")
    return frozenset(labels or known)
