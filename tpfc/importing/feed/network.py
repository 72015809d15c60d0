"""A feed's routes, agencies and stops."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tpfc.importing.feed.files import Feed, index_rows, read_codes, rows_with
from tpfc.importing.log import some
from tpfc_env.errors import InputError
from tpfc_env.settings import suggest
from tpfc_env.tables.column import take
from tpfc_env.tables.numbers import read_degrees
from tpfc_env.tables.words import name_key

_ROUTE_NAMES = ("route_id", "route_short_name", "route_long_name")


def read_route(feed: Feed, wanted: str | None) -> dict[str, str | int]:
    """The route with this id or name, and its agency, as keys of a scenario's ``[gtfs]`` table."""
    optional = "route_short_name route_long_name agency_id"
    routes = feed.table("routes.txt", "route_id route_type", optional)
    ids = index_rows(routes["route_id"])
    names = list(zip(*(routes[key].texts() for key in _ROUTE_NAMES), strict=True))
    rows = [
        n for n, row in enumerate(names) if not wanted or name_key(wanted) in map(name_key, row)
    ]
    rows = [ids[wanted]] if wanted in ids else rows
    if len(rows) != 1:
        shown = [names[row] for row in rows] or names
        choices = [f"{key} ({' '.join(rest).strip()})".removesuffix(" ()") for key, *rest in shown]
        called = f" called '{wanted}'" if wanted else ""
        near = suggest(wanted, (name for row in names for name in row)) if wanted else ""
        raise InputError(
            f"{feed.name} has {len(rows) or 'no'} routes{called}.{near * (not rows)} "
            f"Give --route as one of: {some(choices, 30)}."
        )
    route = take(routes, np.arange(len(ids)) == rows[0])
    keys: dict[str, str | int] = dict(zip(_ROUTE_NAMES, names[rows[0]], strict=True))
    keys["route_type"] = read_codes(route["route_type"], range(10_000))[0]
    agency = feed.table_if_any("agency.txt", "agency_name agency_timezone", "agency_id agency_url")
    if agency and len(agency["agency_id"]) > 1:
        agency = rows_with(agency, "agency_id", route["agency_id"].texts())
    if agency and len(agency["agency_id"]):
        keys |= {key: agency[key].texts()[0] for key in ("agency_name", "agency_url")}
        keys["timezone"] = agency["agency_timezone"].texts()[0]
    return keys


@dataclass(frozen=True)
class Station:
    """``stop_id`` is the platform that the trains use. ``aliases`` are its other ids and names."""

    name: str
    stop_id: str
    aliases: tuple[str, ...]
    position: tuple[float, float] | None


class Stops:
    """``stops.txt``. A station is a stop's parent, or the stop itself where it has none."""

    def __init__(self, feed: Feed) -> None:
        optional = "stop_code stop_lat stop_lon parent_station"
        self._table = table = feed.table("stops.txt", "stop_id stop_name", optional)
        self._rows = index_rows(table["stop_id"])
        self._names, codes = table["stop_name"].texts(), table["stop_code"].texts()
        parents = table["parent_station"].texts()
        self.station_of = {stop: parents[row] or stop for stop, row in self._rows.items()}
        self._aliases: dict[str, list[str]] = {}
        for stop, row in self._rows.items():
            known = self._aliases.setdefault(self.station_of[stop], [self.station_of[stop]])
            known += [stop, self._names[row], codes[row]]

    def name(self, station: str) -> str:
        """A station's name: its own row's, or else that of its first platform."""
        own = station in self._rows and self._names[self._rows[station]]
        return own or self._aliases[station][2] or station

    def is_called(self, station: str, text: str) -> bool:
        """Whether ``text`` is an id, a code or a name of the station or one of its platforms."""
        return name_key(text) in map(name_key, filter(None, self._aliases[station]))

    def stations(self, stop_ids: Sequence[str]) -> list[Station]:
        """The stations of these platforms. Two of one name are told apart by their ids."""
        ids = [self.station_of[stop] for stop in stop_ids]
        keys = [name_key(self.name(station)) for station in ids]
        return [
            Station(
                self.name(station) + f" ({station})" * (keys.count(key) > 1),
                stop,
                tuple(self._aliases[station]),
                self._position(stop) or self._position(station),
            )
            for stop, station, key in zip(stop_ids, ids, keys, strict=True)
        ]

    def _position(self, stop: str) -> tuple[float, float] | None:
        row = np.arange(len(self._rows)) == self._rows.get(stop, -1)
        north, east = self._table["stop_lat"].take(row), self._table["stop_lon"].take(row)
        if not any(north.texts()) or not any(east.texts()):
            return None
        return float(read_degrees(north, 90)[0]), float(read_degrees(east, 180)[0])
