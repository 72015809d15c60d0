"""What a scenario remembers of the GTFS feed that it came from, so that one can be written."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FeedRoute:
    """The GTFS route that a service's trips belong to."""

    route_id: str
    route_short_name: str = ""
    route_long_name: str = ""


@dataclass(frozen=True)
class FeedInfo:
    """The agency, route and stops of an imported scenario.

    ``service_date`` is ``YYYY-MM-DD``. ``route_type`` and ``direction_id`` are GTFS's codes, and
    ``direction_id`` is ``None`` where the feed gave none. ``stop_ids`` are distinct. They,
    ``latitudes`` and ``longitudes`` (WGS 84 degrees) have one entry a station, in running order.
    ``routes`` gives the route of each service that is not on the main one. ``trips_left_out``
    counts the feed's trips in the window that are no train of the scenario.
    """

    agency_name: str
    agency_url: str
    timezone: str
    route_id: str
    route_short_name: str
    route_long_name: str
    route_type: int
    direction_id: int | None
    service_date: str
    stop_ids: tuple[str, ...]
    latitudes: tuple[float, ...]
    longitudes: tuple[float, ...]
    routes: Mapping[str, FeedRoute] = field(default_factory=dict, hash=False)
    trips_left_out: int = 0
