"""A control plan: who boards which train, and the flows that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.flow import rules
from tpfc_env.flow.segments import Segments, periods_seconds, station_periods_seconds
from tpfc_env.scenario import Headways, Scenario

EPSILON = 1e-6
"""Passengers: fewer than this are rounding noise."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The passengers let in for each train of one timetable.

    Arrays are ``(stations, trains)`` and count passengers, unless they say otherwise.

    Attributes:
        scenario: The line and the day.
        headways_seconds: The timetable.
        boardings: Those who board.
        by_group: ``(groups, trains)``: the same by group. Where a station has several, make the
            plan with :meth:`of_groups`, which fills this in.
    """

    scenario: Scenario
    headways_seconds: Headways
    boardings: Floats
    by_group: Floats | None = None

    @classmethod
    def of_groups(cls, scenario: Scenario, headways_seconds: Headways, boardings: Floats) -> "Plan":
        """Make a plan from each group's boardings.

        Args:
            scenario: The line, its rules and its demand.
            headways_seconds: ``(trains - 1,)``: a timetable.
            boardings: ``(groups, trains)``: those who board.

        Returns:
            The plan.
        """
        totals = scenario.groups.at_station.dot(boardings)
        totals.flags.writeable = boardings.flags.writeable
        return cls(scenario, headways_seconds, totals, boardings if scenario.services else None)

    @property
    def group_boardings(self) -> Floats:
        """``(groups, trains)``: those of each group who board."""
        if self.by_group is not None:
            return self.by_group
        station = self.scenario.groups.station
        if (station[1:] == station[:-1]).any():
            raise InputError("A station here has several groups. Use Plan.of_groups.")
        return self.boardings[station]

    @cached_property
    def slots(self) -> Ints:
        """``(trains,)``: each departure, in slots after the first."""
        return self.scenario.slots(self.headways_seconds)

    @property
    def departures_seconds(self) -> Floats:
        """The clock time at which each train leaves each station, or would if it called."""
        return self.scenario.departures_seconds(self.headways_seconds)[:, 1:]

    @property
    def periods_seconds(self) -> Floats:
        """``(trains,)``: the time since the train before, for the first train too."""
        return periods_seconds(self.scenario, self.headways_seconds)

    @property
    def station_periods_seconds(self) -> Floats:
        """The time since the last train that called at the station."""
        return station_periods_seconds(self.scenario, self.headways_seconds)

    @property
    def may_hold(self) -> Bools:
        """Whether the station's period is short enough for people to be held back."""
        threshold = self.scenario.rules.control_threshold_seconds
        return np.asarray(rules.may_hold(self.station_periods_seconds, threshold))

    @property
    def arrived(self) -> Floats:
        """Everyone who has reached the station by the time the train leaves."""
        return self.scenario.arrived_by_slot[:, self.slots]

    @property
    def arrivals(self) -> Floats:
        """Those who reach the station between the train before and this one."""
        return increments(self.arrived)

    @property
    def boarded(self) -> Floats:
        """Everyone who has boarded this train or an earlier one."""
        return self.boardings.cumsum(axis=1)

    @property
    def group_held(self) -> Floats:
        """``(groups, trains)``: those whom the train serves, and leaves outside."""
        arrived = self.scenario.group_arrived_by_slot[:, self.slots]
        waiting = np.maximum(arrived - self.group_boardings.cumsum(axis=1), 0.0)
        return waiting * self.scenario.groups.served_by

    @property
    def held(self) -> Floats:
        """Those whom the train serves, and leaves outside."""
        return self.scenario.groups.at_station @ self.group_held

    @property
    def queues(self) -> Floats:
        """The queue that the train finds: those who board it and those it leaves behind."""
        return self.held + self.boardings

    @property
    def unserved(self) -> float:
        """Those whom the last train of their group leaves behind."""
        last = self.scenario.groups.latest_own[:, -1:]
        return float(np.take_along_axis(self.group_held, last, axis=1).sum())

    @property
    def alightings(self) -> Floats:
        """Those who leave the train at the station."""
        return self.scenario.groups.destinations.T @ self.group_boardings

    @property
    def overflow(self) -> Floats:
        """How many too many are on the platform as the train calls."""
        capacity = self.scenario.line.platform_capacity[:, None]
        return np.asarray(rules.overflow(self.boardings, self.alightings, capacity))

    @property
    def loads(self) -> Floats:
        """``(stations - 1, trains)``: those on board on leaving each station, or 0 with no call."""
        return self.scenario.groups.on_board.T @ self.group_boardings * self.scenario.calls[:-1]

    @property
    def load_factors(self) -> Floats:
        """``(stations - 1, trains)``: loads over the rated capacity."""
        return self.loads / self.scenario.rated_capacity

    @property
    def load_deviation(self) -> float:
        """The summed distance of each load factor from the mean of its segment."""
        return float(np.abs(Segments(self.scenario).centred(self.load_factors)).sum())

    @property
    def crowded_minutes(self) -> float:
        """The passenger minutes above the rated capacity, over all passengers."""
        scenario = self.scenario
        above = rules.crowding(self.loads, scenario.rated_capacity, Segments(scenario).minutes)
        return float(above.sum()) / (scenario.passengers or 1.0)

    @property
    def wait_minutes(self) -> float:
        """The mean wait. Whoever boards no train waits for the following one."""
        boardings, leaving = self.boardings.sum(axis=0), self.periods_seconds.cumsum()
        return mean_wait_minutes(self.scenario, boardings, leaving)

    @property
    def imbalance(self) -> float:
        """The mean over all passengers of the squared number of trains missed."""
        missed = self.missed.sum(axis=0)
        return float(missed @ np.arange(len(missed)) ** 2) / (self.scenario.passengers or 1.0)

    @property
    def missed(self) -> Floats:
        """``(stations, most missed + 1)``: passengers by the number of trains that they miss.

        Only a train that serves them counts. The unserved count as boarding one train later.
        """
        scenario, groups, trains = self.scenario, self.scenario.groups, self.scenario.trains
        table, own = scenario.group_arrived_by_slot, groups.latest_own
        arrived = np.take_along_axis(table, self.slots[own], axis=1)
        boarded = np.take_along_axis(self.group_boardings.cumsum(axis=1), own, axis=1)
        runs = np.arange(trains) < groups.counts[:, None]
        # Of those who came by their train k - n, the ones still waiting after train k miss over n.
        waiting = [table[:, -1]]
        for n in range(trains):
            came = arrived[:, : trains - n]
            behind = np.minimum(came - boarded[:, n:], increments(came)) * runs[:, n:]
            if behind.max() <= EPSILON:
                break
            waiting.append(np.maximum(behind, 0.0).sum(axis=1))
        exactly = np.maximum(-np.diff(np.stack(waiting, axis=1), append=0.0, axis=1), 0.0)
        return groups.at_station @ exactly


def mean_wait_minutes(scenario: Scenario, boardings: Floats, leaving_seconds: Floats) -> float:
    """The mean wait: everyone's time of leaving, less everyone's time of arriving.

    Both arrays are ``(trains,)``, and the times count from the previous train. The following
    train, one last headway after the last, takes the rest.
    """
    following = 2 * leaving_seconds[-1] - leaving_seconds[-2]
    left = scenario.passengers * following + boardings.dot(leaving_seconds - following)
    return max(float(left) - scenario.arrival_seconds, 0.0) / 60 / (scenario.passengers or 1.0)


def increments(cumulative: Floats) -> Floats:
    """Undo a running sum along the last axis. Several times quicker than ``np.diff``."""
    steps = cumulative.copy()
    steps[..., 1:] -= cumulative[..., :-1]
    return steps
