"""An imported scenario's demand, as two tables."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tpfc.importing.numbers import format_number
from tpfc_env.clock import clock
from tpfc_env.scenario import Demand, Scenario
from tpfc_env.spreadsheet import write_csv

ARRIVALS, DESTINATIONS = "arrivals.csv", "destinations.csv"


def write_demand(scenario: Scenario, folder: Path) -> dict[str, object]:
    """Write the tables, and return the keys of the scenario's ``[demand]``."""
    days, stations = scenario.days or (scenario.demand,), scenario.line.stations
    step = math.gcd(*(day.interval_seconds for day in days))
    dated = ["date"] * bool(scenario.days)
    write_csv(
        folder / ARRIVALS,
        (*dated, "station", "time", "passengers"),
        (
            (*[day.date] * len(dated), *row)
            for day in days
            for row in _arrivals(day, stations, step)
        ),
    )
    write_csv(
        folder / DESTINATIONS,
        (*dated, "origin", "destination", "share"),
        (
            (*[day.date] * len(dated), stations[origin], stations[end], format_number(float(share)))
            for day in days
            for (origin, end), share in np.ndenumerate(day.destinations)
            if share
        ),
    )
    keys = {"arrivals": ARRIVALS, "interval_seconds": step, "destinations": DESTINATIONS}
    return keys | dict.fromkeys(dated, scenario.demand.date)


def _arrivals(day: Demand, stations: Sequence[str], step: int) -> Iterator[tuple[str, str, str]]:
    """A day's rows, in intervals of ``step`` seconds, which divides its own."""
    parts = day.interval_seconds // step
    arrivals = np.repeat(day.arrivals / parts, parts, axis=1)
    clocks = [clock(day.start_seconds + step * n, True) for n in range(arrivals.shape[1])]
    for station, counts in zip(stations, arrivals, strict=True):
        if counts.any():
            for time, count in zip(clocks, counts.tolist(), strict=True):
                yield station, time, format_number(count)
