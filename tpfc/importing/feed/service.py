"""One direction of a route in one window: its stations, its times and its trains."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tpfc.importing.feed.network import Station, Stops
from tpfc.importing.feed.patterns import Pattern, choose_line, place_in, runs_against
from tpfc.importing.feed.trips import Trip
from tpfc.importing.log import Log, some
from tpfc.importing.options import ImportOptions
from tpfc_env.arrays import Ints
from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.scenario.limits import MAX_STATIONS, MAX_TRAINS
from tpfc_env.tables.times import DAY


@dataclass(frozen=True)
class TripCounts:
    """The direction's trips in the window.

    They run the ``whole`` line, only ``part`` of it, or an ``other`` way: express, or on a branch.
    """

    whole: int
    part: int
    other: int


@dataclass(frozen=True, eq=False)
class Service:
    """``run_seconds`` and ``dwell_seconds`` have one entry a station, and begin with 0.

    ``departures`` are from the first station, and ``previous`` is the last before the window.
    """

    stations: list[Station]
    direction_id: int | None
    run_seconds: Ints
    dwell_seconds: Ints
    departures: Ints
    previous: int | None
    trips: TripCounts

    @property
    def offsets_seconds(self) -> Ints:
        """How long after leaving the first station a train leaves each station."""
        return np.cumsum(self.run_seconds + self.dwell_seconds)


def find_service(trips: Sequence[Trip], stops: Stops, options: ImportOptions, log: Log) -> Service:
    """The line and the trains that leave its first station in the window, ends included."""
    start, end = options.window_seconds
    under_way = [t for t in trips if t.start <= end and t.start + t.arrivals[-1] >= start]
    if not under_way:
        starts = [max(t.start, 0) for t in trips if -t.arrivals[-1] < t.start < DAY]
        raise InputError(
            f"No trip of the route runs between {clock(start)} and {clock(end)} on {options.date}."
            f" That day's leave from {clock(min(starts))} to {clock(max(starts))}. Correct "
            "--start and --end."
        )
    line, direction_id = choose_line(under_way, stops, options, log)
    whole, part, other = _sort(trips, line, direction_id)
    calls = [(trip, n) for trip, n in whole if start <= trip.start + trip.departures[n] <= end]
    _check_size(len(line), len({t.start + t.departures[n] for t, n in calls}), line, stops)
    first, place = calls[0]
    stations = stops.stations(first.stop_ids[place : place + len(line)])
    log.service.append(f"{len(line)} stations, from {stations[0].name} to {stations[-1].name}.")
    runs, dwells = _running_times(calls, len(line), log)

    in_window = [[t for t in group if start <= t.start <= end] for group in (part, other)]
    counts = TripCounts(len(calls), *map(len, in_window))
    _report(counts, calls, in_window, line, stops, options, log)
    leaving = sorted({int(trip.start + trip.departures[n]) for trip, n in whole})
    if twins := len(calls) - sum(start <= time <= end for time in leaving):
        log.service.append(f"Trips left out for leaving at the same second as another: {twins}.")
    if options.short_trips == "extend":
        offsets = np.cumsum(runs + dwells)
        leaving = sorted(leaving + [_as_whole(trip, line, offsets) for trip in part])
    departures = np.array([time for time in leaving if start <= time <= end])
    _check_size(len(line), len(departures), line, stops)
    previous = max((time for time in leaving if time < start), default=None)
    return Service(stations, direction_id, runs, dwells, departures, previous, counts)


def _sort(
    trips: Sequence[Trip], line: Pattern, direction_id: int | None
) -> tuple[list[tuple[Trip, int]], list[Trip], list[Trip]]:
    """The direction's whole trips, each with the line's place in it, then part and other ones."""
    whole, part, other = [], [], []
    for trip in trips:
        labelled = None not in (trip.direction_id, direction_id)
        if trip.direction_id != direction_id if labelled else runs_against(trip.stations, line):
            continue
        shared = tuple(station for station in trip.stations if station in line)
        if (place := place_in(line, trip.stations)) is not None:
            whole.append((trip, place))
        elif len(shared) > 1 and None not in (
            place_in(shared, line),
            place_in(shared, trip.stations),
        ):
            part.append(trip)
        else:
            other.append(trip)
    return whole, part, other


def _as_whole(trip: Trip, line: Pattern, offsets: Ints) -> int:
    """When a short trip would have left the first station."""
    call = next(n for n, station in enumerate(trip.stations) if station in line)
    return int(trip.start + trip.departures[call] - offsets[line.index(trip.stations[call])])


def _check_size(stations: int, trains: int, line: Pattern, stops: Stops) -> None:
    if stations > MAX_STATIONS:
        raise InputError(
            f"The line has {stations:,} stations, and the limit is {MAX_STATIONS}. Choose a part "
            "with --first-station and --last-station."
        )
    if not 2 <= trains <= MAX_TRAINS:
        raise InputError(
            f"Trains from {stops.name(line[0])} to {stops.name(line[-1])} in the window: "
            f"{trains:,}. Make --start and --end take in at least 2 and at most {MAX_TRAINS:,}."
        )


def _running_times(calls: list[tuple[Trip, int]], count: int, log: Log) -> tuple[Ints, Ints]:
    """Running and dwell times that put a train at each station at the trips' median time."""
    times = np.array(
        [
            np.stack([trip.arrivals, trip.departures])[:, n : n + count] - trip.departures[n]
            for trip, n in calls
        ]
    )
    times[:, 0, 0] = 0  # What a train does before it leaves is no part of the line.
    times[:, 1, -1] = times[:, 0, -1]  # Nor is its layover at the end.
    arrivals, departures = median = np.quantile(times, 0.5, axis=0, method="lower")
    spread = int(np.abs(times - median).max())
    log.service.append(
        f"A train takes {arrivals[-1] / 60:.1f} minutes."
        + f" That is the trips' median; single trips differ from it by up to {spread} s."
        * (spread > 0)
    )
    return np.r_[0, arrivals[1:] - departures[:-1]], departures - arrivals


def _report(
    counts: TripCounts,
    calls: list[tuple[Trip, int]],
    in_window: list[list[Trip]],
    line: Pattern,
    stops: Stops,
    options: ImportOptions,
    log: Log,
) -> None:
    def ends(trips: list[Trip]) -> str:
        pairs = Counter((trip.stations[0], trip.stations[-1]) for trip in trips).most_common()
        return some([f"{n} from {stops.name(a)} to {stops.name(b)}" for (a, b), n in pairs], 6)

    log.service.append(f"Trips in the window that run the whole line: {counts.whole}.")
    if longer := [trip for trip, _ in calls if len(trip.stations) > len(line)]:
        log.service.append(f"Of these, cut to the line: {len(longer)} ({ends(longer)}).")
    if counts.part:
        fate = {
            "omit": "They are left out, so the scenario has less room than the real service. "
            "--short-trips extend runs them over the whole line.",
            "extend": "They are run over the whole line if that makes them leave in the window, "
            "so the scenario has more room than the real service.",
        }[options.short_trips]
        log.service.append(
            f"Trips that run only part of the line: {counts.part} ({ends(in_window[0])}). {fate}"
        )
    if counts.other:
        log.service.append(
            f"Trips that skip stations or run elsewhere: {counts.other} ({ends(in_window[1])}). "
            "They are left out."
        )
