"""From a settings file to results: plan the runs, do those not yet stored, and write the output."""

import logging
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from tpfc.benchmark.days import benchmark_days
from tpfc.benchmark.entrants import prepare_row
from tpfc.benchmark.job import Job, run_job
from tpfc.benchmark.output import write_output
from tpfc.benchmark.record import Record, read_record, write_record
from tpfc.benchmark.results import Results, Run, best_of_day
from tpfc.benchmark.settings import BenchmarkSettings, RowSettings, read_settings
from tpfc.parallel import Failure, run_jobs
from tpfc_baselines import Budget
from tpfc_env import InputError, load_scenario
from tpfc_env.control.solvers import check_solver
from tpfc_env.defaults import defaults
from tpfc_env.files import write_text
from tpfc_env.scenario import built_in_scenarios
from tpfc_env.settings import find_config, suggest

logger = logging.getLogger(__name__)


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
        prepare_row(row, settings.seed_budgets(row), nominal, path.parent)
        for row in _chosen(settings, [*only, *methods] if only else [])
    ]
    days, warm_up = benchmark_days(nominal, settings), replace(nominal, days=())
    # Day by day, so that a fault in any row shows early and a busy spell slows all rows alike.
    jobs = {
        Run(row.label, entrant.name, name, seed, solves, None): Job(
            entrant, day, seed, Budget(solves, row.max_seconds), solver, warm_up
        )
        for name, day in days.items()
        for row in rows
        for entrant in row.entrants
        for seed, solves in enumerate(row.seed_budgets)
    }
    folder = Path("results", path.stem) if out is None else Path(out).expanduser()
    outcomes, reused = _do(jobs, folder / "stored-runs", workers, ray, progress)
    runs = tuple(
        replace(run, failure=outcome)
        if isinstance(outcome, Failure)
        else replace(run, record=outcome)
        for run, outcome in outcomes.items()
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


def _do(
    jobs: Mapping[Run, Job], store: Path, workers: int | None, ray: str | None, progress: bool
) -> tuple[dict[Run, Record | Failure], int]:
    """Each run's outcome, and how many were found stored. Failures are never stored."""
    # Written first, so that a folder that cannot be written to costs no run.
    write_text(store / "README.txt", "A file for each finished run. Delete one to do it again.\n")
    keys = {run: job.key for run, job in jobs.items()}
    done: dict[str, Record | Failure] = {
        key: record for key in set(keys.values()) if (record := read_record(store / f"{key}.json"))
    }
    reused = sum(key in done for key in keys.values())
    waiting = {key: run for run, key in keys.items() if key not in done}
    told: set[tuple[str, str]] = set()
    with (
        closing(
            run_jobs(run_job, map(jobs.__getitem__, waiting.values()), workers=workers, ray=ray)
        ) as outcomes,
        tqdm(
            total=len(done) + len(waiting),
            initial=len(done),
            unit="run",
            smoothing=0,
            mininterval=0.2 if sys.stderr.isatty() else 30,
            maxinterval=60,
            disable=not (progress and waiting),
        ) as bar,
    ):
        for outcome in outcomes:
            key = outcome.job.key
            if outcome.value:
                write_record(store / f"{key}.json", outcome.value, outcome.job.description)
                done[key] = outcome.value
            elif outcome.failure:
                done[key], run = outcome.failure, waiting[key]
                if (news := (run.row, outcome.failure.message)) not in told:
                    told.add(news)
                    bar.clear()
                    logger.warning("A run of '%s' failed on %s: %s", run.row, run.day, news[1])
            bar.update()
    return {run: done[key] for run, key in keys.items()}, reused
