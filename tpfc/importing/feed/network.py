"""A feed's stops, and the stations that they make up."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from tpfc.importing.feed.files import Feed
from tpfc.importing.options import import_defaults
from tpfc_env.arrays import Floats
from tpfc_env.tables.numbers import read_degrees
from tpfc_env.tables.words import name_key, plain

_STATION, _ENTRANCE = 1, 2  # location_type: entrances, nodes and boarding areas are 2 to 4
_EARTH_METRES = 6_371_000
_POSITION = ("stop_lat", "stop_lon")
_SIDE = (
    r"(?:platform|plat\.?|pl\.|track|gleis|gl\.|bahnsteig|voie|quai|spoor|perron|binario|and[eé]n"
    r"|v[ií]a|plataforma) ?(?:\d+[a-z]?|(?<= )[a-z])"
    r"|(?:north|south|east|west|in|out)bound(?: platform)?|[nsew]b"
)
_PLATFORM = re.compile(rf"[\s,/:(\[-]+(?:{_SIDE})[)\]]?$|\s*\d+(?:号?站台|番線)$", re.IGNORECASE)


@dataclass(frozen=True)
class Station:
    """``stop_id`` is the platform that the trains use. ``aliases`` are its other ids and names."""

    name: str
    stop_id: str
    aliases: tuple[str, ...]
    position: tuple[float, float] | None


class Stops:
    """``stops.txt``. ``station_of`` gives each stop's station, or ``None`` if it is part of none.

    A station is a stop's parent, or else the stop itself. Stops with no parent that share a name
    and a place are platforms of one station.
    """

    def __init__(self, feed: Feed) -> None:
        optional = "stop_code stop_lat stop_lon parent_station location_type"
        self._table = table = feed.rows("stops.txt", "stop_id stop_name", optional)
        kinds, self._rows = table.codes("location_type", range(5), 0), table.index("stop_id")
        names, codes = table["stop_name"].texts(), table["stop_code"].texts()
        self._parents = dict(
            zip(table["stop_id"].texts(), table["parent_station"].texts(), strict=True)
        )
        self._kinds = {stop: int(kinds[row]) for stop, row in self._rows.items()}
        self._names = {stop: names[row] for stop, row in self._rows.items()}
        self._degrees = np.stack([table[key].parse(_degrees, float) for key in _POSITION], axis=1)
        self.station_of = {stop: self._top(stop) for stop in self._rows}
        self._join_platforms()
        self._aliases: dict[str, list[str]] = {}
        for stop, row in self._rows.items():
            if (station := self.station_of[stop]) is not None:
                known = self._aliases.setdefault(station, [station])
                known.append(stop)
                if self._kinds[stop] < _ENTRANCE:
                    known += [names[row], codes[row]]
                    self._names[station] = self._names.get(station) or names[row]

    def _top(self, stop: str) -> str | None:
        top = stop
        for _ in range(2):  # from a boarding area to its platform, and on to the station
            top = self._parents.get(top) or top
        return None if self._kinds.get(top, _STATION) >= _ENTRANCE else top

    def _join_platforms(self) -> None:
        sizes = Counter(self.station_of.values())
        tops = [stop for stop, station in self.station_of.items() if stop == station]
        is_parent = {top: sizes[top] > 1 or self._kinds[top] == _STATION for top in tops}
        tops.sort(key=lambda top: not is_parent[top])
        bare = [_PLATFORM.sub("", self._names[top]) for top in tops]
        for one, other in self.near(tops, import_defaults().same_station_metres):
            head, stop = tops[one], tops[other]
            free = self.station_of[stop] == stop and not is_parent[stop]
            if free and bare[one] and name_key(bare[one]) == name_key(bare[other]):
                self.station_of[stop] = station = self.station_of[head] or head
                if self._names[stop] != self._names[station]:
                    self._names[station] = bare[one]

    def near(self, stops: Sequence[str], metres: float) -> list[tuple[int, int]]:
        """The pairs of places in ``stops`` that lie within ``metres`` of each other, in order."""
        rows = np.array([self._rows.get(stop, -1) for stop in stops], dtype=np.intp)
        degrees = self._degrees[rows]
        # Feeds that know no positions often put every stop at zero.
        placed = np.flatnonzero(
            (rows >= 0) & np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)
        )
        points, first = _points(degrees[placed]), placed.tolist()
        if len(points) > 2 and not np.ptp(points, axis=0).any():
            return []
        return sorted((first[a], first[b]) for a, b in KDTree(points).query_pairs(metres))

    def name(self, station: str) -> str:
        """A station's name: its own row's, or else that of its first platform."""
        return self._names.get(station) or station

    def aliases(self, station: str) -> tuple[str, ...]:
        """The ids, codes and names of a station and of its platforms."""
        return tuple(dict.fromkeys(filter(None, (*self._aliases[station], self.name(station)))))

    def is_called(self, station: str, text: str) -> bool:
        """Whether ``text`` is one of the station's :meth:`aliases`."""
        return name_key(text) in map(name_key, self.aliases(station))

    def check(self, stop: str) -> None:
        """Raise the fault of a stop that a train of the line calls at, or that of its station."""
        for key in (stop, self.station_of[stop]):
            if key in self._rows:
                self._table.check(self._rows[key])

    def stations(self, ids: Sequence[str], stop_ids: Sequence[str]) -> list[Station]:
        """The stations of a line, at these platforms. Two of one name are told apart by id."""
        keys = Counter(name_key(self.name(station)) for station in ids)
        return [
            Station(
                self.name(station) + f" ({station})" * (keys[name_key(self.name(station))] > 1),
                stop,
                self.aliases(station),
                self._position(stop) or self._position(station),
            )
            for station, stop in zip(ids, stop_ids, strict=True)
        ]

    def _position(self, stop: str) -> tuple[float, float] | None:
        row = np.arange(len(self._table)) == self._rows.get(stop, -1)
        north, east = (self._table[key].take(row) for key in _POSITION)
        if not any(north.texts()) or not any(east.texts()):
            return None
        return float(read_degrees(north, 90)[0]), float(read_degrees(east, 180)[0])


def _degrees(cell: str) -> float:
    try:
        return float(plain(cell).replace(",", "."))
    except ValueError:
        return np.nan


def _points(degrees: Floats) -> Floats:
    """``(stops, 3)`` metres from the Earth's centre."""
    north, east = np.radians(degrees).T
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return _EARTH_METRES * np.stack(unit, axis=1)
