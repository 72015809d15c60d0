"""A feed's routes, and the agency that runs them."""

from collections.abc import Sequence
from dataclasses import dataclass

from tpfc.importing.feed.files import Feed
from tpfc.importing.log import Log, some
from tpfc_env.errors import InputError
from tpfc_env.scenario import FeedRoute
from tpfc_env.settings import suggest
from tpfc_env.tables.words import name_key

_NAMES = ("route_id", "route_short_name", "route_long_name")
# Buses and trolleybuses, in the basic and in the extended route types.
_ON_ROADS = {3, 11, *range(200, 300), *range(700, 900)}


@dataclass(frozen=True)
class Routes:
    """``chosen`` are the user's routes, the main one first, and ``every`` all routes by id.

    ``other_mode`` holds the ids of the buses where the main route is on rails, and the reverse.
    ``keys`` are the main route's type and agency, as keys of a scenario's ``[gtfs]`` table.
    """

    chosen: tuple[str, ...]
    every: dict[str, FeedRoute]
    other_mode: frozenset[str]
    keys: dict[str, str | int]

    def name(self, route_id: str) -> str:
        """What riders call a route."""
        route = self.every.get(route_id, FeedRoute(route_id))
        return route.route_short_name or route.route_long_name or route_id


def read_routes(feed: Feed, wanted: Sequence[str], log: Log) -> Routes:
    """The routes with these ids or names. A feed with one route needs none named."""
    optional = "route_short_name route_long_name agency_id"
    rows = feed.rows("routes.txt", "route_id route_type", optional)
    types, places = rows.codes("route_type", range(10_000)).tolist(), rows.index("route_id")
    names = list(zip(*(rows[key].texts() for key in _NAMES), strict=True))
    every = {key: names[row] for key, row in places.items()}
    chosen = tuple(dict.fromkeys(_find(feed, every, text) for text in wanted or [""]))
    for key in chosen:
        rows.check(places[key])
    main = places[chosen[0]]
    on_road = {key: types[row] in _ON_ROADS for key, row in places.items()}
    return Routes(
        chosen,
        {key: FeedRoute(*row) for key, row in every.items()},
        frozenset(key for key in places if on_road[key] != on_road[chosen[0]]),
        {"route_type": types[main], **_agency(feed, rows["agency_id"].texts()[main], log)},
    )


def _find(feed: Feed, routes: dict[str, tuple[str, ...]], text: str) -> str:
    found = [key for key, row in routes.items() if not text or name_key(text) in map(name_key, row)]
    if text in routes or len(found) == 1:
        return text if text in routes else found[0]
    shown = [routes[key] for key in found or routes]
    choices = [f"{key} ({' '.join(rest).strip()})".removesuffix(" ()") for key, *rest in shown]
    called = f" called '{text}'" if text else ""
    near = "" if found else suggest(text, (name for row in routes.values() for name in row))
    raise InputError(
        f"{feed.name} has {len(found) or 'no'} routes{called}.{near} Give --route, once for each "
        f"route on the line, as one of: {some(choices, 30)}."
    )


def _agency(feed: Feed, agency_id: str, log: Log) -> dict[str, str]:
    optional = "agency_id agency_url"
    if not (rows := feed.rows_if_sound("agency.txt", "agency_name agency_timezone", optional, log)):
        return {}
    ids = rows["agency_id"].texts()
    row = ids.index(agency_id) if agency_id in ids else 0
    # All of a feed's agencies share a time zone, so any of them tells it.
    keys = {"timezone": rows["agency_timezone"].texts()[row]}
    if not rows.fault(row) and (agency_id in ids or len(set(ids)) == 1):
        keys |= {key: rows[key].texts()[row] for key in ("agency_name", "agency_url")}
    return keys
