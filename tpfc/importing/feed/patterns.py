"""Choosing the line, in one direction, from the sequences of stations that a route's trips run."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

from tpfc.importing.feed.network import Stops
from tpfc.importing.feed.trips import Trip
from tpfc.importing.log import Log, some
from tpfc.importing.options import ImportOptions
from tpfc_env.errors import InputError
from tpfc_env.settings import suggest

Pattern: TypeAlias = tuple[str, ...]


@lru_cache(maxsize=1024)
def place_in(part: Pattern, whole: Pattern) -> int | None:
    """Where ``part`` begins in ``whole``, if it stands there unbroken."""
    return next((n for n in range(len(whole)) if whole[n : n + len(part)] == part), None)


@lru_cache(maxsize=1024)
def runs_against(pattern: Pattern, line: Pattern) -> bool:
    """Whether a pattern meets the line's stations mostly in the opposite order."""
    places = [line.index(station) for station in pattern if station in line]
    return sum(1 if before < after else -1 for before, after in pairwise(places)) < 0


def choose_line(
    trips: Sequence[Trip], stops: Stops, options: ImportOptions, log: Log
) -> tuple[Pattern, int | None]:
    """The longest pattern that two trips of the window run, and its ``direction_id``.

    ``trips`` are those that are under way at some time in the window.
    """
    start, end = options.window_seconds
    chosen = _in_direction(trips, stops, options.direction, log)
    ids = {trip.stations: trip.direction_id for trip in chosen}
    sections = {pattern: _section(pattern, stops, options) for pattern in ids}
    lines = {_until_repeat(cut): ids[whole] for whole, cut in sections.items() if len(cut) > 1}
    if not lines:
        names = list(dict.fromkeys(stops.name(station) for pattern in ids for station in pattern))
        given = (name for name in (options.first_station, options.last_station) if name)
        near = "".join(suggest(name, names) for name in given if name not in names)
        raise InputError(
            f"No trip in this direction runs from {options.first_station or 'its start'} to "
            f"{options.last_station or 'its end'}.{near} Choose --first-station and "
            f"--last-station from: {some(names, 60)}."
        )

    def merit(line: Pattern) -> tuple[bool, int, int]:
        places = ((trip, place_in(line, trip.stations)) for trip in chosen)
        runs = sum(n is not None and start <= t.start + t.departures[n] <= end for t, n in places)
        return runs >= 2, len(line), runs

    line = max(lines, key=merit)
    if options.direction not in _ids(trips) and any(runs_against(other, line) for other in lines):
        raise InputError(f"The route runs in two directions. {_choices(trips, stops)}")
    if line not in sections.values():
        log.service.append(
            f"The route comes back to a station that it has left, so the line ends at "
            f"{stops.name(line[-1])}. Choose another part with --first-station and --last-station."
        )
    return line, lines[line]


def _ids(trips: Sequence[Trip]) -> set[str]:
    return {str(trip.direction_id) for trip in trips if trip.direction_id is not None}


def _in_direction(
    trips: Sequence[Trip], stops: Stops, direction: str | None, log: Log
) -> Sequence[Trip]:
    if direction is None:
        return trips
    if direction in _ids(trips):
        return [trip for trip in trips if str(trip.direction_id) == direction]
    ends = {end for end in {t.stations[-1] for t in trips} if stops.is_called(end, direction)}
    if ends:
        return [trip for trip in trips if trip.stations[-1] in ends]
    if direction in ("0", "1") and not _ids(trips):
        log.service.append("The feed gives no direction_id, and the route runs one way only.")
        return trips
    raise InputError(f"No trip in the window has direction '{direction}'. {_choices(trips, stops)}")


def _choices(trips: Sequence[Trip], stops: Stops) -> str:
    longest_first = sorted(trips, key=lambda trip: -len(trip.stations))
    ends = dict.fromkeys((trip.direction_id, trip.stations[-1]) for trip in longest_first)
    choices = [
        f"'{stops.name(end)}'" + f" (direction_id {code})" * (code is not None)
        for code, end in ends
    ]
    by_id = "a direction_id or " if _ids(trips) else ""
    return f"Give --direction as {by_id}the station where the trains end: {some(choices)}."


def _section(pattern: Pattern, stops: Stops, options: ImportOptions) -> Pattern:
    """The part between the user's first and last stations, which is empty if there is none."""
    if first := options.first_station:
        places = (n for n, station in enumerate(pattern) if stops.is_called(station, first))
        pattern = pattern[next(places, len(pattern)) :]
    if last := options.last_station:
        places = (n for n, station in enumerate(pattern) if n and stops.is_called(station, last))
        pattern = pattern[: next(places, -1) + 1]
    return pattern


def _until_repeat(pattern: Pattern) -> Pattern:
    repeats = (n for n, station in enumerate(pattern) if station in pattern[:n])
    return pattern[: next(repeats, len(pattern))]
