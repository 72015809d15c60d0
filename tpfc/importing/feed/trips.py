"""The runs of one route around one day, with their times at every station."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tpfc.importing.feed.calendar import read_calendar
from tpfc.importing.feed.files import Feed, index_rows, read_codes, rows_with
from tpfc.importing.feed.network import Stops
from tpfc.importing.log import Log, some
from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.tables.column import CellError, Column, Table, first_repeat
from tpfc_env.tables.dates import format_date
from tpfc_env.tables.limits import too_large
from tpfc_env.tables.times import DAY, LATEST, parse_clock
from tpfc_env.tables.words import clean

MAX_RUNS = 100_000
MAX_STOP_TIMES = 2_000_000
_NONE = -1
_NO_SERVICE = 1


@dataclass(frozen=True, eq=False)
class Trip:
    """One run. Every sequence has one entry a call, and times are seconds after ``start``."""

    direction_id: int | None
    stations: tuple[str, ...]
    stop_ids: tuple[str, ...]
    start: int
    arrivals: Ints
    departures: Ints


def read_trips(feed: Feed, stops: Stops, route_id: str, day: int, log: Log) -> list[Trip]:
    """The runs of ``day`` and of the days on either side, timed from the midnight of ``day``."""
    calendar = read_calendar(feed)
    table = feed.table("trips.txt", "route_id service_id trip_id", "direction_id")
    table = rows_with(table, "route_id", [route_id])
    services, directions = table["service_id"].texts(), table["direction_id"]
    direction_ids = [None if code < 0 else code for code in read_codes(directions, range(2), _NONE)]
    rows = index_rows(table["trip_id"])
    shifts = {
        trip: near
        for trip, row in rows.items()
        if (near := [n * DAY for n in (-1, 0, 1) if calendar.runs(services[row], day + n)])
    }
    repeats, trips = _frequencies(feed, shifts), []
    timed = dict(_stop_times(feed, stops, shifts))
    if empty := [key for key, near in shifts.items() if 0 in near and key not in timed]:
        log.service.append(f"Trips left out for having fewer than two stops: {some(empty, 6)}.")
    for key, trip in timed.items():
        trips += [
            replace(trip, direction_id=direction_ids[rows[key]], start=start + shift)
            for start in repeats.get(key, [trip.start])
            for shift in shifts[key]
        ]
    if not any(trip.start + trip.arrivals[-1] > 0 and trip.start < DAY for trip in trips):
        first, last = map(format_date, calendar.span())
        raise InputError(
            f"{feed.name}: route {route_id} does not run on {format_date(day)}. The feed covers "
            f"{first} to {last}. Give a --date on which it runs, and --ridership-date if the "
            "counts are from another day."
        )
    return trips


def _clock_times(column: Column) -> Ints:
    return column.parse(lambda cell: parse_clock(cell) if clean(cell) else _NONE, np.int64)


def _frequencies(feed: Feed, trips: Collection[str]) -> dict[str, list[int]]:
    """When each repeated trip leaves its first stop. ``end_time`` itself is no departure."""
    table = feed.table_if_any("frequencies.txt", "trip_id start_time end_time headway_secs")
    if table is None:
        return {}
    table = rows_with(table, "trip_id", trips)
    starts, ends = (table[key].parse(parse_clock, np.int64) for key in ("start_time", "end_time"))
    headways = read_codes(table["headway_secs"], range(1, LATEST))
    table["end_time"].refuse(ends < starts, "is before start_time. After midnight, write 24:30:00.")
    table["headway_secs"].refuse(
        np.cumsum((ends - starts) // headways) > MAX_RUNS,
        f"makes too many runs: the limit is {MAX_RUNS:,} a day. Give it in seconds.",
    )
    keys, runs, until = table["trip_id"].texts(), dict[str, list[int]](), dict[str, int]()
    for row in np.argsort(starts, kind="stable"):
        if starts[row] < until.get(keys[row], 0):
            raise table["start_time"].fault(row, "overlaps another row of its trip. Correct one.")
        runs.setdefault(keys[row], []).extend(range(starts[row], ends[row], headways[row]))
        until[keys[row]] = ends[row]
    return runs


def _stop_times(feed: Feed, stops: Stops, trips: Collection[str]) -> Iterator[tuple[str, Trip]]:
    required = "trip_id stop_id stop_sequence arrival_time departure_time"
    table = feed.table("stop_times.txt", required, "pickup_type drop_off_type")
    table = rows_with(table, "trip_id", trips)
    if len(table["trip_id"]) > MAX_STOP_TIMES:
        raise too_large(table["trip_id"].sheet.name, "rows for one route", MAX_STOP_TIMES)

    def known(cell: str) -> bool:
        if clean(cell) not in stops.station_of:
            raise CellError("is not in stops.txt. Add the stop there, or correct the id.")
        return True

    table["stop_id"].parse(known, bool)
    keys, stop_ids = table["trip_id"].texts(), table["stop_id"].texts()
    numbers = np.unique(keys, return_inverse=True)[1]
    sequence = np.array(read_codes(table["stop_sequence"], range(2**31)))
    if repeat := first_repeat(numbers, sequence):
        column = table["stop_sequence"]
        raise column.fault(repeat[0], f"repeats row {column.rows[repeat[1]]}. Delete one.")
    times = np.stack([_clock_times(table[key]) for key in ("arrival_time", "departure_time")], 1)
    times = np.where(times == _NONE, times[:, ::-1], times)
    kinds = [read_codes(table[key], range(4), 0) for key in ("pickup_type", "drop_off_type")]
    passes = (np.array(kinds) == _NO_SERVICE).all(axis=0)
    order = np.lexsort([sequence, numbers])
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if keys else ():
        filled = _filled(table, rows, times[rows])
        start, filled, rows = filled[0, 1], filled[~passes[rows]], rows[~passes[rows]]
        stations = [stops.station_of[stop_ids[row]] for row in rows]
        # Two platforms of one station in a row are one call.
        opens = [n for n, pair in enumerate(pairwise([None, *stations])) if pair[0] != pair[1]]
        if len(opens) >= 2:
            closes = np.array([*opens[1:], len(rows)]) - 1
            yield (
                keys[rows[0]],
                Trip(
                    None,
                    tuple(stations[n] for n in opens),
                    tuple(stop_ids[row] for row in rows[opens]),
                    int(start),
                    filled[opens, 0] - start,
                    filled[closes, 1] - start,
                ),
            )


def _filled(table: Table, rows: Ints, times: Ints) -> Ints:
    """One trip's ``(stops, 2)`` times, with stops that have none spaced evenly between others."""
    column, timed = table["departure_time"], np.flatnonzero(times[:, 0] != _NONE)
    for end in (0, -1):
        if times[end, 0] == _NONE:
            raise column.fault(rows[end], "is at an end of its trip. Give it a time.")
    if (backwards := np.diff(times[timed].ravel()) < 0).any():
        raise column.fault(
            rows[timed[(backwards.argmax() + 1) // 2]],
            "is out of order with its arrival_time or the stop before. Correct it; after "
            "midnight, write 24:30:00.",
        )
    for before, after in pairwise(timed) if len(timed) < len(rows) else ():
        between = np.linspace(times[before, 1], times[after, 0], after - before + 1)[1:-1]
        times[before + 1 : after] = between.round()[:, None]
    return times
