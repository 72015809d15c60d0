"""The folder that ``tpfc operate --out`` writes."""

import os
from pathlib import Path

import numpy as np

from tpfc.export.folder import (
    DECISIONS_FILE,
    DECISIONS_HEADER,
    OccupiedError,
    check_output_folder,
    one_writer,
    remove_files,
)
from tpfc.export.result_file import RESULT_FILE
from tpfc.export.tables import write_timetable
from tpfc.export.timetable_file import TIMETABLE_FILE
from tpfc.operating import OperatedDay
from tpfc.report.day import day_report_html
from tpfc.report.decisions import gate_decisions, whole
from tpfc.report.gate_plan import gate_plan
from tpfc_env.clock import clock
from tpfc_env.files import write_text
from tpfc_env.spreadsheet import write_csv

_FILES = (TIMETABLE_FILE, DECISIONS_FILE, "report.html")


def check_day_folder(
    folder: str | Path, *, force: bool = False, files: tuple[str, ...] = _FILES
) -> None:
    """Raise :class:`InputError` if :func:`write_day` would be refused. Changes nothing."""
    check_output_folder(folder, force=True)
    present = [n for n in (RESULT_FILE, *files) if Path(os.path.expanduser(folder), n).exists()]
    if RESULT_FILE in present:
        raise OccupiedError(
            f"{folder} holds a plan, whose timetable and report would be lost. Choose another "
            "folder for the day."
        )
    if present and not force:
        raise OccupiedError(
            f"{folder} already holds {', '.join(present)}. Choose another folder, or add --force "
            "to replace what is there."
        )


def write_day(run: OperatedDay, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write the timetable that ran, the decisions, and a report that sets them against hindsight.

    Args:
        run: From :func:`tpfc.operate`.
        folder: Is made if need be. Other files in it are left alone.
        force: Replace the files of an earlier day.

    Returns:
        The files written.

    Raises:
        InputError: If the folder holds a plan or an earlier day, or cannot be written to.
    """
    check_day_folder(folder, force=force)
    timetable, decisions, report = paths = [Path(os.path.expanduser(folder), n) for n in _FILES]
    # The slow part comes first, so that a killed run leaves an earlier day's files together.
    page = day_report_html(run)
    with one_writer(report.parent):
        check_day_folder(folder, force=force)  # another run may have written meanwhile
        remove_files(paths)
        write_text(report, page)
        write_timetable(run.result.plan, timetable)
        _write_decisions(run, decisions)
    return paths


def _write_decisions(run: OperatedDay, path: Path) -> None:
    """A row for each station and each train that calls there, in whole people."""
    plan, line, services = run.result.plan, run.day.line, run.day.services
    gates, limits = gate_plan(plan), gate_decisions(run.result, run.briefing)
    times = (
        run.day.departures_seconds(run.briefing.headways_seconds)[:, 1:],
        plan.departures_seconds,
    )
    rows = []
    for station, train in np.argwhere(run.day.calls).tolist():
        call = station, train
        rows.append(
            [line.stations[station], line.names[station], train + 1]
            + [clock(leaves[call], True) for leaves in times]
            + [whole(limits.ceilings[call]), whole(limits.quotas[call])]
            + [gates.let_in[call], gates.queue_outside[call], round(limits.loads[call])]
            + ["yes" if limits.held[call] else "no"]
            + ([services.of_trains[train]] if services else [])
        )
    write_csv(path, DECISIONS_HEADER + ("service",) * bool(services), rows)
