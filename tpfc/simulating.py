"""One call that runs a timetable with real dwells and delays, beside what it would replace."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from tpfc.controllers import find_regulator
from tpfc.lateness import Outcome, incidents_of, is_late
from tpfc.plan_timetables import lines_to_run, replace_running, working_timetables
from tpfc_baselines import Result
from tpfc_baselines.settings import Overrides
from tpfc_env import InputError, Railway, Scenario
from tpfc_env.running import (
    DayRun,
    DrawnRunningDays,
    Incident,
    Regulator,
    RunningDays,
    WorkingTimetable,
    own_day,
    run_days,
)
from tpfc_env.settings import CONFIGS, Settings, load_settings
from tpfc_env.tables.stations import index_stations

logger = logging.getLogger(__name__)

OPEN = "open"


class SimulateDefaults(Settings):
    """See ``configs/simulate.toml``."""

    controller: str
    on_time_seconds: NonNegativeFloat
    late_by_dwells_percent: float = Field(ge=0, le=100)
    confidence: float = Field(gt=0, lt=1)
    resamples: PositiveInt
    worst_days: PositiveInt
    most_days: PositiveInt
    calls_at_once: PositiveInt


@cache
def simulate_defaults() -> SimulateDefaults:
    """The controller that runs when none is given, and how the days are judged."""
    return load_settings(SimulateDefaults, CONFIGS / "simulate.toml")


@dataclass(frozen=True, eq=False)
class Simulated:
    """Days that were run with real dwells and delays.

    An outcome has its ``timetable``, and gives ``each_day(name)`` and ``mean(name)`` of a figure
    such as ``"cost"``, by the names of ``tpfc simulate --json``.

    Attributes:
        result: The outcome that was asked for: the plan, or else the line, under the controller.
        unregulated: The same timetable under ``open``, if the controller is another.
        original: The line's own timetable under ``open``, if there is a plan.
        worst_day: The number, from 0, of the day on which ``result`` costs most.
        worst_runs: That day call by call, for each of the ``outcomes``.
        incidents: Each day's, as they held the trains of ``result``.
        dates: Each day's, if a table of incidents gave them.
        seed: That of the days, if they were drawn.
        punctual_costs: The mean cost of the original timetable and of the plan, on the same days as
            a plan sees them: with the dwells of the station table, no delay and open gates.
        late_by_dwells_percent: The departures of ``result``'s timetable that are late on the line's
            own day with no delay and no regulation, so through their dwells alone.
        assumed: The keys of ``[running]`` whose values the user did not give.
        skipped: Which rows of a table of incidents were not used, in a sentence; or nothing.
    """

    result: Outcome
    unregulated: Outcome | None
    original: Outcome | None
    worst_day: int
    worst_runs: tuple[DayRun, ...]
    incidents: tuple[tuple[Incident, ...], ...]
    dates: tuple[str, ...]
    seed: int | None
    punctual_costs: tuple[float, float]
    late_by_dwells_percent: float
    assumed: tuple[str, ...]
    skipped: str = ""

    @property
    def outcomes(self) -> list[Outcome]:
        """Those that there are of ``original``, ``unregulated`` and ``result``, in that order."""
        return [each for each in (self.original, self.unregulated, self.result) if each]

    @property
    def run(self) -> DayRun:
        """The only day of ``result`` call by call, or else its worst."""
        return self.worst_runs[-1]


class _Day(NamedTuple):
    date: str | None
    incidents: list[Incident]


def simulate(
    line: Railway | Scenario | str | Path,
    controller: str | Regulator | None = None,
    *,
    plan: Result | str | Path | None = None,
    incidents: Iterable[Incident | str] = (),
    delay_log: str | Path | None = None,
    days: int | None = None,
    seed: int = 0,
    running: Mapping[str, Any] | None = None,
    settings: Overrides = None,
    date: str | None = None,
    objective: str | None = None,
    fleet: int | None = None,
    demand_factor: float | None = None,
    progress: Callable[[str], object] = lambda _: None,
) -> Simulated:
    """Run a timetable through given incidents, those of a delay log, or drawn days.

    Args:
        line: A railway or one direction, or its name or path.
        controller: A regulator, or a name of :func:`tpfc.controllers.find_regulator`. By default
            ``"open"``, which also runs beside any other.
        plan: A result, or the folder of ``tpfc solve --out`` with any edits to its timetable. It
            gives the timetable, trips, services, fleet, objective and demand factor, but no gate
            quotas. The line's own timetable runs the same days beside it.
        incidents: Each as an ``Incident`` or its text. They are added to every day.
        delay_log: A table of incidents. Each of its dates is a day, with the line's demand of that
            date if it has any.
        days: How many to draw. Without it nothing is drawn.
        seed: Chooses the drawn days.
        running: Keys of ``[running]``, in place of the railway's and of the assumed ones.
        settings: Values in place of those of a named controller's settings file.
        date: The line's own day, if it has several.
        objective: ``"passengers"``, in place of the line's and the plan's.
        fleet: The trains that there are, likewise.
        demand_factor: Multiplies all arrivals; by default as the plan's were.
        progress: Is told of each stage, in a sentence.

    Returns:
        The figures of each day, and the worst day call by call.

    Raises:
        InputError: If an argument or the table has a fault, an incident holds no train, the plan is
            of another line, or the objective has a load weight.
    """
    options = simulate_defaults()
    _check_count("--days", 1 if days is None else days, 1, options.most_days)
    _check_count("--seed", seed, 0, 2**63 - 1)
    name, regulator = _regulator(options.controller if controller is None else controller, settings)
    lines = lines_to_run(line, plan, date, objective, fleet, demand_factor)
    timetables, assumed = working_timetables(lines, running)
    timetable, label = timetables[-1], "Original" if plan is None else "Plan"
    given, skipped = _given_days(timetable, incidents, delay_log, days)
    if seed and days is None:
        logger.warning("Nothing is drawn without --days, so --seed changes nothing.")

    late = options.on_time_seconds
    result = Outcome(label if name == OPEN else f"{label}, regulated", timetable, name, late)
    unregulated = None if name == OPEN else Outcome(label, timetable, OPEN, late)
    original = None if plan is None else Outcome("Original", timetables[0], OPEN, late)
    outcomes = [each for each in (original, unregulated, result) if each]
    count, drawn_by = days or len(given), None if days is None else int(seed)
    at_once = max(options.calls_at_once // len(timetable.calls), 1)
    worst_day, worst_runs, held = 0, tuple[DayRun, ...](), []
    exact = [replace_running(own, dwell="fixed") for own in timetables]
    punctual = np.zeros(len(timetables))
    for first in range(0, count, at_once):
        numbers = range(first, min(first + at_once, count))
        which = "the day" if count == 1 else f"days {first + 1:,} to {numbers.stop:,} of {count:,}"
        progress(f"Running {which} under {name}.")
        batches = _batches(timetables, given, numbers, drawn_by)
        punctual += [*map(_punctual_total, exact, batches)]
        runs = [
            run_days(regulator if each is result else None, batches[0 if each is original else -1])
            for each in outcomes
        ]
        for number, day in zip(numbers, zip(*runs, strict=True), strict=True):
            for outcome, run in zip(outcomes, day, strict=True):
                outcome.add(run)
            held.append(tuple(incidents_of(day[-1])))
            if not worst_runs or day[-1].cost > worst_runs[-1].cost:
                worst_day, worst_runs = number, day
    dates = tuple(day.date for day in given if day.date and days is None)
    means = float(punctual[0]) / count, float(punctual[-1]) / count
    by_dwells = 100 * float(is_late(run_days(None, own_day(timetable, []))[0], late).mean())
    rest = tuple(held), dates, drawn_by, means, by_dwells, assumed, skipped
    return Simulated(result, unregulated, original, worst_day, worst_runs, *rest)


def _check_count(flag: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{flag} is {value!r}. Give a whole number from {least} to {most:,}.")


def _regulator(controller: str | Regulator, settings: Overrides) -> tuple[str, Regulator]:
    if isinstance(controller, str):
        return controller, find_regulator(controller, settings)
    if settings:
        raise InputError("A function takes no settings here. Name it, or bind them yourself.")
    return getattr(controller, "__name__", type(controller).__name__), controller


def _given_days(
    timetable: WorkingTimetable,
    incidents: Iterable[Incident | str],
    delay_log: str | Path | None,
    days: int | None,
) -> tuple[list[_Day], str]:
    """The user's incidents, as one day or as one for each date; and what the log's reader said."""
    texts = [incidents] if isinstance(incidents, str | Incident) else incidents
    given = [each if isinstance(each, Incident) else Incident.parse(str(each)) for each in texts]
    for incident in given:
        incident.call(timetable)
    if delay_log is None:
        return [_Day(None, given)], ""
    from tpfc.delay_log import read_delay_log  # it loads the importer, for its station names

    log = read_delay_log(Path(os.path.expanduser(delay_log)), timetable)
    if days is not None and len(log.days) > 1:
        raise InputError(
            f"{delay_log} has {len(log.days):,} dates, and each is a day to run. Leave out --days, "
            "or give one day's incidents to add to every drawn day."
        )
    dates = {date for date in log.days if date and days is None}
    if (measured := {*timetable.line.dates}) and (lacking := dates - measured):
        logger.warning(
            "'%s' has no demand for %d of the %d dates, such as %s. Those run on its own day.",
            *(timetable.name, len(lacking), len(dates), min(lacking)),
        )
    return [_Day(date, own + given) for date, own in log.days.items()], log.skipped


def _batches(
    timetables: Sequence[WorkingTimetable], given: list[_Day], numbers: range, seed: int | None
) -> list[RunningDays]:
    """The days of these numbers, on each timetable. The last is the one that was asked for."""
    if seed is None:
        return [RunningDays.joined([_real(own, given[n]) for n in numbers]) for own in timetables]
    batches = [DrawnRunningDays(own, seed=seed).batch(numbers) for own in timetables]
    first, last = (batch.draws.incidents for batch in (batches[0], batches[-1]))
    if not np.array_equal(timetables[0].calls["stop"], timetables[-1].calls["stop"]):
        # With other trips, the same number is another call. So go by the station and the time.
        first[:] = 0
        for day, number in np.argwhere(last):
            call = timetables[-1].calls[number]
            key = timetables[-1].directions[call.direction].line.stations[call.station]
            drawn = Incident(int(call.direction), call.due, last[day, number] / 60, key)
            first[day] += own_day(timetables[0], _within(timetables[0], [drawn])).draws.incidents[0]
    for own, batch in zip(timetables, batches, strict=True):
        batch.draws.incidents[:] += own_day(own, _within(own, given[0].incidents)).draws.incidents
    return batches


def _punctual_total(timetable: WorkingTimetable, days: RunningDays) -> float:
    """The cost of these days together with no delay, so that a change in demand is not blamed."""
    none = np.zeros_like(days.draws.incidents)
    undelayed = RunningDays(timetable, days.draws._replace(run_delays=none, incidents=none))
    return sum(run.cost for run in run_days(None, undelayed))


def _real(timetable: WorkingTimetable, day: _Day) -> RunningDays:
    """A day with the demand of its date, if the line has that. Controllers still expect its own."""
    real = timetable
    if day.date in timetable.line.dates:
        real = WorkingTimetable(timetable.line.on(day.date), running=timetable.running)
    return RunningDays(timetable, own_day(real, _within(real, day.incidents)).draws)


def _within(timetable: WorkingTimetable, incidents: Iterable[Incident]) -> list[Incident]:
    """A plan's incidents on any timetable of its line, whose trains may end sooner at a station."""
    kept = []
    for incident in incidents:
        try:
            incident.call(timetable)
            kept.append(incident)
        except InputError:
            line = timetable.directions[incident.direction].line
            index = index_stations(line.stations, zip(line.names))
            numbers = timetable.call_numbers[incident.direction][index.matches(incident.station)]
            if numbers.max() >= 0:
                kept.append(replace(incident, time_seconds=timetable.calls["due"][numbers.max()]))
    return kept
