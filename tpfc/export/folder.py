"""The folder that ``tpfc solve --out`` writes."""

import os
import tempfile
from pathlib import Path

from tpfc.export.gate_rule import GATE_RULE_FILE, write_gate_rule
from tpfc.export.gtfs import write_gtfs
from tpfc.export.result_file import RESULT_FILE, save_result
from tpfc.export.tables import write_control_plan, write_day_by_day, write_timetable
from tpfc.many_days import DaysResult
from tpfc_baselines import Result
from tpfc_env import InputError

# The feed is not "gtfs.zip", which is what a user's input is likely to be called.
_FILES = (
    RESULT_FILE,
    "timetable.csv",
    "control-plan.csv",
    "timetable-gtfs.zip",
    "report.html",
    GATE_RULE_FILE,
    "day-by-day.csv",
)


def check_output_folder(folder: str | Path, *, force: bool = False) -> None:
    """Find out before a long search whether :func:`write_outputs` would refuse. Changes nothing.

    Args:
        folder: Need not exist.
        force: Whether the files of an earlier result may be replaced.

    Raises:
        InputError: If the folder holds an earlier result, or cannot be written to.
    """
    folder = Path(os.path.expanduser(folder))
    try:
        # A name that the file system refuses shows up here, where lexists would hide it.
        folder.exists()
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose a folder for the output.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose a folder you can write to."
        ) from None
    present = [name for name in _FILES if os.path.lexists(folder / name)]
    if folders := [name for name in present if (folder / name).is_dir()]:
        raise InputError(f"{folder / folders[0]} is a folder. Move it, or write somewhere else.")
    if present and not force:
        raise InputError(
            f"{folder} already holds {', '.join(present)}. Choose another folder, or add --force "
            "to replace what is there."
        )


def write_outputs(result: Result, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write the JSON, the tables, the feed if the scenario has one, and the report.

    A result for many days has a gate rule and a table of its days, in place of a control plan.

    Args:
        result: From :func:`tpfc.solve` or :func:`tpfc.solve_days`.
        folder: Is made if need be. Files that no result writes are left alone.
        force: Replace the files of an earlier result.

    Returns:
        The files written.

    Raises:
        InputError: If the folder holds an earlier result, or cannot be written to.
    """
    check_output_folder(folder, force=force)
    paths = [Path(os.path.expanduser(folder), name) for name in _FILES]
    saved, timetable, control, feed, report, rule, days = paths
    # The JSON goes first, as it holds the plan. Then the earlier result's files go, so that a
    # killed run does not leave one result's timetable beside another's gate plan.
    save_result(result, saved)
    for path in paths[1:]:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. Close it if it is open. The result is "
                f"safe in {saved}."
            ) from None
    write_timetable(result.plan, timetable)
    if isinstance(result, DaysResult):
        if result.rule is not None:
            write_gate_rule(result.rule, rule)
        write_day_by_day(result.planned, result.tested, days)
    else:
        write_control_plan(result.plan, control)
    if result.scenario.feed is not None:
        write_gtfs(result.plan, feed)

    from tpfc.report.planner import write_report  # Matplotlib is slow to load

    write_report(result, report)
    return [path for path in paths if path.exists()]
