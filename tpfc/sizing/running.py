"""From a line and some sizes of fleet to their rows: search those not yet stored, and compare."""

import logging
import re
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory

from tpfc.parallel import Failure
from tpfc.runs import Job, Store, executed
from tpfc.sizing.search import Search, allowed_starts, result_of, search_fleet, size_defaults
from tpfc.sizing.table import FleetRow, Sizing
from tpfc_env import InputError, Railway, Scenario, TPFCError, load_weight
from tpfc_env.control.solvers import check_solver
from tpfc_env.defaults import defaults
from tpfc_env.flow.railway_plan import open_gates
from tpfc_env.scenario import Objective
from tpfc_env.scenario.limits import MAX_TRAINS
from tpfc_env.scenario.loading import load_either
from tpfc_env.scenario.railway import directions_of

logger = logging.getLogger(__name__)

ANY_FLEET = 2 * MAX_TRAINS
"""Enough for every timetable. A line is read with it, since its own fleet may be too small."""


def size_fleet(
    line: Scenario | Railway | str | Path,
    fleets: Iterable[int] | str,
    *,
    miss_percent: float | None = None,
    keep_objective: bool = False,
    solves: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    store: str | Path | None = None,
    workers: int | None = None,
    ray: str | None = None,
    progress: bool = False,
) -> Sizing:
    """Plan each size of fleet, with today's trips and with more or fewer, as ``tpfc size`` does.

    Args:
        line: A scenario or a railway, a built-in name or a file. Its own fleet is ignored.
        fleets: The sizes, such as ``range(18, 31)`` or ``"18..30"``.
        miss_percent: The target: at most this share misses a train, and no one is left.
        keep_objective: Judge by the line's own objective, even the paper's. By default plans are
            judged by the passengers' objective, with an open end.
        solves: The budget of each fleet's best number of trips.
        seed: Seeds the searches.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.
        store: A folder that keeps each fleet's search, so that none is done twice.
        workers: Searches at once; by default one for each core.
        ray: The address of a Ray cluster to run on.
        progress: Whether to show a bar on standard error.

    Returns:
        A row with its plan for each fleet that has a timetable, and the smallest that is enough.

    Raises:
        InputError: If an argument has a fault, or every fleet is too small for a timetable.
        TPFCError: If a search failed, once the others have ended.
    """
    options, sizes = size_defaults(), _sizes(fleets)
    target = options.miss_percent if miss_percent is None else miss_percent
    if not (isinstance(target, Real) and 0 <= float(target) <= 100):
        raise InputError(f"--miss-percent is {target!r}. Give a percentage from 0 to 100.")
    solves = options.solves if solves is None else solves
    if not (isinstance(solves, Integral) and solves >= 2):
        raise InputError(f"--solves is {solves!r}. Give a whole number, 2 or more.")
    check_solver(solver := solver or defaults().solver)
    today = _judged(load_either(line, fleet=ANY_FLEET), keep_objective)
    if next(allowed_starts(today, min(sizes[-1], today.trains_needed())), None) is None:
        raise _too_small(today, sizes[-1])

    jobs = {fleet: _job(today, fleet, int(solves), seed, solver) for fleet in sizes}
    with TemporaryDirectory() if store is None else nullcontext(store) as folder:
        done, reused = Store(Path(folder).expanduser(), Search).complete(
            jobs.values(), workers=workers, ray=ray, progress=progress
        )
    searches = {}
    for fleet, job in jobs.items():
        if isinstance(search := done[job.key], Failure):
            raise TPFCError(f"The search for {job.name} failed: {search.message}\n{search.details}")
        searches[fleet] = search
    rows = _rows(today, searches, seed, solver)
    too_small = tuple(sizes[: len(sizes) - len(rows)])
    before = FleetRow.of(today.trains_needed(), open_gates(today))
    return Sizing(today, before, rows, float(target), too_small, reused)


def _sizes(fleets: Iterable[int] | str) -> list[int]:
    """In rising order, each once."""
    most, remedy = size_defaults().most_sizes, "Give the smallest and the largest, as in 18..30."
    if isinstance(fleets, str):
        if not (ends := re.fullmatch(r"\s*(\d{1,9})\s*(?:\.\.\s*(\d{1,9})\s*)?", fleets)):
            raise InputError(f"--fleet is '{fleets}'. {remedy}")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if first > last:
            raise InputError(f"--fleet {fleets} runs backwards. Write {last}..{first}.")
        fleets = range(first, min(last, first + most) + 1)
    sizes = list(fleets) if isinstance(fleets, Iterable) else [fleets]
    if not sizes:
        raise InputError(f"There is no size of fleet to plan. {remedy}")
    for size in sizes:
        if not (isinstance(size, Integral) and 1 <= size <= ANY_FLEET):
            raise InputError(
                f"--fleet holds {size!r}. Give whole numbers of trains from 1 to {ANY_FLEET:,}."
            )
    if len(set(sizes)) > most:
        raise InputError(f"--fleet holds more than {most} sizes. Give a narrower range.")
    return sorted(set(map(int, sizes)))


def _judged(line: Scenario | Railway, keep_objective: bool) -> Scenario | Railway:
    """The line with one objective for every number of trips."""

    def judged(own: Scenario) -> Scenario:
        if not keep_objective and own.objective.kind != "passengers":
            own = replace(own, objective=Objective("passengers"), load_weight=None)
        elif not keep_objective and own.given_load_weight:
            own = own.with_load_weight(0.0)
        if own.given_load_weight == 0:
            return replace(own, open_end=True)
        return own.with_load_weight(load_weight(own))  # the paper's ratio would follow the trips

    if isinstance(line, Railway) and line.kept is not None:
        raise InputError("Sizing changes the trips of both directions. Give kept=None.")
    changed = line.with_each(judged) if isinstance(line, Railway) else judged(line)
    if not keep_objective and any(own.given_load_weight != 0 for own in directions_of(line)):
        logger.warning(
            "Judging by the passengers' objective with an open end, in place of that of '%s': "
            "load deviation cannot be compared across numbers of trips. To keep it, give "
            "--objective or --load-weight.",
            line.name,
        )
    return changed


def _too_small(line: Scenario | Railway, fleet: int) -> InputError:
    larger = range(fleet + 1, line.trains_needed() + 1)
    least = next(size for size in larger if next(allowed_starts(line, size), None))
    return InputError(
        f"A fleet of {fleet} is too small for any timetable of '{line.name}', even at the longest "
        f"headways that its rules allow. Give --fleet a range that reaches {least}. Today's "
        f"timetable needs {line.trains_needed()} trains."
    )


def _job(line: Scenario | Railway, fleet: int, solves: int, seed: int, solver: str) -> Job[Search]:
    description = {
        "code": executed(search_fleet.__module__),
        "line": line.fingerprint,
        # The longest gap binds the journeys of every day, and a fingerprint covers one.
        "travelled": [own.travelled.tobytes().hex() for own in directions_of(line) if own.services],
        "fleet": fleet,
        "solves": solves,
        "seed": seed,
        "solver": solver,
    }
    do = partial(search_fleet, line, fleet, solves, seed, solver)
    return Job(f"a fleet of {fleet}", line.name, description, do)


def _rows(
    line: Scenario | Railway, searches: Mapping[int, Search], seed: int, solver: str
) -> tuple[FleetRow, ...]:
    """Each fleet runs its own plan, or that of the row before unless its own is better."""

    def row(fleet: int, search: Search) -> FleetRow:
        result, overloaded = result_of(line, fleet, search, seed, solver)
        measured = FleetRow.of(fleet, result.plan)
        return replace(measured, objective=result.objective, overloaded=overloaded, result=result)

    rows: list[FleetRow] = []
    best = Search()
    for fleet, search in searches.items():
        if search.best and (own := row(fleet, search)).objective < (
            rows[-1].objective if rows else float("inf")
        ):
            best = search
            rows.append(own)
        elif rows:
            rows.append(row(fleet, best))
    return tuple(rows)
