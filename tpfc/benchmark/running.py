"""From a settings file to results: plan the runs, do those not yet stored, and write the output."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tpfc.benchmark.days import benchmark_days
from tpfc.benchmark.entrants import Row, prepare_entrant, prepare_row
from tpfc.benchmark.output import write_output
from tpfc.benchmark.record import Record
from tpfc.benchmark.results import Results, Run, best_of_day
from tpfc.benchmark.settings import BenchmarkSettings, RowSettings, read_settings
from tpfc.parallel import Failure
from tpfc.runs import Job, Store
from tpfc_baselines import Budget
from tpfc_env import Headways, InputError, Scenario, load_scenario
from tpfc_env.control.solvers import check_solver
from tpfc_env.defaults import defaults
from tpfc_env.scenario import built_in_scenarios
from tpfc_env.settings import find_config, suggest


def run_benchmark(
    config: str | Path = "demo",
    out: str | Path | None = None,
    *,
    scenario: str | Path | None = None,
    methods: Sequence[str] = (),
    only: Sequence[str] = (),
    day_count: int | None = None,
    solver: str | None = None,
    note: str | None = None,
    workers: int | None = None,
    ray: str | None = None,
    progress: bool = False,
) -> Results:
    """Run a built-in benchmark or a settings file, and write its tables and plots to ``out``.

    ``methods`` adds a row for each name, and ``only`` keeps just the file's rows with those
    labels. ``scenario``, ``day_count``, ``solver`` and ``note`` replace the file's keys. Runs
    already stored in ``out``, by default ``results/<config>``, are not done again. A run that
    fails raises nothing: see ``Results.failures``.
    """
    path = find_config("benchmarks", config)
    methods, only = ([given] if isinstance(given, str) else given for given in (methods, only))
    settings = read_settings(
        path,
        methods,
        scenario=scenario and str(scenario),
        day_count=day_count,
        solver=solver,
        note=note,
    )
    check_solver(solver := settings.solver or defaults().solver)
    nominal = load_scenario(scenario or _beside(path, settings.scenario))
    rows = [
        prepare_row(row, settings.seed_budgets(row), path.parent)
        for row in _chosen(settings, [*only, *methods] if only else [])
    ]
    days, warm_up = benchmark_days(nominal, settings), replace(nominal, days=())
    folder = Path("results", path.stem) if out is None else Path(out).expanduser()
    store = Store(folder / "stored-runs", Record)
    complete = partial(store.complete, workers=workers, ray=ray, progress=progress)
    if any(entrant.needs_timetable for row in rows for entrant in row.entrants):
        timetable = _nominal_timetable(warm_up, settings.nominal_solves, solver, complete)
        rows = [_given_timetable(row, timetable) for row in rows]
    # Day by day, so that a fault in any row shows early and a busy spell slows all rows alike.
    jobs = {
        Run(row.label, entrant.name, name, seed, solves, None): replace(
            entrant.job(day, seed, Budget(solves, row.max_seconds), solver, warm_up), name=row.label
        )
        for name, day in days.items()
        for row in rows
        for entrant in row.entrants
        for seed, solves in enumerate(row.seed_budgets)
    }
    done, reused = complete(jobs.values())
    runs = tuple(
        replace(run, failure=ended) if isinstance(ended, Failure) else replace(run, record=ended)
        for run, job in jobs.items()
        for ended in [done[job.key]]
    )
    best = {
        name: best_of_day(day, [r for r in runs if r.day == name]) for name, day in days.items()
    }
    results = Results(path.stem, settings, nominal, tuple(rows), best, runs, reused, folder)
    write_output(results)
    return results


def _beside(settings_file: Path, scenario: str) -> str | Path:
    """A built-in name as it is, and a path from the folder of the settings file."""
    path = settings_file.parent / Path(scenario.replace("\\", "/")).expanduser()
    is_path = path.exists() or path.suffix or "/" in scenario
    return path if is_path and scenario not in built_in_scenarios() else scenario


def _chosen(settings: BenchmarkSettings, labels: Sequence[str]) -> list[RowSettings]:
    known = [row.name for row in settings.rows]
    for label in labels:
        if label not in known:
            remedy = suggest(label, known) or f" Choose from: {'; '.join(known)}."
            raise InputError(f"No row is called '{label}'.{remedy}")
    return [row for row in settings.rows if row.name in labels or not labels]


def _nominal_timetable(
    day: Scenario,
    solves: int,
    solver: str,
    complete: Callable[[list[Job[Record]]], tuple[dict[str, Record | Failure], int]],
) -> Headways:
    """What ``auto`` finds on the scenario's own day, in a run that is stored like any other."""
    job = prepare_entrant("auto", {}, Path()).job(day, 0, Budget(solves), solver, day)
    ended = complete([job])[0][job.key]
    if isinstance(ended, Failure) or ended.headways_seconds is None:
        raise InputError(
            f"'auto' found no timetable for the own day of '{day.name}'. Give one to the row of "
            "'nominal', as settings = { headways_seconds = [...] }."
        )
    return ended.headways_seconds


def _given_timetable(row: Row, timetable: Headways) -> Row:
    given = prepare_entrant("nominal", {"headways_seconds": list(timetable)}, Path())
    return replace(row, entrants=tuple(given if e.needs_timetable else e for e in row.entrants))
