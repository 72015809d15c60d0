"""How late trains ran: the figures of a day, and those of each stop over many days."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.running import DayRun, Incident, WorkingTimetable


class DayFigures(NamedTuple):
    """What a day comes to. The first seven are those of :class:`~tpfc_env.running.DayRun`.

    Attributes:
        miss_a_train: The people who miss one or more.
        on_time_percent: Of the departures.
        incidents: The calls that an incident held up.
        incident_minutes: Their lengths together.
        recovery_minutes: See :func:`recovery_seconds`.
    """

    cost: float
    passengers: float
    wait_hours: float
    late_hours: float
    unserved: float
    overflow: float
    most_late_seconds: float
    miss_a_train: float
    on_time_percent: float
    incidents: float
    incident_minutes: float
    recovery_minutes: float


def recovery_seconds(run: DayRun, on_time_seconds: float) -> float:
    """From when the last incident's train was due, until every later departure is on time.

    It is NaN on a day without incidents. It is infinite if the last train to leave some station is
    late, since the window then ends before the delay does.
    """
    calls, late = run.timetable.calls, is_late(run, on_time_seconds)
    if not (held := run.incident_seconds > 0).any():
        return np.nan
    began = calls["due"][held].max()
    late &= run.departures_seconds > began
    if (late & (calls["trains_after"] == 0)).any():
        return np.inf
    return float(run.departures_seconds[late].max(initial=began) - began)


def is_late(run: DayRun, on_time_seconds: float) -> np.ndarray:
    """``(calls,)``: whether each departure is later than that."""
    return run.lateness_seconds.round(3) > on_time_seconds


def incidents_of(run: DayRun) -> list[Incident]:
    """A day's incidents in order of time, each at the due time of the call that it held up."""
    timetable, held = run.timetable, np.flatnonzero(run.incident_seconds)
    found = [
        Incident(
            int(call.direction),
            float(call.due),
            float(seconds) / 60,
            timetable.directions[call.direction].line.stations[call.station],
        )
        for call, seconds in zip(timetable.calls[held], run.incident_seconds[held], strict=True)
    ]
    return sorted(found, key=lambda incident: incident.time_seconds)


class StopFigures(NamedTuple):
    """``(stops,)`` means over trains and days, with NaN where no train calls.

    Attributes:
        added_on_run: The seconds by which a train is later on arriving than it left the station
            before. At a trip's first station, that is its turnaround.
        added_at_station: Those by which it is later again on leaving, less any incident.
        on_time_percent: Of the departures.
        headway_spread: The root mean square of real less timetabled headways, in seconds.
    """

    added_on_run: Floats
    added_at_station: Floats
    on_time_percent: Floats
    headway_spread: Floats


@dataclass(eq=False)
class Outcome:
    """How one timetable ran under one controller, on the days so far.

    Attributes:
        label: What tables call it.
        timetable: The line, its timetable and its running.
        controller: The controller's name.
        on_time_seconds: The most by which a departure is late, and still counts as on time.
        days: The figures of each.
    """

    label: str
    timetable: WorkingTimetable
    controller: str
    on_time_seconds: float
    days: list[DayFigures] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._sums = np.zeros((len(StopFigures._fields), len(self.timetable.calls)))

    def add(self, run: DayRun) -> None:
        """Count a day in.

        Args:
            run: The day, on this timetable.
        """
        calls, lateness = self.timetable.calls, run.lateness_seconds
        on_time, held = ~is_late(run, self.on_time_seconds), run.incident_seconds
        arriving = run.arrivals_seconds - (calls["due"] - calls["dwell"])
        before, ahead = (np.append(lateness, 0.0)[calls[link]] for link in ("before", "ahead"))
        added = arriving - before, lateness - arriving - held
        self._sums += [*added, 100 * on_time, (lateness - ahead) ** 2]
        self.days.append(
            DayFigures(
                *(run.cost, run.passengers, run.wait_hours, run.late_hours),
                *(run.unserved, run.overflow, run.most_late_seconds),
                miss_a_train=float(sum(plan.missed[:, 1:].sum() for plan in run.plans)),
                on_time_percent=100 * float(on_time.mean()),
                incidents=int((held > 0).sum()),
                incident_minutes=float(held.sum()) / 60,
                recovery_minutes=recovery_seconds(run, self.on_time_seconds) / 60,
            )
        )

    def each_day(self, name: str) -> Floats:
        """One figure of every day.

        Args:
            name: A field of ``DayFigures``, such as ``cost`` or ``on_time_percent``.

        Returns:
            ``(days,)``.
        """
        return np.array([getattr(day, name) for day in self.days], dtype=float)

    def mean(self, name: str) -> float:
        """One figure's mean over the days.

        Args:
            name: As for :meth:`each_day`.

        Returns:
            The mean.
        """
        return float(self.each_day(name).mean())

    @property
    def stops(self) -> StopFigures:
        """The figures of each station, those of direction 0 first."""
        stop, count = self.timetable.calls["stop"], len(self.timetable.tables.stops)
        calls = np.bincount(stop, minlength=count) * len(self.days)
        run, station, on_time, squares = (
            np.bincount(stop, sums, count) / np.where(calls, calls, np.nan) for sums in self._sums
        )
        return StopFigures(run, station, on_time, np.sqrt(squares))
