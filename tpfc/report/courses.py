"""The courses that a result offers, measured, and the recommendation among them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tpfc.calls import train_kilometres
from tpfc.day_scores import DayScores
from tpfc.many_days import DaysResult
from tpfc.report.recommendation import HOLDING, Course, Recommendation, recommend
from tpfc.report.sorting import needs_sorting, without_sorting
from tpfc.report.summary import counted
from tpfc_baselines import Result
from tpfc_env import Plan, RailwayPlan, load_weight
from tpfc_env.arrays import Floats
from tpfc_env.flow.railway_plan import line_of, open_gates
from tpfc_env.scenario.railway import directions_of

OPEN_GATES = "open gates"
_KEEP = "Keep the present timetable"


@lru_cache(maxsize=2)  # the terminal, the report and the sheets all ask
def recommendation(result: Result) -> Recommendation:
    """What to do about a result for one day, or for many, of one direction or of a railway."""
    if isinstance(result, DaysResult):
        return _for_many_days(result)
    alone = open_gates(line_of(result.plan), result.headways_seconds)
    plans = {"original": open_gates(result.original), "open": alone}
    scores = one_day(plans | {"plan": without_sorting(result.plan)})
    unsorted = any(needs_sorting(own).any() for own in directions_of(result.plan))
    gates = "its gate plan" + ", first come first served" * unsorted
    hold = f"{_timetable(result)}, and on this day hold people back by {gates}"
    control = HOLDING + " without sorting them by destination" * unsorted
    return _among(result, scores, [course(scores, "plan", hold, gates)], "On this day", control)


def _for_many_days(result: DaysResult) -> Recommendation:
    scores, controls = result.tested or result.planned, []
    if "sheets" in scores.plans:
        count = sum(len(own.sheets.stations) for own in directions_of(result) if own.sheets)
        sheets = f"by the clock at {counted(count, 'station')}, as the station sheets say"
        hold = f"{_timetable(result)}, and let people in {sheets}"
        controls += [course(scores, "sheets", hold, "the station sheets")] * (count > 0)
    if "rule" in scores.plans:
        hold = f"{_timetable(result)} with the gate rule, if staff can be told each train's load"
        controls.append(course(scores, "rule", hold, "the gate rule"))
    when = f"On an average {'test day' if result.tested else 'day of those planned for'}"
    return _among(result, scores, controls, when, HOLDING)


def _among(
    result: Result, scores: DayScores, controls: Sequence[Course], when: str, control: str
) -> Recommendation:
    today = course(scores, "original", f"{_KEEP} with {OPEN_GATES}")
    retimed = course(scores, "open", f"{_timetable(result)} with {OPEN_GATES}")
    # A trial timetable may need other trains than the one that is handed over.
    needed = line_of(result.plan).trains_needed(result.headways_seconds)
    retimed, *held = (
        replace(each, figures=replace(each.figures, trains_needed=needed))
        for each in (retimed, *controls)
    )
    return recommend(today, retimed, held, when, distance_scope(result.plan), control)


def distance_scope(plan: Plan | RailwayPlan) -> str:
    """What follows "train-kilometres": that they are of one direction, or an estimate."""
    guessed = any(own.scenario.line.distance_metres is None for own in directions_of(plan))
    return (
        " in this direction" * isinstance(plan, Plan)
        + " (in straight lines between stops)" * guessed
    )


def _timetable(result: Result) -> str:
    pairs = zip(directions_of(result.original), directions_of(result.plan), strict=True)
    same = result.headways_seconds == result.original.headways_seconds and all(
        np.array_equal(was.calls, now.scenario.calls) for was, now in pairs
    )
    return _KEEP if same else "Run the new timetable"


def one_day(plans: Mapping[str, Plan | RailwayPlan]) -> DayScores:
    """The scores of several ways to run one day."""
    return DayScores(("",), {way: (plan,) for way, plan in plans.items()})


def course(scores: DayScores, way: str, action: str, gates: str = OPEN_GATES) -> Course:
    """One of the ways to run some days, with all that a recommendation weighs."""
    days, figures = scores.plans[way], scores.mean(way)
    directions = directions_of(days[0])
    lines = [own.scenario.line for own in directions]
    towards = [f" towards {line.names[-1]}" * (len(lines) > 1) for line in lines]
    by_day = [np.hstack([*map(_leaving, directions_of(day))]) for day in days]
    people, minutes = np.sum(by_day, axis=0)
    gaps = [(own.station_periods_seconds * own.scenario.calls).max(axis=1) for own in directions]
    return Course(
        action=action,
        gates=gates,
        figures=figures,
        burden=figures.objective - float(np.mean([*map(_uneven_loads, days)])),
        kilometres=train_kilometres(days[0]),
        names=tuple(n + to for line, to in zip(lines, towards, strict=True) for n in line.names),
        platforms=np.concatenate([line.platform_capacity for line in lines]),
        leaving_minutes=minutes / np.maximum(people, 1e-9) * (people >= 1),
        gap_minutes=np.where(people >= 1, np.concatenate(gaps) / 60, np.nan),
    )


def _leaving(plan: Plan) -> Floats:
    """``(2, stations)``: the passengers, and the sum of the clock times at which they leave."""
    people, leaves = plan.scenario.arrived_by_slot[:, -1], plan.departures_seconds
    following = leaves[:, -1] + plan.headways_seconds[-1]
    rest = people - plan.boardings.sum(axis=1)
    return np.array([people, (np.vecdot(plan.boardings, leaves) + rest * following) / 60])


def _uneven_loads(plan: Plan | RailwayPlan) -> float:
    if isinstance(plan, RailwayPlan):
        return plan.railway.mean([*map(_uneven_loads, plan.directions)])
    return load_weight(plan.scenario) * plan.load_deviation
