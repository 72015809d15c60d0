"""The folder that ``tpfc solve --out`` writes."""

import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tpfc.export.gate_rule import GATE_RULE_FILE, write_gate_rule
from tpfc.export.gtfs import write_gtfs
from tpfc.export.result_file import RESULT_FILE, save_result
from tpfc.export.retimed_feed import NoRetimingError, is_same_file, write_retimed_feed
from tpfc.export.tables import write_control_plan, write_day_by_day, write_timetable
from tpfc.export.timetable_file import TIMETABLE_FILE
from tpfc.many_days import DaysResult
from tpfc.report.station_sheets import SHEETS_FILE, sheets_html, sheets_of
from tpfc_baselines import RailwayResult, Result
from tpfc_env import InputError
from tpfc_env.files import write_text
from tpfc_env.scenario.railway import directions_of

# The feed is not "gtfs.zip", which is what a user's input is likely to be called.
_FILES = (
    RESULT_FILE,
    TIMETABLE_FILE,
    "control-plan.csv",
    "timetable-gtfs.zip",
    "report.html",
    GATE_RULE_FILE,
    "day-by-day.csv",
    "retimed-gtfs.zip",
    SHEETS_FILE,
)
DECISIONS_FILE = "decisions.csv"
DECISIONS_HEADER = (
    *("station", "name", "train", "planned", "departure", "ceiling", "quota"),
    *("let_in", "queue_outside", "load", "held"),
)


class OccupiedError(InputError):
    """A folder holds the files of an earlier run."""


def check_output_folder(folder: str | Path, *, force: bool = False) -> None:
    """Find out before a long search whether :func:`write_outputs` would refuse. Changes nothing.

    Args:
        folder: Need not exist.
        force: Whether the files of an earlier result may be replaced.

    Raises:
        InputError: If the folder cannot be written to.
        OccupiedError: If it holds an earlier result. That is an ``InputError`` too.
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
    present = _earlier_files(folder)
    if folders := [name for name in present if (folder / name).is_dir()]:
        raise InputError(f"{folder / folders[0]} is a folder. Move it, or write somewhere else.")
    if present and not force:
        raise OccupiedError(
            f"{folder} already holds {', '.join(present)}. Choose another folder, or add --force "
            "to replace what is there."
        )


def write_outputs(result: Result, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write the JSON, the tables, an imported line's feeds, the report and the station sheets.

    A result for many days has a gate rule and a table of its days, in place of a control plan.

    Args:
        result: From :func:`tpfc.solve` or :func:`tpfc.solve_days`.
        folder: Is made if need be. Files that no result writes are left alone.
        force: Replace the files of an earlier result, or of a day that was operated.

    Returns:
        The files written.

    Raises:
        InputError: If the folder holds an earlier result, or cannot be written to.
    """
    check_output_folder(folder, force=force)
    with one_writer(home := Path(os.path.expanduser(folder))):
        check_output_folder(folder, force=force)  # another run may have written meanwhile
        return _write_result(result, home)


@contextmanager
def one_writer(folder: Path) -> Iterator[None]:
    """Make a folder, and wait until no other run writes to it. A killed run leaves no lock."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another.") from None
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(folder / ".lock"):
            yield
    else:
        import fcntl

        # The folder itself is locked, since a lock file would stay among the user's outputs.
        with ExitStack() as stack:
            with suppress(OSError):  # some network drives have no such locks
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield


def remove_files(paths: Iterable[Path], remark: str = "") -> None:
    """Remove an earlier run's files, so that a killed run leaves none beside its own."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot replace {path}: {error.strerror}. Close it if it is open.{remark}"
            ) from None


def _earlier_files(folder: Path) -> list[str]:
    """Those that a result writes, and a day's decisions. A user's own of that name are not."""
    names = [name for name in _FILES if os.path.lexists(folder / name)]
    with suppress(OSError), (folder / DECISIONS_FILE).open("rb") as file:
        headings = re.findall(r"\w+", file.readline(1000).decode("ascii", "ignore"))
        if tuple(headings[: len(DECISIONS_HEADER)]) == DECISIONS_HEADER:
            names.append(DECISIONS_FILE)
    return names


def _write_result(result: Result, folder: Path) -> list[Path]:
    paths = [folder / name for name in _FILES]
    saved, timetable, control, feed, report, rule, days, whole_feed, sheets = paths
    save_result(result, saved)  # first, as all else can be made from it
    source = result.railway.whole_feed if isinstance(result, RailwayResult) else None
    earlier = [folder / name for name in _earlier_files(folder) if name != RESULT_FILE]
    if source:  # an earlier run's retimed feed may be this one's input
        earlier = [path for path in earlier if not is_same_file(path, source.path)]
    remove_files(earlier, f" The result is safe in {saved}.")
    write_timetable(result.plan, timetable)
    if isinstance(result, DaysResult):
        if None not in (rules := [own.rule for own in directions_of(result)]):
            write_gate_rule(rules, rule)
        write_day_by_day(result.planned, result.tested, days)
    else:
        write_control_plan(result.plan, control)
    if all(own.scenario.feed is not None for own in directions_of(result)):
        write_gtfs(result.plan, feed)

    from tpfc.report.planner import write_report  # Matplotlib is slow to load

    write_report(result, report)
    if sheets_of(result):
        write_text(sheets, sheets_html(result))
    if isinstance(result, RailwayResult) and source:
        with suppress(NoRetimingError):  # the terminal and the report say why
            write_retimed_feed(result.plan, whole_feed)
    return [path for path in paths if path.exists()]
