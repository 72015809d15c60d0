"""The planning task: each search on each day, with each seed."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tpfc.benchmark.days import benchmark_days
from tpfc.benchmark.entrants import Entrant, Row, home, identified, row_entrants
from tpfc.benchmark.job import run_search
from tpfc.benchmark.output import write_output
from tpfc.benchmark.record import Record
from tpfc.benchmark.results import Results, Run, best_of_day
from tpfc.benchmark.settings import BenchmarkSettings
from tpfc.benchmark.study import Study
from tpfc.methods import METHODS, find_method
from tpfc.parallel import Failure
from tpfc.runs import Job
from tpfc_baselines import Budget
from tpfc_env import Headways, InputError, Scenario
from tpfc_env.settings import CONFIGS, read_toml

logger = logging.getLogger(__name__)

_NOMINAL = "tpfc.benchmark.nominal:nominal"


def run_searches(study: Study, settings: BenchmarkSettings) -> Results:
    """Do the runs that are not stored yet, and write the output."""
    rows = [
        Row(
            row.name,
            row_entrants(row, _entrant, study.path.parent),
            tuple(settings.seed_budgets(row)),
            row.max_seconds,
        )
        for row in settings.rows
        if row.name in study.labels
    ]
    days = benchmark_days(study.scenario, settings)
    if any(_needs_timetable(entrant) for row in rows for entrant in row.entrants):
        timetable = _nominal_timetable(study, settings.nominal_solves)
        rows = [_given_timetable(row, timetable) for row in rows]
    # Day by day, so that a fault in any row shows early and a busy spell slows all rows alike.
    jobs = {
        Run(row.label, entrant.name, name, seed, solves, None): _job(
            study, row.label, entrant, name, day, seed, Budget(solves, row.max_seconds)
        )
        for name, day in days.items()
        for row in rows
        for entrant in row.entrants
        for seed, solves in enumerate(row.seed_budgets)
    }
    done, reused = study.complete(Record, jobs.values())
    runs = tuple(_ended(run, done[job.key]) for run, job in jobs.items())
    best = {
        name: best_of_day(day, [r for r in runs if r.day == name]) for name, day in days.items()
    }
    name, scenario = study.path.stem, study.scenario
    results = Results(name, settings, scenario, tuple(rows), best, runs, reused, study.folder)
    write_output(results)
    return results


def _nominal_timetable(study: Study, solves: int) -> Headways:
    """What ``auto`` finds for the scenario's own day, in a run that is stored like any other."""
    day = replace(study.scenario, days=())
    job = _job(study, "auto", _entrant("auto", {}, Path()), "nominal", day, 0, Budget(solves))
    ended = study.complete(Record, [job])[0][job.key]
    if isinstance(ended, Failure) or ended.headways_seconds is None:
        raise InputError(
            f"'auto' found no timetable for the own day of '{day.name}'. Give one to the row of "
            "'nominal', as settings = { headways_seconds = [...] }."
        )
    return ended.headways_seconds


def _entrant(name: str, settings: dict[str, Any], folder: Path) -> Entrant:
    method = name
    if name == "nominal":
        method = _NOMINAL
    elif name == "milp" and settings.get("start") == "best-known":
        logger.warning("No entrant may read the best known timetables: 'milp' starts from 'auto'.")
        settings["start"] = "auto"
    elif name.startswith("agent:"):
        method, settings["path"] = "agent", name.removeprefix("agent:")
    modules = [home(run_search), home(find_method(method, settings))]
    if method not in METHODS:
        return identified(name, method, settings, {}, [*modules, method.partition(":")[0]], folder)
    file = CONFIGS / "methods" / f"{method}.toml"
    defaults = read_toml(file) if file.is_file() else {}
    return identified(name, method, settings, defaults, modules, folder)


def _job(
    study: Study, label: str, entrant: Entrant, name: str, day: Scenario, seed: int, budget: Budget
) -> Job[Record]:
    description = {
        **entrant.identity,
        "scenario": day.fingerprint,
        "seed": seed,
        "max_solves": budget.solves,
        "max_seconds": budget.seconds,
        "solver": study.solver,
    }
    method = entrant.method, entrant.settings, entrant.files
    warm_up = replace(study.scenario, days=()) if study.scenario.days else study.scenario
    do = partial(run_search, *method, day, seed, budget, study.solver, warm_up)
    return Job(label, name, description, do)


def _ended(run: Run, how: Record | Failure) -> Run:
    return replace(run, failure=how) if isinstance(how, Failure) else replace(run, record=how)


def _needs_timetable(entrant: Entrant) -> bool:
    return entrant.method == _NOMINAL and not entrant.settings


def _given_timetable(row: Row, timetable: Headways) -> Row:
    given = _entrant("nominal", {"headways_seconds": list(timetable)}, Path())
    return replace(row, entrants=tuple(given if _needs_timetable(e) else e for e in row.entrants))
