"""The folder that ``tpfc simulate --out`` writes."""

import os
from collections.abc import Iterator
from math import isfinite, isnan
from pathlib import Path

from tpfc.export.day_folder import check_day_folder
from tpfc.export.folder import one_writer, remove_files
from tpfc.lateness import DayFigures
from tpfc.report.decisions import whole
from tpfc.simulating import Simulated
from tpfc_env.clock import clock
from tpfc_env.files import write_text
from tpfc_env.spreadsheet import write_csv

_FILES = ("report.html", "simulated-calls.csv", "simulated-days.csv")
_CALLS_HEADER = (
    *("direction", "train", "station", "name", "planned", "arrival", "departure"),
    *("late_seconds", "incident_seconds", "hold_seconds", "ceiling", "boarded", "load"),
)


def check_simulation_folder(folder: str | Path, *, force: bool = False) -> None:
    """Raise :class:`InputError` if :func:`write_simulation` would be refused. Changes nothing."""
    check_day_folder(folder, force=force, files=_FILES)


def write_simulation(
    simulated: Simulated, folder: str | Path, *, force: bool = False
) -> list[Path]:
    """Write the report, and a table of every call of one day or of every day of many.

    Args:
        simulated: From :func:`tpfc.simulate`.
        folder: Is made if need be. Other files in it are left alone.
        force: Replace the files of an earlier simulation.

    Returns:
        The files written.

    Raises:
        InputError: If the folder holds a plan or an earlier report, or cannot be written to.
    """
    from tpfc.report.simulation import simulation_report_html  # Matplotlib is slow to load

    check_simulation_folder(folder, force=force)
    report, calls, days = paths = [Path(os.path.expanduser(folder), name) for name in _FILES]
    page = simulation_report_html(simulated)
    with one_writer(report.parent):
        check_simulation_folder(folder, force=force)
        remove_files(paths)
        write_text(report, page)
        if len(simulated.result.days) == 1:
            write_csv(calls, _CALLS_HEADER, _call_rows(simulated))
            return [report, calls]
        header = ("day", "timetable", "controller", *DayFigures._fields)
        write_csv(days, header, _day_rows(simulated))
    return [report, days]


def _call_rows(simulated: Simulated) -> Iterator[list[object]]:
    run = simulated.run
    times = run.timetable.calls["due"], run.arrivals_seconds, run.departures_seconds
    seconds = run.lateness_seconds, run.incident_seconds, run.holds_seconds
    people = run.ceilings, run.state.boardings.sum(axis=1), run.state.visits["load"]
    for number, call in enumerate(run.timetable.calls):
        line = run.timetable.directions[call.direction].line
        yield [
            *(call.direction, call.train + 1),
            *(line.stations[call.station], line.names[call.station]),
            *(clock(each[number], True) for each in times),
            *(round(float(each[number]), 1) + 0.0 for each in seconds),
            *(whole(each[number]) for each in people),
        ]


def _day_rows(simulated: Simulated) -> Iterator[list[object]]:
    def cell(value: float) -> object:
        return round(value, 6) if isfinite(value) else None if isnan(value) else "not recovered"

    for number in range(len(simulated.result.days)):
        day = simulated.dates[number] if simulated.dates else number + 1
        for outcome in simulated.outcomes:
            planned = simulated.original not in (None, outcome)
            timetable = "plan" if planned else "original"
            yield [day, timetable, outcome.controller, *map(cell, outcome.days[number])]
