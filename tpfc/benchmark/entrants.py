"""A row's methods, checked before any run, each with what identifies it and what it cost."""

import logging
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tpfc.benchmark.job import run_search
from tpfc.benchmark.record import Record
from tpfc.benchmark.settings import RowSettings
from tpfc.methods import METHODS, find_method
from tpfc.runs import Job, executed, file_digest
from tpfc_agents.card import PRETRAINED, Card, agent_files, find_card, pretrained_agents, read_card
from tpfc_baselines import Budget
from tpfc_env import InputError, Scenario
from tpfc_env.settings import CONFIGS, read_toml

_NOMINAL = "tpfc.benchmark.nominal:nominal"


@dataclass(frozen=True, eq=False)
class Entrant:
    """One method of a row: ``name`` as it was given, ``method`` and ``settings`` as they are run.

    ``identity`` is all that decides how it behaves. ``files`` has the digest of each of the
    user's files that it reads. ``card`` is set for a trained agent.
    """

    name: str
    method: str
    settings: dict[str, Any]
    identity: dict[str, object]
    files: dict[str, str]
    card: Card | None

    @property
    def needs_timetable(self) -> bool:
        """Whether it is ``nominal``, and has not been given its timetable yet."""
        return self.method == _NOMINAL and not self.settings

    def job(
        self, day: Scenario, seed: int, budget: Budget, solver: str, warm_up: Scenario
    ) -> Job[Record]:
        """The job of one run. A worker first tries the method on ``warm_up``."""
        description = {
            **self.identity,
            "scenario": day.fingerprint,
            "seed": seed,
            "max_solves": budget.solves,
            "max_seconds": budget.seconds,
            "solver": solver,
        }
        method = self.method, self.settings, self.files
        do = partial(run_search, *method, day, seed, budget, solver, warm_up)
        return Job(self.name, day.demand.date or "nominal", description, do)


@dataclass(frozen=True, eq=False)
class Row:
    """One line of the tables. Each entrant runs once for each of ``seed_budgets``."""

    label: str
    entrants: tuple[Entrant, ...]
    seed_budgets: tuple[int, ...]
    max_seconds: float | None

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that are pooled."""
        return tuple(entrant.name for entrant in self.entrants)

    @property
    def max_solves(self) -> int:
        """The budget of the longest runs."""
        return max(self.seed_budgets)


def prepare_row(row: RowSettings, seed_budgets: list[int], folder: Path) -> Row:
    """A row that is ready to run. An agent's path is looked for in ``folder`` first."""
    try:
        entrants = tuple(prepare_entrant(name, row.settings, folder) for name in row.method)
    except InputError as error:
        raise InputError(f"Row '{row.name}': {error}") from None
    return Row(row.name, entrants, tuple(seed_budgets), row.max_seconds)


def prepare_entrant(name: str, given: dict[str, Any], folder: Path) -> Entrant:
    """A method by its name in a settings file, with the settings ``given`` there."""
    method, card, settings = name, None, dict(given)
    if name == "nominal":
        method = _NOMINAL
    elif name == "milp" and settings.get("start") == "best-known":
        logging.getLogger(__name__).warning(
            "No entrant may read the best known timetables, so 'milp' starts from 'auto'."
        )
        settings["start"] = "auto"
    elif name.startswith("agent:"):
        method, settings["path"] = "agent", name.removeprefix("agent:")
    code = _code(method, settings)
    built_in = CONFIGS / "methods" / f"{method}.toml"
    effective = (read_toml(built_in) if method in METHODS and built_in.is_file() else {}) | settings
    if method == "agent":
        # The contents stand for the path, so that an agent's runs are reused under any name.
        path = _agent_card(str(effective.pop("path")), folder)
        settings["path"] = path.stem if path.parent == PRETRAINED else str(path.resolve())
        paths = [str(file.resolve()) for file in agent_files(path)]
        card = None if effective["untrained"] else read_card(path)
    else:
        paths = [v for v in settings.values() if isinstance(v, str) and os.path.isfile(v)]
    digests = {path: file_digest(path) for path in paths}
    identity: dict[str, object] = {
        "method": method,
        "settings": effective,
        "files": list(digests.values()),
        "code": code,
    }
    own = {p: digest for p, digest in digests.items() if Path(p).parent != PRETRAINED.resolve()}
    return Entrant(name, method, settings, identity, own, card)


def _code(method: str, settings: dict[str, Any]) -> dict[str, str]:
    """Digests of what a run executes, the user's module that names the method included."""
    if method.startswith("__main__:"):
        raise InputError("A worker cannot import __main__. Move the method to a file of its own.")
    function = find_method(method, settings)
    while isinstance(function, partial):
        function = function.func
    modules = {function.__module__} | (set() if method in METHODS else {method.partition(":")[0]})
    return executed(run_search.__module__, *sorted(modules))


def _agent_card(source: str, folder: Path) -> Path:
    beside = source not in pretrained_agents() and (folder / source).exists()
    return find_card(folder / source if beside else source)
