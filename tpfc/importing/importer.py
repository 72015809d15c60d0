"""From a GTFS feed and ridership files to a scenario on disk."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from tpfc.importing.feed.files import open_feed
from tpfc.importing.feed.network import Stops, read_route
from tpfc.importing.feed.service import Service, TripCounts, find_service
from tpfc.importing.feed.timetable import fit_timetable
from tpfc.importing.feed.trips import read_trips
from tpfc.importing.folder import check_free, staged
from tpfc.importing.log import Log
from tpfc.importing.options import ImportOptions, import_defaults, read_options
from tpfc.importing.ridership.days import Window, counted_day
from tpfc.importing.ridership.demand import Tally
from tpfc.importing.ridership.gathering import distinct_files, read_demand
from tpfc.importing.ridership.writing import ARRIVALS, DESTINATIONS
from tpfc.importing.writing import STATIONS, write_scenario
from tpfc_env import InputError, Line, Scenario, load_scenario
from tpfc_env.files import write_text
from tpfc_env.scenario import FeedInfo
from tpfc_env.scenario.schema import SCENARIO_FILE, FeedKeys
from tpfc_env.tables.dates import format_date
from tpfc_env.tables.times import DAY
from tpfc_env.tables.words import clean

REPORT_FILE = "import-report.txt"
_FILES = (SCENARIO_FILE, STATIONS, ARRIVALS, DESTINATIONS, REPORT_FILE)


@dataclass(frozen=True)
class Imported:
    """The scenario as it loads from ``path``, and the ``report`` that is saved beside it.

    ``assumed`` gives the value of each option that came from neither the files nor the caller.
    """

    scenario: Scenario
    path: Path
    trips: TripCounts
    passengers: Tally
    assumed: dict[str, float]
    report: str


def import_scenario(
    feed: str | Path,
    ridership: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    force: bool = False,
    **options: Any,
) -> Imported:
    """Write a scenario into the folder ``out``, as ``tpfc import`` does.

    ``options`` are those of :class:`ImportOptions`, of which ``date``, ``start`` and ``end`` are
    required. Nothing is written unless the import succeeds.
    """
    chosen, log, folder = read_options(options), Log(), Path(out).expanduser()
    paths = distinct_files([ridership] if isinstance(ridership, str | os.PathLike) else ridership)
    check_free(folder, _FILES, force, paths)
    with open_feed(Path(feed).expanduser(), chosen) as gtfs:
        route, stops = read_route(gtfs, chosen.route), Stops(gtfs)
        trips = read_trips(gtfs, stops, str(route["route_id"]), chosen.day, log)
    service = find_service(trips, stops, chosen, log)
    count = len(service.stations)
    timetable = fit_timetable(service.departures, service.previous, count, chosen, log)
    # A scenario has no times before 00:00, so such a night belongs to the day before.
    back = int(timetable.previous < 0)
    if back:
        log.service.append("The previous train leaves before midnight, so 00:00 is written 24:00.")
        previous, first = timetable.previous + DAY, timetable.first + DAY
        timetable = replace(timetable, previous=previous, first=first)
    info = _feed_info(route, service, format_date(chosen.day - back), log)
    if info and not chosen.timezone:
        chosen = chosen.model_copy(update={"timezone": info.timezone})

    offsets = service.offsets_seconds
    window = Window(
        counted_day(chosen) - back, timetable.previous + offsets, timetable.last + offsets
    )
    routes = [str(route[key]) for key in ("route_id", "route_short_name", "route_long_name")]
    gathered = read_demand(paths, service.stations, window, chosen, log, routes=routes)

    rated, most = _train(chosen, log)
    scenario = Scenario(
        name=clean(chosen.name or "") or clean(folder.resolve().name) or "imported",
        line=_line(service, chosen, log),
        rules=timetable.rules,
        previous_departure_seconds=timetable.previous,
        first_departure_seconds=timetable.first,
        headways_seconds=timetable.headways_seconds,
        rated_capacity=rated,
        max_capacity=most,
        demand=gathered.demand,
        days=gathered.days,
        feed=info,
    )
    scenario = replace(scenario, note=_note(route, service, chosen, gathered.guessed, log))
    with staged(folder) as stage:
        write_scenario(scenario, stage, log.assumed)
        write_text(stage / REPORT_FILE, log.text())
        loaded = load_scenario(stage)
        if lost := set(scenario.line.stations) - set(loaded.line.stations):
            raise InputError(f"The station '{lost.pop()}' reads as a total. Rename it in the feed.")
    path = folder / SCENARIO_FILE
    loaded = replace(loaded, source=path.resolve())
    return Imported(loaded, path, service.trips, gathered.tally, log.assumed, log.text())


def _feed_info(route: dict[str, Any], service: Service, date: str, log: Log) -> FeedInfo | None:
    positions = [station.position for station in service.stations if station.position]
    try:
        keys = FeedKeys.model_validate(
            route | {"direction_id": service.direction_id, "service_date": date}
        )
    except ValidationError:
        lacking = "a name, an address and a known time zone for the agency"
    else:
        if len(positions) == len(service.stations):
            latitudes, longitudes = zip(*positions, strict=True)
            stop_ids = tuple(station.stop_id for station in service.stations)
            return FeedInfo(
                **keys.model_dump(), stop_ids=stop_ids, latitudes=latitudes, longitudes=longitudes
            )
        lacking = "a position for every station"
    log.service.append(f"The feed lacks {lacking}, so no GTFS can be written from this scenario.")
    return None


def _train(options: ImportOptions, log: Log) -> tuple[float, float]:
    """The rated and the maximum capacity. Where only one is given, the other follows from it."""
    defaults, most = import_defaults(), options.max_capacity
    rated = max(round(most / defaults.crush_factor), 1) if most else defaults.rated_capacity
    rated = log.choose("rated_capacity", options.rated_capacity, rated)
    return rated, log.choose("max_capacity", most, max(round(rated * defaults.crush_factor), 1))


def _line(service: Service, options: ImportOptions, log: Log) -> Line:
    platforms, gates = (
        np.full(
            len(service.stations),
            log.choose(key, getattr(options, key), getattr(import_defaults(), key)),
        )
        for key in ("platform_capacity", "entry_per_minute")
    )
    names = tuple(station.name for station in service.stations)
    runs, dwells = service.run_seconds.astype(float), service.dwell_seconds.astype(float)
    return Line(names, runs, dwells, platforms, gates)


def _note(
    route: dict[str, Any], service: Service, options: ImportOptions, guessed: list[str], log: Log
) -> str:
    """What a report should say beside this scenario's figures."""
    name = route["route_short_name"] or route["route_long_name"] or route["route_id"]
    note = f"Imported from route {name} of a GTFS feed for {options.date}"
    counted = options.dates or options.ridership_date
    note += f", with ridership of {counted}." if counted else "."
    extended = service.trips.part * (options.short_trips == "extend")
    if left_out := service.trips.part + service.trips.other - extended:
        note += f" Trips left out, as they do not run the whole line: {left_out}."
    if extended:
        note += f" Short trips taken to run the whole line: {extended}."
    groups = {
        "train capacity": {"rated_capacity", "max_capacity"},
        "platform capacity": {"platform_capacity"},
        "gate rates": {"entry_per_minute"},
        "headway rules": {key for key in log.assumed if "headway" in key or "threshold" in key},
    }
    assumed = [words for words, keys in groups.items() if keys & log.assumed.keys()] + guessed
    return note + f" Assumed: {', '.join(assumed)}." * bool(assumed)
