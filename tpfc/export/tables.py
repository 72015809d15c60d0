"""The timetable and the control plan as CSV. A railway's tables have both directions."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tpfc.calls import train_calls
from tpfc.day_scores import DayScores
from tpfc.report.gate_plan import gate_plan
from tpfc.report.sorting import needs_sorting
from tpfc.report.summary import missing_a_train
from tpfc_env import Plan, RailwayPlan
from tpfc_env.clock import clock
from tpfc_env.scenario.railway import directions_of
from tpfc_env.spreadsheet import write_csv

Rows: TypeAlias = tuple[list[str], list[list[Any]]]
"""A header, and the rows under it."""


def write_timetable(plan: Plan | RailwayPlan, path: str | Path) -> None:
    """Write a row for each train and each station at which it calls.

    Args:
        plan: Any plan, such as a result's. A railway's rows have their direction and block too.
        path: The CSV file, which replaces any that is there.

    Raises:
        InputError: If the file cannot be written.
    """
    header, rows = by_direction([*map(_timetable, directions_of(plan))])
    if isinstance(plan, RailwayPlan):
        block_of = {trip: n for n, block in enumerate(plan.blocks, start=1) for trip in block}
        header, rows = [*header, "block"], [[*row, block_of[row[0], row[1] - 1]] for row in rows]
    write_csv(path, header, rows)


def write_control_plan(plan: Plan | RailwayPlan, path: str | Path) -> None:
    """Write a row for each station and each train that calls there, in whole people.

    Args:
        plan: Any plan, such as a result's.
        path: The CSV file, which replaces any that is there.

    Raises:
        InputError: If the file cannot be written.
    """
    write_csv(path, *by_direction([*map(_control_plan, directions_of(plan))]))


def by_direction(tables: Sequence[Rows]) -> Rows:
    """One direction's table as it is, or two as one, in which the last columns may be blank."""
    if len(tables) == 1:
        return tables[0]
    header = max((own for own, _ in tables), key=len)
    return ["direction", *header], [
        [number, *row, *[None] * (len(header) - len(row))]
        for number, (_, rows) in enumerate(tables)
        for row in rows
    ]


def _timetable(plan: Plan) -> Rows:
    line, services = plan.scenario.line, plan.scenario.services
    header = ["train", "station", "name", "arrival", "departure"]
    rows = [
        [train + 1, line.stations[station], line.names[station], *(clock(t, True) for t in times)]
        + ([services.of_trains[train]] if services else [])
        for train, run in enumerate(train_calls(plan))
        for station, *times in zip(*(part.tolist() for part in run), strict=True)
    ]
    return header + ["service"] * bool(services), rows


def _control_plan(plan: Plan) -> Rows:
    gates, line, services = gate_plan(plan), plan.scenario.line, plan.scenario.services
    opens, leaves, rates = gates.opens_seconds, plan.departures_seconds, gates.per_minute
    header = ["station", "name", "train", "from", "until"]
    header += ["arrivals", "let_in", "per_minute", "queue_outside"]
    rows, sorted_for = [], np.where(needs_sorting(plan), "yes", "no")
    for station, train in np.argwhere(plan.scenario.calls).tolist():
        call = station, train
        rows.append(
            [line.stations[station], line.names[station], train + 1]
            + [clock(opens[call], True), clock(leaves[call], True)]
            + [gates.arrivals[call], gates.let_in[call], round(rates[call], 1)]
            + [gates.queue_outside[call]]
            + ([services.of_trains[train], gates.for_other_trains[call]] if services else [])
            + [str(sorted_for[call])] * bool(services)
        )
    return header + ["service", "for_other_trains", "needs_sorting"] * bool(services), rows


def write_day_by_day(planned: DayScores, tested: DayScores | None, path: str | Path) -> None:
    """Write a row for each day and each way in which it was run."""
    header = ["date", "used_for", "run_with", "cost", "passengers", "miss_a_train"]
    header += ["wait_hours", "crowded_minutes", "unserved"]
    rows = []
    for use, scores in ({"planning": planned} | ({"testing": tested} if tested else {})).items():
        for (day, date), way in product(enumerate(scores.dates), scores.plans):
            found = scores.figures[way][day]
            row = [date, use, way, round(scores.costs[way][day], 6), round(found.passengers)]
            row += [round(missing_a_train(found)), round(found.wait_hours, 1)]
            rows.append([*row, round(found.crowded_minutes, 3), round(found.unserved)])
    write_csv(path, header, rows)
