"""Moves that give a train another of the scenario's services, and their numbering."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.scenario import Scenario
from tpfc_env.scenario.fleet import INSTANT, FleetRule


class ServiceMove(NamedTuple):
    """Let a train run another service.

    Attributes:
        train: Its number, from 0.
        service: The service's name.
    """

    train: int
    service: str


class ServiceMoves:
    """Every change of one train's service, numbered by train and then by service.

    Args:
        scenario: Gives the trains, the services and their rules.

    Attributes:
        names: The services, in the scenario's order. A service's number is its place here.

    Raises:
        InputError: If the scenario has no services.
    """

    def __init__(self, scenario: Scenario) -> None:
        if scenario.services is None:
            raise InputError(
                f"Scenario '{scenario.name}' has no services to choose from. List them under "
                "[services], and name each train's in services under [timetable]."
            )
        self._scenario, self._max_gap_seconds = scenario, scenario.services.max_gap_seconds
        self.names, calls = scenario.services.names, scenario.services.table(scenario.stations)
        self._trips = FleetRule(scenario.fleet, scenario.line, calls.T)
        origins, destinations = np.nonzero(scenario.travelled)
        # By (service, set): the distinct sets of services that someone's trip can take.
        self._sets: Bools = np.unique(calls[:, origins] & calls[:, destinations], axis=1)

    def __len__(self) -> int:
        return self._scenario.trains * len(self.names)

    def move(self, number: int) -> ServiceMove:
        """The move with this number.

        Args:
            number: From 0 to ``len(moves) - 1``.

        Returns:
            The train and its new service.

        Raises:
            InputError: If there is no such number.
        """
        if not 0 <= number < len(self):
            raise InputError(f"There is no move {number}. Choose from 0 to {len(self) - 1}.")
        train, service = divmod(int(number), len(self.names))
        return ServiceMove(train, self.names[service])

    def number(self, move: tuple[int, str]) -> int:
        """The number of a move.

        Args:
            move: A :class:`ServiceMove`, or a train and a name.

        Returns:
            Its place among these moves.

        Raises:
            InputError: If the train or the service is unknown.
        """
        train, service = move
        if train not in range(self._scenario.trains) or service not in self.names:
            raise InputError(
                f"There is no move {tuple(move)}. Choose a train from 0 to "
                f"{self._scenario.trains - 1}, and one of {', '.join(self.names)}."
            )
        return int(train) * len(self.names) + self.names.index(service)

    def apply(self, services: Sequence[str], number: int) -> tuple[str, ...]:
        """Make a move, whether or not it keeps the rules.

        Args:
            services: A name for each train.
            number: The move's number.

        Returns:
            Each train's service after it.
        """
        train, service = self.move(number)
        return (*services[:train], service, *services[train + 1 :])

    def mask(self, services: Sequence[str], headways_seconds: Sequence[int]) -> Bools:
        """Which moves change a service, and keep the rules.

        Args:
            services: A name for each train.
            headways_seconds: ``(trains - 1,)``: a timetable.

        Returns:
            ``(moves,)``: true for those that do.
        """
        own = np.array([self.names.index(name) for name in services])
        train, service = np.divmod(each := np.arange(len(self)), len(self.names))
        moved = np.tile(own, (len(self), 1))
        moved[each, train] = service
        headways = np.tile(headways_seconds, (len(self), 1))
        return (service != own[train]) & (self.overrun_seconds(moved, headways) == 0)

    def overrun_seconds(self, services: Ints, headways_seconds: Ints) -> Floats:
        """By how much, in all, gaps are too long and the fleet's trains are free too late.

        Args:
            services: ``(timetables, trains)`` service numbers.
            headways_seconds: ``(timetables, trains - 1)``. The headway rules are not checked.

        Returns:
            ``(timetables,)``: zero where ``Scenario.with_services`` would take it, and infinity
            where someone's trip has no train.
        """
        scenario, served = self._scenario, self._sets[services]
        first = scenario.first_departure_seconds - scenario.previous_departure_seconds
        periods = np.c_[np.full(len(services), first), headways_seconds, headways_seconds[:, -1]]
        leaving = periods.cumsum(axis=1, dtype=np.int32)  # after the previous train
        overrun = np.where(np.all(served.any(axis=1), axis=1), 0.0, np.inf)
        if self._max_gap_seconds is not None and self._sets.size:
            latest = np.maximum.accumulate(served * leaving[:, :-1, None], axis=1)
            waits = np.c_[leaving[:, :1], leaving[:, 1:] - latest.min(axis=2)]
            overrun += np.maximum(waits - self._max_gap_seconds, 0).sum(axis=1)
        if (fleet := scenario.fleet.trains) is not None and fleet < scenario.trains:
            # Each trip beyond the fleet's size needs one more to have ended.
            begins = leaving[:, :-1] + self._trips.begins_seconds[services]
            ends = np.sort(begins + self._trips.held_seconds[services])
            late = ends[:, :-fleet] - np.sort(begins)[:, fleet:]
            overrun += (late * (late > INSTANT)).sum(axis=1)
        return overrun
