"""The regulation environment ids: each one's timetable and days."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym

from tpfc_env.errors import InputError
from tpfc_env.lockstep import make_vector
from tpfc_env.running.days import KINDS, DrawnRunningDays
from tpfc_env.running.defaults import running_defaults
from tpfc_env.running.env import RegulationEnv, RegulationVectorEnv
from tpfc_env.running.timetable import WorkingTimetable
from tpfc_env.scenario import Railway, Scenario
from tpfc_env.scenario.loading import load_either

BATONG = "batong-railway"


@cache
def batong_timetable() -> WorkingTimetable:
    """That of ``TPFC-BatongRegulation-v0``: Batong's railway, on its best known timetable."""
    return WorkingTimetable(BATONG, running_defaults().regulation.batong_headways_seconds)


def timetable_of(
    line: Railway | Scenario,
    headways_seconds: Sequence[int] | None = None,
    running: Mapping[str, Any] | None = None,
) -> WorkingTimetable:
    """What a training or a benchmark runs: on Batong's railway, by default that of its id."""
    home = batong_timetable()
    if headways_seconds is None and line.source == home.line.source:
        headways_seconds = home.headways_seconds
    return WorkingTimetable(line, headways_seconds, running)


def batong_task(split: str = "train", kind: str = KINDS[0]) -> tuple[DrawnRunningDays]:
    """The days that the arguments of ``TPFC-BatongRegulation-v0`` mean."""
    return (DrawnRunningDays(batong_timetable(), kind, split),)


def own_task(
    scenario: Railway | Scenario | str | Path | None = None,
    railway: Railway | str | Path | None = None,
    date: object = None,
    headways_seconds: Sequence[int] | None = None,
    running: Mapping[str, Any] | None = None,
    split: str = "train",
    kind: str = KINDS[0],
) -> tuple[DrawnRunningDays]:
    """The days that the arguments of ``TPFC-Regulation-v0`` mean.

    Args:
        scenario: The line: one direction, or a railway.
        railway: In place of ``scenario``, a railway.
        date: Its day about which the days are drawn; by default its own.
        headways_seconds: The timetable; by default the line's own.
        running: Keys of ``[running]``, in place of the railway's and of the assumed ones.
        split: That of the days.
        kind: ``ordinary`` or ``incident``.

    Raises:
        InputError: If there is not exactly one line, or an argument has a fault.
    """
    line = railway if scenario is None else scenario
    if line is None or not (scenario is None or railway is None):
        raise InputError('Give one line: gym.make("TPFC-Regulation-v0", railway="railway.toml").')
    timetable = WorkingTimetable(load_either(line, date), headways_seconds, running)
    return (DrawnRunningDays(timetable, kind, split),)


def make_batong_regulation(render_mode: str | None = None, **arguments: Any) -> RegulationEnv:
    """Batong's railway, regulated on a drawn day.

    It is ``TPFC-BatongRegulation-v0``, and takes the arguments of :func:`batong_task`.
    """
    return RegulationEnv(*batong_task(**arguments), render_mode)


def make_regulation(render_mode: str | None = None, **arguments: Any) -> RegulationEnv:
    """Any railway or direction, regulated on a drawn day.

    It is ``TPFC-Regulation-v0``, and takes the arguments of :func:`own_task`.
    """
    return RegulationEnv(*own_task(**arguments), render_mode)


def make_batong_regulation_vec(**arguments: Any) -> RegulationVectorEnv:
    """Copies of ``TPFC-BatongRegulation-v0``, with :class:`RegulationVectorEnv`'s arguments too."""
    return make_vector(RegulationVectorEnv, batong_task, arguments)


def make_regulation_vec(**arguments: Any) -> RegulationVectorEnv:
    """Copies of ``TPFC-Regulation-v0``, with :class:`RegulationVectorEnv`'s arguments too."""
    return make_vector(RegulationVectorEnv, own_task, arguments)


IDS = {"TPFC-BatongRegulation-v0": make_batong_regulation, "TPFC-Regulation-v0": make_regulation}


def register() -> None:
    """Make the ids known to Gymnasium."""
    for name, make in IDS.items():
        make.metadata = RegulationEnv.metadata  # type: ignore[attr-defined]  # gym.make looks here
        entry = f"{__name__}:{make.__name__}"
        gym.register(name, entry, vector_entry_point=f"{entry}_vec")
