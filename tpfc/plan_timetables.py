"""The timetables that a simulation runs: a line's own, and a plan's on that line."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tpfc import briefings
from tpfc.export.planned_line import as_edited, is_plan, planned_line
from tpfc.export.result_file import load_result
from tpfc_baselines import RailwayResult, Result
from tpfc_env import InputError, Railway, Scenario
from tpfc_env.running import WorkingTimetable
from tpfc_env.scenario import Objective
from tpfc_env.scenario.loading import load_either
from tpfc_env.scenario.railway import directions_of, fleet_of
from tpfc_env.scenario.reading import blaming

logger = logging.getLogger(__name__)

Line = Scenario | Railway


def lines_to_run(
    source: Line | str | Path,
    plan: Result | str | Path | None,
    date: str | None = None,
    objective: str | None = None,
    fleet: int | None = None,
    demand_factor: float | None = None,
) -> list[Line]:
    """The line, and after it the line with a plan's timetable as its own, if there is a plan.

    Both have the plan's objective and demand factor, so that their costs can be compared. Each
    keeps its own fleet, trips and services. What is given here takes the place of all that.
    """
    if isinstance(source, str | os.PathLike) and is_plan(str(source)):
        source = planned_line(str(source))
    if plan is None:
        line = load_either(source, date, fleet=fleet)
        lines = [line if demand_factor is None else line.with_demand_factor(demand_factor)]
    else:
        own, *lines = _beside_plan(source, plan, date, fleet, demand_factor)
        if objective is None and _objectives(own) != _objectives(lines[0]):
            logger.warning("Judging both timetables by the plan's objective, not the line's.")
    if objective is None:
        return lines
    with blaming("--objective"):
        kind = Objective(objective)
    terms: dict[str, Any] = {"objective": kind, "load_weight": None}
    terms |= {} if kind.load_weight == 0 else {"open_end": False}
    return [_joined(line, [replace(own, **terms) for own in directions_of(line)]) for line in lines]


def working_timetables(
    lines: list[Line], running: Mapping[str, Any] | None
) -> tuple[list[WorkingTimetable], tuple[str, ...]]:
    """The lines' timetables with one and the same running, and the keys of it that are assumed."""
    timetables = [WorkingTimetable(line, running=running) for line in lines]
    # An assumed separation is cut to what a timetable can keep.
    tightest = min(timetables, key=lambda own: own.running.separation_seconds or 0)
    alike = [
        own if own.running == tightest.running else replace_running(own, **dict(tightest.running))
        for own in timetables
    ]
    return alike, tightest.assumed


def replace_running(timetable: WorkingTimetable, **keys: Any) -> WorkingTimetable:
    """The same timetable, with other values for some keys of ``[running]``."""
    running = dict(timetable.running) | keys
    return WorkingTimetable(timetable.line, timetable.headways_seconds, running)


def _beside_plan(
    source: Line | str | Path,
    plan: Result | str | Path,
    date: str | None,
    fleet: int | None,
    demand_factor: float | None,
) -> list[Line]:
    """The line as it is given, then as the plan judges it, and then with the plan."""
    path = None if isinstance(plan, Result) else Path(os.path.expanduser(plan))
    saved = plan if isinstance(plan, Result) else load_result(Path(os.path.expanduser(plan)))
    planned_fleet = fleet_of(saved.original)
    fleets = [fleet] * (fleet is not None) + [None, planned_fleet]
    line, _ = briefings.with_enough_trains(partial(load_either, source, date), fleets)
    originals, planned = [], []
    for own, number in zip(directions_of(line), _directions_in(saved, line), strict=True):
        result = directions_of(saved)[number or 0]
        result = as_edited(result, path, number) if path else result
        own = briefings.load_for_plan(own, None, result, demand_factor)
        under = briefings.under_plan(own, result)
        terms = {name: getattr(under, name) for name in ("objective", "load_weight", "open_end")}
        originals.append(replace(own, **terms))
        planned.append(replace(under, headways_seconds=result.headways_seconds))
    try:
        with_plan: Line = planned[0]
        if isinstance(line, Railway):
            trains = planned_fleet if fleet is None else fleet
            with_plan = replace(line, directions=tuple(planned), fleet=trains, kept=None)
        elif fleet is not None:
            with_plan = load_either(with_plan, fleet=fleet)
    except InputError as error:
        fault = re.sub("^The original timetable: ", "", str(error))
        raise InputError(f"The plan: {fault.replace('the original', 'its')}") from None
    return [line, _joined(line, originals), with_plan]


def _directions_in(plan: Result, line: Line) -> list[int | None]:
    """For each of the line's directions, its number in a railway's plan; else ``None``."""
    if not isinstance(plan, RailwayResult):
        if isinstance(line, Railway):
            raise InputError(
                f"The plan is of one direction, '{plan.scenario.name}', and '{line.name}' is a "
                "railway. Give that direction's scenario, or solve the railway."
            )
        return [None]
    if isinstance(line, Railway):
        return [0, 1]
    logger.warning("This runs one direction of the plan, so no delay comes round from the other.")
    return [int(line.line.stations == plan.directions[1].scenario.line.stations)]


def _objectives(line: Line) -> list[object]:
    return [(own.objective, own.given_load_weight) for own in directions_of(line)]


def _joined(line: Line, directions: list[Scenario]) -> Line:
    if isinstance(line, Railway):
        return replace(line, directions=tuple(directions))
    return directions[0]
