"""A stored plan with the edits to its timetable, and as a line that a command can read."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from tpfc.export.result_file import RESULT_FILE, load_result
from tpfc.export.timetable_file import TIMETABLE_FILE, read_timetable
from tpfc_baselines import RailwayResult, Result
from tpfc_env import Railway, Scenario
from tpfc_env.scenario import built_in_railways, built_in_scenarios
from tpfc_env.scenario.reading import blaming
from tpfc_env.scenario.schema import RAILWAY_FILE, SCENARIO_FILE

logger = logging.getLogger(__name__)


def is_plan(name: str) -> bool:
    """Whether a name is that of a result, and of no scenario or railway."""
    if name in (*built_in_scenarios(), *built_in_railways()):
        return False
    path = Path(os.path.expanduser(name))
    if any(os.path.isfile(path / file) for file in (SCENARIO_FILE, RAILWAY_FILE)):
        return False
    return os.path.isfile(path if path.suffix == ".json" else path / RESULT_FILE)


def planned_line(name: str) -> Scenario | Railway:
    """A stored plan's line, with the plan's trips and timetable as its original ones."""
    saved = load_result(path := Path(os.path.expanduser(name)))

    def planned(own: Result, direction: int | None) -> Scenario:
        plan = as_edited(own, path, direction).plan
        return replace(plan.scenario, headways_seconds=plan.headways_seconds)

    if not isinstance(saved, RailwayResult):
        return planned(saved, None)
    directions = tuple(map(planned, saved.directions, (0, 1)))
    with blaming(str(path)):  # the imported feed has the times that the plan began with
        return replace(saved.railway, directions=directions, whole_feed=None)


def timetable_beside(path: Path) -> Path | None:
    """The table of calls that was written with the result at this path, if it is there."""
    table = (path if path.is_dir() else path.parent) / TIMETABLE_FILE
    return table if (path.is_dir() or path.name == RESULT_FILE) and os.path.lexists(table) else None


def as_edited(saved: Result, path: Path, direction: int | None) -> Result:
    """A folder's result, or a copy that has the edits to its timetable, and so no quotas."""
    table = timetable_beside(path)
    if not table or (edited := read_timetable(table, saved.plan, direction)) is saved.plan:
        return saved
    logger.warning("Using the timetable in %s, which was edited after it was solved.", table)
    return replace(saved, plan=edited, given=saved.original)
