"""An imported scenario's demand, as two tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tpfc.importing.numbers import format_number
from tpfc_env.clock import clock
from tpfc_env.scenario import Demand
from tpfc_env.spreadsheet import write_csv

ARRIVALS, DESTINATIONS = "arrivals.csv", "destinations.csv"


def write_demand(demand: Demand, stations: Sequence[str], folder: Path) -> dict[str, object]:
    """Write the tables, and return the keys of the scenario's ``[demand]``."""
    times = demand.start_seconds + demand.interval_seconds * np.arange(demand.arrivals.shape[1])
    clocks = [clock(time, with_seconds=True) for time in times.tolist()]
    write_csv(
        folder / ARRIVALS,
        ("station", "time", "passengers"),
        (
            (station, time, format_number(count))
            for station, counts in zip(stations, demand.arrivals, strict=True)
            if counts.any()
            for time, count in zip(clocks, counts.tolist(), strict=True)
        ),
    )
    write_csv(
        folder / DESTINATIONS,
        ("origin", "destination", "share"),
        (
            (stations[origin], stations[end], format_number(demand.destinations[origin, end]))
            for origin, end in np.argwhere(demand.destinations)
        ),
    )
    return {
        "arrivals": ARRIVALS,
        "interval_seconds": demand.interval_seconds,
        "destinations": DESTINATIONS,
    }
