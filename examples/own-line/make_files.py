"""Write this folder's made-up GTFS feed, fare-gate export and station counts."""

from pathlib import Path

import numpy as np
from scipy.stats import norm

from tpfc_env.clock import clock
from tpfc_env.files import write_text
from tpfc_env.spreadsheet import csv_text

# Name, seconds from the station before, entries in the morning, and pull as a destination.
STATIONS = (
    ("Heath End", 0, 1150, 1),
    ("Orchard Road", 110, 950, 1),
    ("Mill Bridge", 95, 900, 1),
    ("College", 130, 750, 3),
    ("Old Town", 85, 600, 3),
    ("Central", 120, 200, 10),
    ("Harbour", 100, 100, 6),
)
DWELL_SECONDS = 25
SEVEN = 7 * 3600
# Towards Harbour: every five minutes, give or take a few seconds.
DEPARTURES = [SEVEN + 300 * n + (0, 10, -10)[n % 3] for n in range(-1, 20)]
SHORT_TRIP = SEVEN + 89 * 60 + 20  # starts at College, midway between two trains


def calls(trip: str, start: int, places: range, platform: str) -> list[tuple[object, ...]]:
    """One trip's rows of ``stop_times.txt``."""
    rows: list[tuple[object, ...]] = []
    arrival = departure = start
    for sequence, place in enumerate(places):
        if sequence:
            arrival = departure + STATIONS[max(place, place - places.step)][1]
            departure = arrival + DWELL_SECONDS * (place != places[-1])
        times = clock(arrival, True), clock(departure, True)
        rows.append((trip, *times, f"S{place + 1}{platform}", sequence + 1))
    return rows


def feed() -> dict[str, tuple[str, list[tuple[object, ...]]]]:
    """Each file's header and rows."""
    count = len(STATIONS)
    runs = [(f"E{n + 1}", start, range(count), "E") for n, start in enumerate(DEPARTURES)]
    runs += [("E-short", SHORT_TRIP, range(3, count), "E"), ("W", SEVEN, range(count)[::-1], "W")]
    stops: list[tuple[object, ...]] = []
    for place, (name, *_) in enumerate(STATIONS):
        position = round(53.1 + 0.004 * place, 4), round(-1.6 + 0.015 * place, 4)
        stops.append((f"S{place + 1}", name, *position, 1, ""))
        stops += [(f"S{place + 1}{side}", name, *position, 0, f"S{place + 1}") for side in "EW"]
    week = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    return {
        "agency": (
            "agency_id,agency_name,agency_url,agency_timezone",
            [("EX", "Example Metro", "https://example.org", "Europe/London")],
        ),
        "routes": (
            "route_id,agency_id,route_short_name,route_long_name,route_type",
            [("H", "EX", "H", "Harbour Line", 1)],
        ),
        "calendar": (
            f"service_id,{week},start_date,end_date",
            [("weekday", 1, 1, 1, 1, 1, 0, 0, 20250101, 20251231)],
        ),
        "stops": ("stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station", stops),
        "trips": (
            "route_id,service_id,trip_id,direction_id",
            [("H", "weekday", trip, int(side == "W")) for trip, _, _, side in runs],
        ),
        "stop_times": (
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
            [row for run in runs for row in calls(*run)],
        ),
        "frequencies": (
            "trip_id,start_time,end_time,headway_secs",
            [("W", "06:55:00", "08:40:00", 300)],
        ),
    }


def gate_rows() -> list[tuple[str, str, str]]:
    """Entry time, entry station and exit station of each trip, in order of time."""
    random, rows = np.random.default_rng(0), []
    names = [name for name, *_ in STATIONS]
    for place, (name, _, entries, _) in enumerate(STATIONS):
        pull = np.array([station[3] for station in STATIONS]) * (np.arange(len(names)) != place)
        peak = random.normal(40 + 2 * place, 11, entries)
        minutes = np.where(random.random(entries) < 0.45, peak, random.uniform(-15, 110, entries))
        exits = random.choice([*names, "Airport"], entries, p=[*0.99 * pull / pull.sum(), 0.01])
        times = [f"2025-03-11 {clock(SEVEN + 60 * minute, True)}" for minute in minutes]
        rows += [(time, name, str(end)) for time, end in zip(times, exits, strict=True)]
    return sorted(rows)


def count_rows() -> list[tuple[object, ...]]:
    """Date, time and each station's entries by five minutes, on ten far busier weekdays."""
    random, edges = np.random.default_rng(1), np.arange(-15, 111, 5)
    rows: list[tuple[object, ...]] = []
    for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14):
        scale, shift, counts = random.normal(1.9, 0.06), random.normal(0, 1.5), []
        for place, (_, _, entries, _) in enumerate(STATIONS):
            peak = np.diff(norm.cdf(edges, 40 + 2 * place + shift, 11))
            counts.append(random.poisson(scale * entries * (0.45 * peak + 0.55 / len(peak))))
        for minute, row in zip(edges[:-1].tolist(), np.transpose(counts).tolist(), strict=True):
            rows.append((f"2025-03-{day:02}", clock(SEVEN + 60 * minute), *row))
    return rows


def main(folder: Path) -> None:
    """Write ``gtfs/``, ``gates.csv`` and ``counts.csv`` into ``folder``."""
    for name, (header, rows) in feed().items():
        write_text(folder / "gtfs" / f"{name}.txt", csv_text(header.split(","), rows))
    header = "Entry time,Entry station,Exit station"
    write_text(folder / "gates.csv", csv_text(header.split(","), gate_rows()))
    names = [name for name, *_ in STATIONS]
    write_text(folder / "counts.csv", csv_text(["Date", "Time", *names], count_rows()))


if __name__ == "__main__":
    main(Path(__file__).parent)
