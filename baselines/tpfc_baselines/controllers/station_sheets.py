"""Station sheets: what gate staff can do with a clock alone."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tpfc_env import Headways, Plan, Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.flow.metering import MeteredDay


class Period(NamedTuple):
    """The steps from ``start`` up to ``end``, with one rate: people a minute, or ``inf``."""

    start: int
    end: int
    per_minute: float


@dataclass(frozen=True, eq=False)
class StationSheets:
    """For each station, how many to let in a minute in each period, first come first served.

    Attributes:
        days: The days that the sheets were tuned on.
        headways_seconds: The timetable that they are for.
        edges_seconds: ``(steps + 1,)``: round clock times.
        per_minute: ``(stations, steps)``: whole people, or ``inf`` where the gates are open.
    """

    days: tuple[Scenario, ...]
    headways_seconds: Headways
    edges_seconds: Ints
    per_minute: Floats

    @property
    def stations(self) -> list[int]:
        """The places on the line of the stations that hold people."""
        return np.flatnonzero(np.isfinite(self.per_minute).any(axis=1)).tolist()

    def run(self, day: Scenario) -> Plan:
        """Who boards each train on a day of this line, if staff follow the sheets."""
        return self._on(day).plan(self.per_minute)

    def longest_queues(self, station: int) -> Floats:
        """``(days, steps)``: the most who stand outside its gates, on the days tuned on."""
        rates = self.per_minute[station]
        return np.array([self._on(day).longest_queues(station, rates) for day in self.days])

    def _on(self, day: Scenario) -> MeteredDay:
        return MeteredDay(day, self.headways_seconds, self.edges_seconds)


def periods_of(per_minute: Floats) -> list[Period]:
    """One station's ``(steps,)`` rates as periods, the open ones too."""
    periods, start = [], 0
    for rate, steps in groupby(per_minute.tolist()):
        periods.append(Period(start, start := start + len([*steps]), rate))
    return periods
