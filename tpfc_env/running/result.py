"""How a day went, call by call."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.flow.plan import Plan
from tpfc_env.running.days import RunningDays
from tpfc_env.running.state import State
from tpfc_env.running.timetable import WorkingTimetable


@dataclass(frozen=True, eq=False)
class DayRun:
    """A day that has been run. Arrays are ``(calls,)``: see the timetable's ``by_direction``.

    Attributes:
        day: The real day, as a batch of one.
        state: All that happened.
        cost: The live cost with real times, and the ride delay weighed as waiting is.
        passengers: Those of the real day.
    """

    day: RunningDays
    state: State
    cost: float
    passengers: float

    @property
    def timetable(self) -> WorkingTimetable:
        """What was to be run."""
        return self.day.timetable

    @property
    def wait_hours(self) -> float:
        """All the waiting."""
        return float(self.state.day[0].wait) / 3600

    @property
    def late_hours(self) -> float:
        """The ride delay: by how much all rides were longer than in the timetable."""
        return float(self.state.day[0].ride_delay) / 3600

    @property
    def unserved(self) -> float:
        """Those whom their last train left behind."""
        return float(self.state.day[0].unserved)

    @property
    def overflow(self) -> float:
        """Those above a platform's capacity, train by train."""
        return float(self.state.day[0].overflow)

    @property
    def arrivals_seconds(self) -> Floats:
        """The clock time of each arrival."""
        return np.asarray(self.state.visits["arrived"])

    @property
    def departures_seconds(self) -> Floats:
        """The clock time of each departure."""
        return np.asarray(self.state.visits["left"])

    @property
    def lateness_seconds(self) -> Floats:
        """How long after its due time each train left."""
        return np.asarray(self.departures_seconds - self.timetable.calls["due"])

    @property
    def most_late_seconds(self) -> float:
        """The lateness of the latest departure."""
        return float(self.lateness_seconds.max())

    @property
    def incident_seconds(self) -> Floats:
        """For how long an incident held each call up."""
        return np.asarray(self.day.draws.incidents[0])

    @property
    def holds_seconds(self) -> Floats:
        """The controller's holds."""
        return np.asarray(self.state.visits["hold"])

    @property
    def ceilings(self) -> Floats:
        """Its ceilings, with ``inf`` where it gave none or none could hold."""
        return np.asarray(self.state.visits["ceiling"])

    @cached_property
    def plans(self) -> tuple[Plan, ...]:
        """Each direction's boardings at their real times, for ``indicators`` and the plots.

        Where a train does not call, it counts as being as late as the last one that did.
        """
        timetable, plans = self.timetable, []
        for each, headways, numbers in zip(
            self.day.scenarios(0),
            timetable.headways_by_direction,
            timetable.call_numbers,
            strict=True,
        ):
            latest = np.maximum.accumulate(numbers, axis=1)
            late = np.where(latest >= 0, self.lateness_seconds[latest], 0.0)
            times = each.departures_seconds(headways)[:, 1:] + late
            station = each.groups.station
            own = np.arange(len(station)) - station.searchsorted(station)
            boardings = self.state.boardings[numbers[station], own[:, None]] * each.calls[station]
            plans.append(Plan.of_groups(each, headways, boardings, times))
        return tuple(plans)
