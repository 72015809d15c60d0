"""A real day: its demand, and what happens on it unannounced. Times are seconds after midnight."""

from dataclasses import dataclass
from math import isfinite
from numbers import Integral
from typing import TypeAlias

from tpfc_env.errors import InputError
from tpfc_env.scenario import Scenario


@dataclass(frozen=True)
class Surge:
    """A record of more passengers at a station. They are already in the day's demand.

    Attributes:
        station: Its position, from 0.
        start_seconds: The clock time at which they begin to come.
        end_seconds: That by which all have come.
        passengers: How many.
    """

    station: int
    start_seconds: float
    end_seconds: float
    passengers: float

    def __post_init__(self) -> None:
        _check_times(self)


@dataclass(frozen=True)
class SlowGates:
    """A station's gates run at part of their rate for a while.

    Attributes:
        station: Its position, from 0.
        start_seconds: The clock time at which they slow down.
        end_seconds: That at which they recover.
        share: The part of their rate that is left, from 0 to 1.

    Raises:
        InputError: If the share is out of range, or the times are out of order.
    """

    station: int
    start_seconds: float
    end_seconds: float
    share: float

    def __post_init__(self) -> None:
        _check_times(self)
        if not 0 <= self.share <= 1:
            raise InputError(f"The share of SlowGates is {self.share}. Make it 0 to 1.")


@dataclass(frozen=True)
class HeldTrain:
    """A train due to leave the first station between these times waits, as far as rules allow.

    Attributes:
        start_seconds: The clock time at which the hold begins.
        end_seconds: That at which it ends.
    """

    start_seconds: float
    end_seconds: float

    def __post_init__(self) -> None:
        _check_times(self)


Event: TypeAlias = Surge | SlowGates | HeldTrain


@dataclass(frozen=True, eq=False)
class Day:
    """A line with one day's demand, and that day's events.

    Attributes:
        scenario: The line, with the day's demand.
        events: What disturbs the day, unannounced.

    Raises:
        InputError: If an event is of no known type, or at a station that the line lacks.
    """

    scenario: Scenario
    events: tuple[Event, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", tuple(self.events))
        for event in self.events:
            if not isinstance(event, Event):
                raise InputError(f"{event!r} is no event. Give a Surge, SlowGates or HeldTrain.")
            station, count = getattr(event, "station", 0), self.scenario.stations
            if not (isinstance(station, Integral) and 0 <= int(station) < count):
                raise InputError(f"{event} names no station. Give a number from 0 to {count - 1}.")


def _check_times(event: Event) -> None:
    if not (isfinite(event.start_seconds) and event.start_seconds < event.end_seconds < 1e9):
        raise InputError(f"{event} needs clock times in seconds, with its end after its start.")
