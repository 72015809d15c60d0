"""The timetable as a GTFS feed."""

import csv
import io
import zipfile
from itertools import compress
from pathlib import Path

from tpfc.calls import train_calls
from tpfc.export.tables import stop_times
from tpfc_env import InputError, Plan
from tpfc_env.files import atomic_path
from tpfc_env.scenario import FeedInfo, FeedRoute

_AGENCY, _SERVICE = "agency", "tpfc"


def write_gtfs(plan: Plan, path: str | Path) -> None:
    """Write a zipped feed of the plan's trains, which run on the imported feed's service date.

    Args:
        plan: Any plan, such as a result's.
        path: The zip file, which replaces any that is there.

    Raises:
        InputError: If the scenario has no ``[gtfs]`` table, or the file cannot be written.
    """
    if (feed := plan.scenario.feed) is None:
        raise InputError(
            f"Scenario '{plan.scenario.name}' has no agency or stop positions for a GTFS feed. "
            "Make it from a feed with 'tpfc import'."
        )
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, rows in _tables(plan, feed).items():
            # A bare ZipInfo has a fixed date, so the same plan gives the same bytes.
            member = zipfile.ZipInfo(f"{name}.txt")
            member.external_attr = 0o644 << 16
            archive.writestr(member, _text(rows), zipfile.ZIP_DEFLATED)


def _tables(plan: Plan, feed: FeedInfo) -> dict[str, list[dict[str, object]]]:
    names = plan.scenario.line.names
    day, shift = feed.service_day(plan.scenario.first_departure_seconds)
    date = day.replace("-", "")
    trips = [f"tpfc-{train + 1}" for train in range(plan.scenario.trains)]
    main = FeedRoute(feed.route_id, feed.route_short_name, feed.route_long_name)
    services = plan.scenario.services.of_trains if plan.scenario.services else [""] * len(trips)
    routes = [feed.routes.get(service, main) for service in services]
    stops = zip(feed.stop_ids, names, feed.latitudes, feed.longitudes, strict=True)
    return {
        "agency": [
            {
                "agency_id": _AGENCY,
                "agency_name": feed.agency_name,
                "agency_url": feed.agency_url,
                "agency_timezone": feed.timezone,
            }
        ],
        "routes": [
            {
                "route_id": route.route_id,
                "agency_id": _AGENCY,
                "route_short_name": route.route_short_name
                or ("" if route.route_long_name else route.route_id),
                "route_long_name": route.route_long_name,
                "route_type": feed.route_type,
            }
            for route in {route.route_id: route for route in routes}.values()
        ],
        "stops": [
            {"stop_id": stop, "stop_name": name, "stop_lat": f"{y:.7f}", "stop_lon": f"{x:.7f}"}
            for stop, name, y, x in compress(stops, plan.scenario.calls.max(axis=1))
        ],
        "calendar_dates": [{"service_id": _SERVICE, "date": date, "exception_type": 1}],
        "trips": [
            {
                "route_id": route.route_id,
                "service_id": _SERVICE,
                "trip_id": trip,
                "trip_headsign": names[run.stations[-1]],
                "direction_id": feed.direction_id,
            }
            for trip, route, run in zip(trips, routes, train_calls(plan), strict=True)
        ],
        "stop_times": [
            {
                "trip_id": trips[train],
                "arrival_time": arrival,
                "departure_time": departure,
                "stop_id": feed.stop_ids[station],
                "stop_sequence": station + 1,
                "timepoint": 1,
            }
            for train, station, arrival, departure in stop_times(plan, shift)
        ],
    }


def _text(rows: list[dict[str, object]]) -> str:
    """Names go in unguarded, as programs read them, but GTFS forbids line breaks and tabs."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    one_line = str.maketrans("\t\r\n", "   ")
    for row in rows:
        writer.writerow(c.translate(one_line) if isinstance(c, str) else c for c in row.values())
    return text.getvalue()
