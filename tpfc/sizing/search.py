"""One fleet's search: screen a few numbers of trips, and go on with the best."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from time import perf_counter

from pydantic import NonNegativeInt, PositiveInt

from tpfc.sizing.trips import trip_changes, with_timetable, with_trips
from tpfc.solving import evaluator_of, solve
from tpfc_baselines import Budget, RailwayResult, Result
from tpfc_env import Evaluator, InputError, Railway, RailwayEvaluator, Scenario, TracePoint
from tpfc_env.scenario import Headways
from tpfc_env.scenario.railway import directions_of
from tpfc_env.settings import CONFIGS, Settings, load_settings

_METHOD = "auto"


class Round(Settings):
    """One round of screening."""

    solves: PositiveInt
    keep: PositiveInt


class SizeDefaults(Settings):
    """See ``configs/size.toml``."""

    miss_percent: float
    most_sizes: PositiveInt
    fewer_trips: tuple[NonNegativeInt, ...]
    screening: tuple[Round, ...]
    solves: PositiveInt
    max_idle_rounds: PositiveInt


@cache
def size_defaults() -> SizeDefaults:
    """The target and the budgets that are used when none is given."""
    return load_settings(SizeDefaults, CONFIGS / "size.toml")


class Search(Settings):
    """What a fleet's search leaves, from which its plan is one solve away.

    Attributes:
        start: Each direction's timetable before the search. Empty if the fleet has none.
        best: The best timetable, a railway's with both directions in turn.
        solves: Those of all numbers of trips.
        seconds: Wall time.
        status: Why the last search ended.
    """

    start: tuple[Headways, ...] = ()
    best: Headways = ()
    solves: int = 0
    seconds: float = 0.0
    status: str = ""


def search_fleet(
    line: Scenario | Railway, fleet: int, solves: int, seed: int, solver: str
) -> Search:
    """Choose the number of trips and the timetable for one fleet."""
    began, options = perf_counter(), size_defaults()
    if (fullest := next(allowed_starts(line, fleet), None)) is None:
        return Search()
    most = directions_of(fullest)[0].trains - directions_of(line)[0].trains
    rounds = *options.screening, Round(solves=solves, keep=1)
    # Each is by the trips that are added to a direction.
    evaluators: dict[int, Evaluator] = {}
    results: dict[int, Result] = {}

    def search(more: int, round_: int) -> None:
        budget = Budget(min(rounds[round_].solves, solves))
        settings = {"max_idle_rounds": options.max_idle_rounds}
        own_seed = seed * len(rounds) + round_
        results[more] = solve(evaluators[more], _METHOD, budget, own_seed, settings=settings)

    def ranked(counts: Iterable[int]) -> list[int]:
        return sorted(counts, key=lambda more: (round(results[more].objective, 9), more))

    with _no_solver_notices(), ExitStack() as stack:
        tried: set[int] = set()
        wanted = {0, most, *(most - fewer for fewer in options.fewer_trips)}
        while new := sorted(more for more in wanted - tried if more <= most):
            for more in new:
                try:
                    start = fullest if more == most else with_trips(line, more, fleet)
                except InputError:
                    continue
                evaluators[more] = stack.enter_context(_lenient(start, solver))
                search(more, 0)
            tried.update(new)
            best = ranked(results)[0]
            wanted = {best - 1, best + 1}
        kept = ranked(results)
        for round_ in range(1, len(rounds)):
            for more in (kept := kept[: rounds[round_ - 1].keep]):
                search(more, round_)
            kept = ranked(kept)
    result = results[kept[0]]
    return Search(
        start=tuple(own.headways_seconds for own in directions_of(result.original)),
        best=result.headways_seconds,
        solves=sum(own.solves for own in results.values()),
        seconds=perf_counter() - began,
        status=result.status,
    )


def allowed_starts(line: Scenario | Railway, fleet: int) -> Iterator[Scenario | Railway]:
    """The line with each number of trips that the fleet can run, the most first."""
    for more in reversed(trip_changes(line, fleet)):
        with suppress(InputError):
            yield with_trips(line, more, fleet)


def result_of(
    line: Scenario | Railway, fleet: int, search: Search, seed: int, solver: str
) -> tuple[Result, bool]:
    """A search's best plan on this fleet, and whether it is so overloaded as to break a limit."""
    sized = _with_note(with_timetable(line, search.start, fleet), line)
    with _no_solver_notices():
        for opened in (evaluator_of, _lenient):
            with opened(sized, solver) as evaluator:
                if evaluator.evaluate(search.best).feasible:
                    result = Result.of(evaluator, _METHOD, seed, search.status)
                    break

    def counted(own: Result) -> Result:
        trace = (TracePoint(search.solves, search.seconds, own.objective),)
        return replace(own, solves=search.solves, seconds=search.seconds, trace=trace)

    if isinstance(result, RailwayResult):
        result = replace(result, directions=tuple(map(counted, result.directions)))
    return counted(result), opened is _lenient


def _with_note(sized: Scenario | Railway, today: Scenario | Railway) -> Scenario | Railway:
    """A report sets a plan beside its original timetable, which must not pass for today's."""
    if sized.headways_seconds == today.headways_seconds:
        return sized
    trips, before = (sum(own.trains for own in directions_of(each)) for each in (sized, today))
    said = (
        f"The original timetable here is not today's, which has {before} trips. It has {trips}, "
        "and was made for a study of the fleet."
    )

    def noted(own: Scenario) -> Scenario:
        return replace(own, note=f"{own.note} {said}".strip())

    return sized.with_each(noted) if isinstance(sized, Railway) else noted(sized)


def _lenient(line: Scenario | Railway, solver: str) -> Evaluator:
    """An evaluator for which a broken limit is a cost, so that an overloaded fleet has a plan."""
    each = [Evaluator(own, solver, lenient=True) for own in directions_of(line)]
    return RailwayEvaluator(line, directions=each) if isinstance(line, Railway) else each[0]


@contextmanager
def _no_solver_notices() -> Iterator[None]:
    """Each number of trips would say anew that it is too large for a free Gurobi licence."""
    logger = logging.getLogger("tpfc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
