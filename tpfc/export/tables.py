"""The timetable and the control plan as CSV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tpfc.calls import train_calls
from tpfc.report.gate_plan import gate_plan
from tpfc_env import Plan
from tpfc_env.clock import clock
from tpfc_env.spreadsheet import write_csv


def stop_times(plan: Plan) -> Iterator[tuple[int, int, str, str]]:
    """Each call, train by train: ``(train, station, arrival, departure)``, with indices from 0."""
    for train, run in enumerate(train_calls(plan)):
        for station, arrives, leaves in zip(*(part.tolist() for part in run), strict=True):
            yield train, station, clock(arrives, True), clock(leaves, True)


def write_timetable(plan: Plan, path: str | Path) -> None:
    """Write a row for each train and each station at which it calls."""
    line, services = plan.scenario.line, plan.scenario.services
    header = ["train", "station", "name", "arrival", "departure"]
    rows = [
        [train + 1, line.stations[station], line.names[station], *times]
        + ([services.of_trains[train]] if services else [])
        for train, station, *times in stop_times(plan)
    ]
    write_csv(path, header + ["service"] * bool(services), rows)


def write_control_plan(plan: Plan, path: str | Path) -> None:
    """Write a row for each station and each train that calls there, in whole people."""
    gates, line, services = gate_plan(plan), plan.scenario.line, plan.scenario.services
    opens, leaves, rates = gates.opens_seconds, plan.departures_seconds, gates.per_minute
    header = ["station", "name", "train", "from", "until"]
    header += ["arrivals", "let_in", "per_minute", "queue_outside"]
    rows = []
    for station, train in np.argwhere(plan.scenario.calls).tolist():
        call = station, train
        rows.append(
            [line.stations[station], line.names[station], train + 1]
            + [clock(opens[call], True), clock(leaves[call], True)]
            + [gates.arrivals[call], gates.let_in[call], round(rates[call], 1)]
            + [gates.queue_outside[call]]
            + ([services.of_trains[train], gates.for_other_trains[call]] if services else [])
        )
    write_csv(path, header + ["service", "for_other_trains"] * bool(services), rows)
