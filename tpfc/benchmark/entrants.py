"""A row's methods, checked before any run, each with what identifies it and what it cost."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tpfc.benchmark.job import run_job
from tpfc.benchmark.settings import CommonRow
from tpfc.runs import executed, file_digest
from tpfc_agents.card import Card, agent_files, find_card, pretrained_agents, read_card
from tpfc_env import InputError
from tpfc_env.settings import CONFIGS, read_toml


@dataclass(frozen=True, eq=False)
class Entrant:
    """One method of a row: ``name`` as it was given, ``method`` and ``settings`` as they are run.

    ``identity`` is all that decides how it behaves. ``files`` has the digest of each of the
    user's files that it reads. ``card`` is set for a trained agent. A ``yardstick`` knows the
    day in advance. One that a scoring call was handed is ``loaded`` already. ``learned`` says from
    what, and ``sees`` what it is given, where we know.
    """

    name: str
    method: str
    settings: dict[str, Any]
    identity: dict[str, object]
    files: dict[str, str]
    card: Card | None
    yardstick: bool = False
    loaded: Any = None
    learned: str = ""
    sees: str = ""


@dataclass(frozen=True, eq=False)
class Row:
    """One line of the tables. Each entrant runs once for each of ``seed_budgets``, in solves.

    A task that counts no solves has one run, with a budget of 0.
    """

    label: str
    entrants: tuple[Entrant, ...]
    seed_budgets: tuple[int, ...] = (0,)
    max_seconds: float | None = None
    first_seed: int = 0

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that are pooled."""
        return tuple(entrant.name for entrant in self.entrants)

    @property
    def max_solves(self) -> int:
        """The budget of the longest runs."""
        return max(self.seed_budgets)


def row_entrants(
    row: CommonRow, prepare: Callable[[str, dict[str, Any], Path], Entrant], folder: Path
) -> tuple[Entrant, ...]:
    """Each of a row's methods, as ``prepare`` makes it. An error names the row."""
    try:
        if any(name.startswith("__main__:") for name in row.method):
            raise InputError("A worker cannot import __main__. Move it to a file of its own.")
        return tuple(prepare(name, dict(row.settings), folder) for name in row.method)
    except InputError as error:
        raise InputError(f"Row '{row.name}': {error}") from None


def identified(
    name: str,
    method: str,
    settings: dict[str, Any],
    defaults: dict[str, Any],
    modules: Iterable[str],
    folder: Path,
    task: str = "planning",
) -> Entrant:
    """An entrant, with digests of its code and of its files.

    Args:
        name: As the settings file gives it.
        method: As it is run. ``agent`` has its source in the setting ``path``.
        settings: Those of the row.
        defaults: Those that apply where the row has none.
        modules: The loaded modules that a run calls into.
        folder: Where an agent's path is looked for before the working folder.
        task: That for which an agent must have been trained.
    """
    effective, card, shipped = defaults | settings, None, False
    if method == "agent":
        # The contents stand for the path, so that an agent's runs are reused under any name.
        source = str(effective.pop("path"))
        shipped = source in pretrained_agents(task)
        beside = not shipped and (folder / source).exists()
        path = find_card(folder / source if beside else source, task)
        settings = settings | {"path": source if shipped else str(path.resolve())}
        paths = [str(file.resolve()) for file in agent_files(path)]
        card = read_card(path, task)
    else:
        paths = [v for v in settings.values() if isinstance(v, str) and os.path.isfile(v)]
    digests = {path: file_digest(path) for path in paths}
    identity: dict[str, object] = {
        "method": method,
        "settings": effective,
        "files": list(digests.values()),
        "code": executed(*sorted({home(run_job), *modules})),
    }
    trained = None if effective.get("untrained") else card
    kind = card.settings.present_policy if card else method
    kind = "descent" if effective.get("skip_by_bounds") else kind
    sees = _sights().get(f"{task}/{kind}") or _sights().get(kind, "")
    learned = trained.learned_from if trained else "nothing" * bool(sees)
    files = {} if shipped else digests
    return Entrant(name, method, settings, identity, files, trained, learned=learned, sees=sees)


def _sights() -> dict[str, str]:
    sees = read_toml(CONFIGS / "benchmark.toml")["sees"]
    return {kind: what for what, kinds in sees.items() for kind in kinds}


def home(function: Callable[..., object]) -> str:
    """The module that defines a function or a class, under any ``partial``."""
    while isinstance(function, partial):
        function = function.func
    return function.__module__
