"""How the imported line is run: its stations' limits, its services, its fleet and its objective."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from tpfc.importing.feed.reading import FeedLine
from tpfc.importing.log import Log, some
from tpfc.importing.options import ImportOptions, import_defaults
from tpfc_env import InputError, Line, Scenario
from tpfc_env.scenario import FeedInfo, FeedRoute, Fleet, Objective, Services
from tpfc_env.scenario.schema import FeedKeys
from tpfc_env.tables.times import DAY


def train_capacities(options: ImportOptions, log: Log) -> tuple[float, float]:
    """The rated and the maximum capacity. Where only one is given, the other follows from it."""
    defaults, most = import_defaults(), options.max_capacity
    rated = max(round(most / defaults.crush_factor), 1) if most else defaults.rated_capacity
    rated = log.choose("rated_capacity", options.rated_capacity, rated)
    return rated, log.choose("max_capacity", most, max(round(rated * defaults.crush_factor), 1))


def make_line(found: FeedLine, options: ImportOptions, log: Log) -> Line:
    """The table of stations. It has offsets only where running and dwell times do not give them."""
    service, track = found.service, found.service.track
    platforms, gates = (
        np.full(
            len(service.stations),
            log.choose(key, getattr(options, key), getattr(import_defaults(), key)),
        )
        for key in ("platform_capacity", "entry_per_minute")
    )
    runs, dwells = (
        np.array([times[station] for station in track.stations], dtype=float)
        for times in (track.runs, track.dwells)
    )
    line = Line(tuple(s.name for s in service.stations), runs, dwells, platforms, gates)
    if np.array_equal(line.offsets_seconds, service.offsets_seconds):
        return line
    return replace(line, offset_seconds=service.offsets_seconds.astype(float))


def with_room_on_board(scenario: Scenario, places: Sequence[int], log: Log) -> Scenario:
    """Wider limits at the ``places`` where riders who stay on their train count as using them."""
    if not places:
        return scenario
    line, trainload = scenario.line, scenario.max_capacity
    more = trainload * np.isin(np.arange(scenario.stations), places)
    log.assumptions.append(
        f"Riders who stay on board use no gate or platform, so at "
        f"{some([line.names[place] for place in places])} these have room for a full train more. "
        "The plan may still hold such riders there, which stands for holding them where they enter."
    )
    gates = line.entry_per_minute + np.ceil(more * 60 / scenario.rules.min_headway_seconds)
    wider = replace(line, platform_capacity=line.platform_capacity + more, entry_per_minute=gates)
    return replace(scenario, line=wider)


def name_services(found: FeedLine) -> tuple[Services | None, dict[str, FeedRoute]]:
    """A service for each route's each pattern, and the routes of those not on the main one.

    There are none if every train is of the main route and calls everywhere.
    """
    service, routes = found.service, found.routes
    keys = [
        (train.passage.trip.route_id, tuple(service.places[s] for s in train.stations))
        for train in service.trains
    ]
    if len({route for route, _ in keys}) == 1 and service.calls.all():
        return None, {}
    names, uses = {}, Counter[str]()
    for route, calls in sorted(dict.fromkeys(keys), key=lambda key: -len(key[1])):
        name = " to ".join(service.stations[calls[end]].name for end in (0, -1))
        name = f"{routes.name(route)}: {name}" if len(routes.chosen) > 1 else name
        uses[name] += 1
        names[route, calls] = name + f" ({uses[name]})" * (uses[name] > 1)
    main = main_route(found)
    return (
        Services(
            {name: calls for (_, calls), name in names.items()}, tuple(map(names.__getitem__, keys))
        ),
        {name: routes.every[route] for (route, _), name in names.items() if route != main},
    )


def main_route(found: FeedLine) -> str:
    """The first of the chosen routes that has a train."""
    running = {train.passage.trip.route_id for train in found.service.trains}
    return next(route for route in found.routes.chosen if route in running)


def feed_info(
    found: FeedLine, routes: dict[str, FeedRoute], date: str, log: Log
) -> FeedInfo | None:
    """What a GTFS export needs, if the feed has all of it."""
    service = found.service
    positions = [station.position for station in service.stations if station.position]
    given = vars(found.routes.every[main_route(found)]) | found.routes.keys
    try:
        keys = FeedKeys.model_validate(
            given | {"direction_id": service.direction_id, "service_date": date}
        )
    except ValidationError:
        lacking = "a name, an address and a known time zone for the agency"
    else:
        if len(positions) == len(service.stations):
            latitudes, longitudes = zip(*positions, strict=True)
            return FeedInfo(
                **keys.model_dump(exclude={"routes", "trips_left_out"}),
                routes=routes,
                trips_left_out=service.left_out,
                stop_ids=tuple(station.stop_id for station in service.stations),
                latitudes=latitudes,
                longitudes=longitudes,
            )
        lacking = "a position for every station"
    log.service.append(f"The feed lacks {lacking}, so no GTFS can be written from this scenario.")
    return None


def with_longest_gap(scenario: Scenario, options: ImportOptions, log: Log) -> Scenario:
    """The scenario with a limit on each group's wait, which keeps a plan from starving a branch."""
    if (services := scenario.services) is None:
        if options.max_gap_seconds:
            log.service.append("Every train calls everywhere, so --max-gap-seconds is not used.")
        return scenario
    clock = scenario.departures_seconds()[0]
    clock = np.append(clock, 2 * clock[-1] - clock[-2])
    longest = max(np.diff(clock[np.r_[True, own, True]]).max() for own in scenario.groups.served_by)
    slot = scenario.rules.slot_seconds
    wide = min(math.ceil(import_defaults().max_gap_factor * longest / slot) * slot, DAY)
    gap = log.choose("max_gap_seconds", options.max_gap_seconds, wide)
    try:
        return replace(scenario, services=replace(services, max_gap_seconds=gap))
    except InputError as error:
        raise InputError(f"The feed's timetable breaks --max-gap-seconds. {error}") from None


def with_objective(scenario: Scenario, options: ImportOptions, log: Log) -> Scenario:
    """The scenario for passengers, with an open end and a fleet, or else the paper's as it is."""
    for_passengers = (options.objective or import_defaults().objective) == "passengers"
    if for_passengers:
        scenario = replace(scenario, objective=Objective("passengers"), open_end=True)
    elif options.fleet is None and options.turnaround_seconds is None:
        return scenario
    usual = Fleet().turnaround_seconds
    turnaround = log.choose("turnaround_seconds", options.turnaround_seconds, usual)
    needed = replace(scenario, fleet=Fleet(None, turnaround)).trains_needed()
    if options.fleet is not None and options.fleet < needed:
        raise InputError(
            f"--fleet is {options.fleet}, but the feed's timetable needs {needed} trains at once, "
            f"with {turnaround} s to turn at each end. Give --fleet {needed} or more, or a shorter "
            "--turnaround-seconds."
        )
    log.service.append(f"Trains that the timetable needs at once: {needed}.")
    trains = log.choose("fleet", options.fleet, max(needed, 1)) if for_passengers else options.fleet
    return replace(scenario, fleet=Fleet(trains, turnaround))
