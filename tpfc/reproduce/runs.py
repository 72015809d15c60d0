"""The reproduction's runs. They are stored as they end, so that it can go on after a kill."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from tpfc.export.result_file import result_document, result_from_document
from tpfc.methods import find_method
from tpfc.reproduce.settings import Effort
from tpfc.runs import Job, Store, executed, file_digest
from tpfc.solving import solve
from tpfc_baselines import Budget, Method, Result
from tpfc_baselines.best_known import BEST_KNOWN
from tpfc_env import Scenario
from tpfc_env.defaults import defaults
from tpfc_env.settings import Settings


@dataclass(frozen=True)
class Case:
    """A method, by name or as a function, on a scenario."""

    name: str
    scenario: Scenario
    method: str | Method
    effort: Effort


class TimedResult(Settings):
    """What a case's run leaves. On a busy machine ``cpu_seconds`` is below ``result.seconds``."""

    document: dict[str, Any]
    cpu_seconds: float

    @cached_property
    def result(self) -> Result:
        """The result that ``document`` holds, in the format of a result file."""
        return result_from_document(self.document, "A stored run")

    @model_validator(mode="after")
    def _holds_a_result(self) -> Self:
        _ = self.result
        return self


def run_cases(
    cases: Sequence[Case], folder: Path, seed: int, solver: str | None, say: Callable[[str], object]
) -> dict[str, TimedResult]:
    """Each case's result by name. One at a time and here, since their seconds are compared."""
    store = Store(folder, TimedResult)
    jobs = [_job(case, seed, solver or defaults().solver) for case in cases]
    done = store.stored(jobs)
    for number, (case, job) in enumerate(zip(cases, jobs, strict=True), start=1):
        state = "done before" if job.key in done else case.effort
        say(f"[{number}/{len(cases)}] {case.name}: {state}")
        if job.key not in done:
            done[job.key] = job.do()
            store.write(job, done[job.key])
    return {job.name: done[job.key] for job in jobs}


def _job(case: Case, seed: int, solver: str) -> Job[TimedResult]:
    method = find_method(case.method) if isinstance(case.method, str) else case.method
    description = {
        "name": case.name,
        "method": f"{method.__module__}:{method.__qualname__}",
        **case.effort.model_dump(),
        "code": executed(__name__, method.__module__),
        "files": [file_digest(BEST_KNOWN)],  # unlike a benchmark's entrant, a case may start there
        "scenario": case.scenario.fingerprint,
        "seed": seed,
        "solver": solver,
    }
    return Job(case.name, case.scenario.name, description, partial(_run, case, seed, solver))


def _run(case: Case, seed: int, solver: str) -> TimedResult:
    effort, began = case.effort, time.process_time()
    budget = Budget(effort.solves, effort.seconds)
    result = solve(
        case.scenario, case.method, budget, seed, solver=solver, settings=effort.settings
    )
    return TimedResult(cpu_seconds=time.process_time() - began, document=result_document(result))
