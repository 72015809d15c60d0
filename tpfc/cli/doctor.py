"""``tpfc doctor``."""

import os
import platform
import re
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import typer

NOT_READY = 1
_MISSING = "not installed"


def command() -> None:
    """Show versions, try each solver, and tell the state of the Gurobi licence."""
    from tpfc.cli.sections import print_sections

    trials = {solver: _trial(solver) for solver in ("gurobi", "highs")}
    working = [solver for solver, (works, _) in trials.items() if works]
    choice = f"uses {working[0]} on batong" if working else "has no solver that works"
    print_sections(
        {
            "Installation": _installation(),
            "Packages": _packages(),
            "Gurobi licence": _licence(),
            "Solvers": [*((name, text) for name, (_, text) in trials.items()), ("auto", choice)],
        }
    )
    if not working:
        raise typer.Exit(NOT_READY)


def _installation() -> Iterator[tuple[str, str]]:
    yield "tpfc", f"{_version('tpfc')} in {Path(__file__).parents[2]}"
    yield "Python", f"{platform.python_version()} at {sys.executable}"
    yield "system", f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"


def _packages() -> Iterator[tuple[str, str]]:
    """Each dependency's version, from its metadata: importing them all would take seconds."""
    for requirement in [] if _version("tpfc") == _MISSING else metadata.requires("tpfc") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        extra = re.search(r"extra == .(\w+)", requirement)
        if extra and extra[1] in ("dev", "docs"):
            continue
        version = _version(name)
        need = f"optional, from the extra '{extra[1]}'" if extra else f"pip install {name}"
        yield name, f"{version} ({need})" if version == _MISSING else version


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return _MISSING


def _licence() -> Iterator[tuple[str, str]]:
    from tpfc_env import SolverError
    from tpfc_env.control.gurobi_licence import RESTRICTED_SIZE, acquire_licence

    if path := os.environ.get("GRB_LICENSE_FILE"):
        yield "file", f"{path} (from GRB_LICENSE_FILE)"
    try:
        licence = acquire_licence()
    except SolverError as error:
        yield "state", str(error)
        yield "remedy", "Point GRB_LICENSE_FILE at a valid licence, or go on with HiGHS."
        return
    licence.release()
    if licence.size_limit == RESTRICTED_SIZE:
        yield "state", f"Limited to {RESTRICTED_SIZE:,} variables. Larger lines run on HiGHS."
        yield "terms", "The licence that comes with gurobipy is for non-production use."
    else:
        yield "state", "No limit on size."
    yield "expires", licence.expires


def _trial(solver: str) -> tuple[bool, str]:
    """Whether a solver can score Batong's original timetable, and what came of it."""
    from tpfc_env import Evaluator, SolverError

    try:
        with Evaluator("batong", solver) as evaluator:
            return True, f"works: batong scores {evaluator.evaluate().objective:.6f}"
    except (SolverError, ImportError) as error:
        return False, f"fails: {error}"
