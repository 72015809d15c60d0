"""An incident that a user gives, and the call that it holds up."""

from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real

import numpy as np

from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.running.timetable import WorkingTimetable
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.tables.column import CellError
from tpfc_env.tables.stations import index_stations
from tpfc_env.tables.times import DAY, parse_clock

_FORM = 'Write "DIRECTION TIME MINUTES STATION", as in "0 08:22 8 GZ". A direction is 0 or 1.'


@dataclass(frozen=True)
class Incident:
    """It holds the first train that is due to leave a station at or after a time.

    Attributes:
        direction: 0 or 1.
        time_seconds: That clock time.
        minutes: For how long.
        station: Its key or its name.

    Raises:
        InputError: If the time is no number, or the length is negative or above a day.
    """

    direction: int
    time_seconds: float
    minutes: float
    station: str

    def __post_init__(self) -> None:
        if not (isinstance(self.time_seconds, Real) and isfinite(self.time_seconds)):
            raise InputError(f"An incident's time is {self.time_seconds!r}. Give it in seconds.")
        if not (isinstance(self.minutes, Real) and 0 <= self.minutes <= DAY / 60):
            raise InputError(
                f"The incident at {self.station} lasts {self.minutes} minutes. Give a length from "
                f"0 to {DAY // 60}."
            )

    def __str__(self) -> str:
        time = clock(self.time_seconds, self.time_seconds % 60 != 0)
        return f"{self.direction} {time} {self.minutes:g} {self.station}"

    @classmethod
    def parse(cls, text: str) -> "Incident":
        """Read an incident as ``tpfc simulate --incident`` takes it.

        Args:
            text: ``"DIRECTION TIME MINUTES STATION"``, such as ``"0 08:22 8 GZ"``.

        Returns:
            The incident.

        Raises:
            InputError: If the text has another form.
        """
        if len(words := text.split(None, 3)) < 4 or not words[0].isdecimal():
            raise InputError(f"'{text}' is no incident. {_FORM}")
        try:
            time, minutes = parse_clock(words[1]), float(words[2])
        except CellError as error:
            raise InputError(f"The incident '{text}': '{words[1]}' {error}") from None
        except ValueError:
            raise InputError(f"The incident '{text}': '{words[2]}' is no number. {_FORM}") from None
        return cls(int(words[0]), time, minutes, words[3].strip())

    def call(self, timetable: WorkingTimetable) -> int:
        """Find the call that it holds up.

        Args:
            timetable: The line and its timetable.

        Returns:
            The call's number.

        Raises:
            InputError: If the line lacks the direction or the station, or the time lies outside the
                timetable there.
        """
        count = len(timetable.directions)
        if not (isinstance(self.direction, Integral) and 0 <= self.direction < count):
            remedy = "Give 0 or 1" if count > 1 else f"'{timetable.name}' has one. Give 0"
            raise InputError(f"The incident '{self}' is in no direction of the line. {remedy}.")
        direction = timetable.directions[self.direction]
        line = direction.line
        index = index_stations(line.stations, zip(line.names))
        try:
            station = index.find(str(self.station))
        except CellError as error:
            raise InputError(f"The incident '{self}': '{self.station}' {error}") from None
        if station is None or not direction.calls[station].any():
            served = [
                key for key, at in zip(line.stations, direction.calls, strict=True) if at.any()
            ]
            remedy = index.suggest(str(self.station)) if station is None else ""
            raise InputError(
                f"The incident '{self}' is at no station that direction {self.direction} serves."
                f"{remedy or ' Choose from ' + ', '.join(served) + '.'}"
            )
        numbers = timetable.call_numbers[self.direction][station, direction.calls[station]]
        due, opens = timetable.calls["due"][numbers], direction.window_seconds[0, station]
        if not opens <= self.time_seconds <= due[-1] + INSTANT:
            raise InputError(
                f"The incident '{self}' is outside the timetable. At {line.names[station]}, give a "
                f"time from {clock(np.ceil(opens), True)} to {clock(np.floor(due[-1]), True)}."
            )
        return int(numbers[due.searchsorted(self.time_seconds - INSTANT)])
