"""Groups: a station's passengers, split by the services that call at both ends of their trip."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints, frozen
from tpfc_env.scenario.demand import riding


@dataclass(frozen=True, eq=False)
class Groups:
    """Each group is one queue, and boards only the trains that serve it.

    The groups follow from the services alone, so every day has the same ones, in order of station.
    Without services each station but the last is one group.

    Attributes:
        station: ``(groups,)``: where the group waits.
        share: ``(groups,)``: its part of the arrivals there.
        destinations: ``(groups, stations)``: the share of it that rides to each.
        served_by: ``(groups, trains)``: whether it can take the train.
        of_trip: ``(stations, stations)``: the group of an origin and destination, or -1 where no
            service runs.
    """

    station: Ints
    share: Floats
    destinations: Floats
    served_by: Bools
    of_trip: Ints

    def __len__(self) -> int:
        return len(self.station)

    @cached_property
    def on_board(self) -> Floats:
        """``(groups, stations - 1)``: the share of its boarders aboard on leaving each station."""
        return frozen(riding(self.destinations, self.station))

    @cached_property
    def at_station(self) -> Floats:
        """``(stations, groups)``: 1 where the group waits. It sums groups into stations."""
        return frozen(self.station == np.arange(len(self.of_trip))[:, None])

    @cached_property
    def counts(self) -> Ints:
        """``(groups,)``: how many trains serve each."""
        return np.asarray(self.served_by.sum(axis=1))

    @cached_property
    def own_trains(self) -> Ints:
        """``(groups, trains)``: the trains that serve each, in order, and then the others."""
        return np.argsort(~self.served_by, axis=1, kind="stable")

    @cached_property
    def latest_own(self) -> Ints:
        """``(groups, trains)``: each group's first train, second train and so on.

        Its last train repeats to fill the row. A group that no train serves has -1 throughout.
        """
        own = np.arange(self.served_by.shape[1]) < self.counts[:, None]
        return np.maximum.accumulate(np.where(own, self.own_trains, -1), axis=1)

    @property
    def last_for_some(self) -> Bools:
        """``(stations, trains)``: whether the train is the last of a group that waits there."""
        is_last = self.latest_own[:, -1:] == np.arange(self.served_by.shape[1])
        return np.asarray(self.at_station @ is_last > 0)


def split_into_groups(destinations: Floats, calls: Bools, of_trains: Ints) -> Groups:
    """The groups of ``(services, stations)`` calls, for trains that run these services."""
    stations = len(destinations)
    of_trip = np.full((stations, stations), -1)
    places: list[int] = []
    shares, rows, services = [], [], []
    for origin in range(stations - 1):
        both = calls[:, origin, None] & calls & (np.arange(stations) > origin)
        ends = np.flatnonzero(both.any(axis=0))
        sets = [column.tobytes() for column in both.T[ends]]
        distinct = list(dict.fromkeys(sets))
        for key in distinct:
            mine = ends[[key == other for other in sets]]
            row = np.zeros(stations)
            row[mine] = destinations[origin, mine]
            share = row.sum() if len(distinct) > 1 else 1.0
            of_trip[origin, mine] = len(places)
            places.append(origin)
            shares.append(share)
            rows.append(row / (share or 1.0))
            services.append(both[:, mine[0]])
    served_by = np.array(services)[:, of_trains]
    return Groups(np.array(places), frozen(shares), frozen(rows), served_by, of_trip)
