"""One timetable for many days, with station sheets and a gate rule, tested on other days."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from tpfc.day_scores import DayScores
from tpfc.report.summary import days_phrase
from tpfc.solving import solve
from tpfc_baselines import Budget, Method, RailwayResult, Result, Stop
from tpfc_baselines.controllers.fixed import expected_plan
from tpfc_baselines.controllers.gate_rule import GateRule
from tpfc_baselines.controllers.hindsight import hindsight
from tpfc_baselines.controllers.rule import tune_rule
from tpfc_baselines.controllers.sheet_tuning import tune_sheets
from tpfc_baselines.controllers.station_sheets import StationSheets
from tpfc_baselines.settings import Overrides
from tpfc_env import (
    Evaluator,
    Headways,
    InputError,
    Plan,
    Railway,
    RailwayEvaluator,
    RailwayPlan,
    Scenario,
    TracePoint,
    load_weight,
    no_control,
)
from tpfc_env.generators.fitting import mean_day
from tpfc_env.live import DayAhead, plan_cost, run_day
from tpfc_env.planning.many_days import OpenGatesEvaluator
from tpfc_env.scenario.loading import load_either
from tpfc_env.scenario.railway import directions_of
from tpfc_env.settings import CONFIGS, Settings, load_settings
from tpfc_env.tables.dates import dates_in_range

Dates = tuple[str, ...]


class ManyDaysSettings(Settings):
    """See ``configs/many-days.toml``."""

    solves: PositiveInt
    descent_moves: PositiveInt
    descent_cpu_seconds: PositiveFloat
    most_test_days: PositiveInt
    trial_share: float = Field(gt=0, le=0.5)
    hindsight_solves: PositiveInt


@dataclass(frozen=True, eq=False, kw_only=True)
class DaysResult(Result):
    """A timetable for many days. ``objective`` is its mean cost on them, with open gates.

    ``plan`` is that of their mean day with open gates, and ``solves`` counts the method's LPs.

    Attributes:
        planned: The days planned for, on the original timetable and on this one.
        rule: The gate rule, tuned on those days. ``None`` if the run was interrupted before.
        tested: The days left out, run in every way. ``None`` if the run was interrupted before,
            or the scenario has one day.
        sheets: The station sheets, tuned on the days planned for. ``None`` as for ``rule``.
    """

    planned: DayScores
    rule: GateRule | None = None
    tested: DayScores | None = None
    sheets: StationSheets | None = None

    @property
    def on_trial(self) -> bool:
        """Whether ``tested`` is of a trial plan made without those days, which this plan has."""
        return self.tested is not None and self.tested.dates[0] in self.planned.dates


@dataclass(frozen=True, eq=False, kw_only=True)
class RailwayDaysResult(RailwayResult, DaysResult):
    """The same for a railway. Its scores are of both directions; each has its rule and sheets."""


def solve_days(
    scenario: Scenario | Railway | str | Path,
    dates: str,
    method: str | Method | None = None,
    stop: Stop | None = None,
    seed: int = 0,
    *,
    test_dates: str | None = None,
    choose_services: bool = False,
    solver: str | None = None,
    settings: Overrides = None,
    interruptible: bool = False,
    watch: Callable[[Evaluator], AbstractContextManager[object]] = nullcontext,
    progress: Callable[[str], object] = lambda _: None,
) -> DaysResult:
    """Find one timetable, station sheets and a gate rule for some days, and test them on others.

    The method plans for the mean day, where a limit that cannot be kept is a cost. From there,
    ``descent`` lowers the mean cost of the days themselves with open gates.

    Args:
        scenario: One with dated days of demand, or a railway of two such.
        dates: The days to plan for, as ``"YYYY-MM-DD..YYYY-MM-DD"``.
        method: A name or a function, as in :func:`tpfc.solve`.
        stop: Ends the method. A budget of seconds is shared with the descent.
        seed: Seeds the method's choices.
        test_dates: The days to test on; by default those outside ``dates``. Where there is none,
            a trial plan is made without the last days, and tested on them.
        choose_services: Choose each train's service too, on the mean day.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.
        settings: Values in place of those in the method's settings file.
        interruptible: On Ctrl-C, return what there is, with the status ``"interrupted"``.
        watch: Each search runs inside ``with watch(evaluator)``.
        progress: Is told of each stage, in a sentence.

    Returns:
        The timetable, the sheets, the rule, and the costs of each day. For a railway it is a
        :class:`RailwayResult` too, whose ``directions`` have the sheets and the rules.

    Raises:
        InputError: If a range is malformed or holds no day, or the two ranges overlap.
    """
    options = load_settings(ManyDaysSettings, CONFIGS / "many-days.toml")
    given = load_either(scenario)
    planned, tested = _split(given, dates, test_dates, options)
    fitted = tuple(sorted({*planned} - {*tested}))
    progress(f"Planning for the mean of {days_phrase(fitted)}.")
    originals = [_by_date(each, planned, tested) for each in directions_of(given)]
    stop, began = stop or Budget(options.solves), perf_counter()
    limit = stop.seconds if isinstance(stop, Budget) else None
    if isinstance(stop, Budget) and limit is not None:
        stop = replace(stop, seconds=limit / 2)
    search = partial(solve, interruptible=interruptible, watch=watch)

    means = [_mean([own[date] for date in fitted]) for own in originals]
    with _together(given, [Evaluator(mean, solver, lenient=True) for mean in means]) as evaluator:
        first = search(
            evaluator, method, stop, seed, settings=settings, choose_services=choose_services
        )
    directions = [*map(_Direction, originals, directions_of(first))]
    # The default limit is in CPU time, so that a busy machine gives the same timetable.
    clock, deadline = process_time, process_time() + options.descent_cpu_seconds
    if limit is not None:
        clock, deadline = perf_counter, began + limit

    def enough(evaluator: Evaluator) -> bool:
        return evaluator.solves > options.descent_moves or clock() >= deadline

    def results_of(found: Result) -> list[DaysResult]:
        pairs = zip(directions, directions_of(found), strict=True)
        return [each.result(own, planned, perf_counter() - began) for each, own in pairs]

    results = results_of(found := first)
    try:
        for part in dict.fromkeys((fitted, planned)):
            if found.status == "interrupted":
                return _joined(given, results)
            progress(f"Fitting the timetable to {days_phrase(part)}.")
            found = search(_on_days(given, directions, part, found), "descent", enough)
            results = results_of(found)
            for each, own in zip(directions, results, strict=True):
                each.fitted.append(DayAhead.from_days(each.days(part), own.headways_seconds))
        if found.status == "interrupted":
            return _joined(given, results)
        progress("Tuning the station sheets.")
        sheets = [[_sheets(told, solver) for told in each.fitted] for each in directions]
        results = [replace(own, sheets=made[-1]) for own, made in zip(results, sheets, strict=True)]
        progress("Tuning the gate rule.")
        rules = [[tune_rule(told, solver=solver) for told in each.fitted] for each in directions]
        results = [replace(own, rule=rule[-1]) for own, rule in zip(results, rules, strict=True)]
        if tested:
            progress(f"Testing on {days_phrase(tested)}.")
            # Alone, a direction's hindsight could choose times that the other's trains cannot keep.
            solves = 1 if isinstance(given, Railway) else options.hindsight_solves
            results = [
                replace(own, tested=_test(each, tested, made[0], rule[0], solves, solver))
                for each, own, made, rule in zip(directions, results, sheets, rules, strict=True)
            ]
    except KeyboardInterrupt:
        if not interruptible:
            raise
        results = [replace(own, status="interrupted") for own in results]
    return _joined(given, results)


def _split(
    scenario: Scenario | Railway, dates: str, test_dates: str | None, options: ManyDaysSettings
) -> tuple[Dates, Dates]:
    """The days to plan for, and those to test on."""
    planned = dates_in_range(dates, scenario.dates)
    if test_dates is not None:
        tested = dates_in_range(test_dates, scenario.dates, "--test-dates")
        if both := sorted({*planned} & {*tested}):
            raise InputError(
                f"--dates and --test-dates both hold {both[0]}. Give ranges with no day in common."
            )
        return tuple(planned), tuple(tested)
    tested = sorted({*scenario.dates} - {*planned})
    if not tested and len(planned) > 1:
        tested = planned[-ceil(options.trial_share * len(planned)) :]
    places = np.linspace(0, len(tested) - 1, min(len(tested), options.most_test_days)).round()
    return tuple(planned), tuple(tested[int(place)] for place in places)


def _mean(days: Sequence[Scenario]) -> Scenario:
    """The mean of some days. It keeps all days, since the longest gap binds any day's trips."""
    return replace(mean_day(days), days=days[0].days)


def _by_date(scenario: Scenario, planned: Dates, tested: Dates) -> dict[str, Scenario]:
    """Those days, with one load weight for all, so that their costs can be added up."""
    scenario = replace(scenario, load_weight=load_weight(_mean([*map(scenario.on, planned)])))
    return {date: scenario.on(date) for date in (*planned, *tested)}


class _Direction:
    """Each date's day as it was given, and with the services that the ``first`` search chose."""

    def __init__(self, given: dict[str, Scenario], first: Result) -> None:
        self._given, self._first = given, first
        self._on_line = {date: first.scenario.on(date) for date in given}
        self.fitted: list[DayAhead] = []
        """The timetable that is tested; and then the final one, if that has more days."""

    def days(self, dates: Dates) -> list[Scenario]:
        return [self._on_line[date] for date in dates]

    def open_gates(self, dates: Dates, headways: Headways) -> dict[str, tuple[Plan, ...]]:
        return {
            "original": tuple(no_control(self._given[date]) for date in dates),
            "open": tuple(no_control(day, headways) for day in self.days(dates)),
        }

    def result(self, found: Result, dates: Dates, seconds: float) -> DaysResult:
        """The timetable that was ``found`` last, with the method and the solves of the first."""
        first, planned = (
            self._first,
            DayScores(dates, self.open_gates(dates, found.headways_seconds)),
        )
        cost = float(np.mean(planned.costs["open"]))

        def mean_of(each: dict[str, Scenario]) -> Scenario:
            past = [each[date] for date in dates]
            return replace(mean_day(past), days=tuple(day.demand for day in past))

        return DaysResult(
            method=first.method,
            plan=no_control(mean_of(self._on_line), found.headways_seconds),
            objective=cost,
            solves=first.solves,
            seconds=seconds,
            trace=(TracePoint(first.solves, seconds, cost),),
            solver=first.solver,
            seed=first.seed,
            status=found.status,
            given=first.given and mean_of(self._given),
            planned=planned,
        )


def _together(given: Scenario | Railway, each: Sequence[Evaluator]) -> Evaluator:
    """The only direction's evaluator, or a railway's that is made of both."""
    if not isinstance(given, Railway):
        return each[0]
    railway = replace(given, directions=tuple(own.scenario for own in each))
    return RailwayEvaluator(railway, directions=each)


def _on_days(
    given: Scenario | Railway, directions: Sequence[_Direction], dates: Dates, proposed: Result
) -> Evaluator:
    """These days' evaluator, which starts from the better of that timetable and the line's."""
    days = [each.days(dates) for each in directions]
    evaluators = [
        _together(given, [*map(_open_gates_from, days, starts)])
        for starts in (directions_of(proposed), [own[0] for own in days])
    ]
    return min(evaluators, key=lambda own: own.lower_bounds([own.line.headways_seconds])[0])


def _open_gates_from(days: Sequence[Scenario], start: Result | Scenario) -> Evaluator:
    return OpenGatesEvaluator(replace(_mean(days), headways_seconds=start.headways_seconds), days)


def _sheets(told: DayAhead, solver: str | None) -> StationSheets:
    """Tuned from the best plans of the mean day and of the worst, which holds more people."""
    worst = max(told.past, key=lambda day: plan_cost(no_control(day, told.headways_seconds)))
    starts = told, DayAhead(worst, told.headways_seconds)
    return tune_sheets([expected_plan(each, solver) for each in starts], told.past)


def _test(
    direction: _Direction,
    dates: Dates,
    sheets: StationSheets,
    rule: GateRule,
    solves: int,
    solver: str | None,
) -> DayScores:
    """The first timetable that was fitted, its sheets and its rule, on days unseen."""
    days, told = direction.days(dates), direction.fitted[0]
    plans = direction.open_gates(dates, told.headways_seconds)
    plans["sheets"] = tuple(map(sheets.run, days))
    plans["rule"] = tuple(run_day(rule, told, day).plan for day in days)
    plans["hindsight"] = tuple(
        hindsight(told, day, {"solves": solves}, solver, ran).plan
        for day, *ran in zip(days, plans["rule"], plans["sheets"], strict=True)
    )
    return DayScores(dates, plans)


def _joined(given: Scenario | Railway, results: Sequence[DaysResult]) -> DaysResult:
    """The only direction's result, or a railway's that is made of both."""
    if not isinstance(given, Railway):
        return results[0]

    def plan(*both: Plan) -> RailwayPlan:
        each = zip(both, given.directions, strict=True)
        days = (replace(own.scenario, headways_seconds=was.headways_seconds) for own, was in each)
        return RailwayPlan(replace(given, directions=tuple(days)), both)

    def scores(one: DayScores, other: DayScores) -> DayScores:
        plans = {way: tuple(map(plan, own, other.plans[way])) for way, own in one.plans.items()}
        return DayScores(one.dates, plans)

    one, other = results
    planned = scores(one.planned, other.planned)
    cost = float(np.mean(planned.costs["open"]))
    own: dict[str, Any] = {
        "plan": plan(one.plan, other.plan),
        "objective": cost,
        "trace": (TracePoint(one.solves, one.seconds, cost),),
        "planned": planned,
        "tested": one.tested and other.tested and scores(one.tested, other.tested),
        "rule": None,
        "sheets": None,
    }
    return RailwayDaysResult(**vars(one) | own, directions=(one, other))
