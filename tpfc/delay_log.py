"""Reading a table of incidents, such as an operator's delay log."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tpfc.importing.feed.network import Station
from tpfc.importing.ridership.names import index_names
from tpfc.report.summary import counted
from tpfc_env import InputError, Scenario
from tpfc_env.running import Incident, WorkingTimetable
from tpfc_env.tables import headings
from tpfc_env.tables.collect import read_table
from tpfc_env.tables.column import CellError, Column
from tpfc_env.tables.dates import format_date
from tpfc_env.tables.doubt import DoubtError
from tpfc_env.tables.header import Field
from tpfc_env.tables.numbers import read_numbers
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.stations import index_stations
from tpfc_env.tables.times import DAY, read_times, service_times
from tpfc_env.tables.words import clean, plain, quoted

logger = logging.getLogger(__name__)

_ROWS_NAMED = 3
_NUMBERED = re.compile(r"([01])(?:[.,]0+)?")
_IMPORT_OPTION = re.compile(r",? or give .* when importing")
_NO_DELAY, _ELSEWHERE = "of zero minutes", "at no station of the line"
_OUTSIDE, _OTHER_WAY = "outside the timetable", "in the other direction"


@dataclass(frozen=True)
class DelayLog:
    """The ``days`` have each date's incidents, in order of date; without dates, under ``None``."""

    days: dict[str | None, list[Incident]]
    skipped: str


def read_delay_log(path: Path, timetable: WorkingTimetable) -> DelayLog:
    """The incidents that hold a train of this timetable. A notice counts the other rows.

    A date whose rows are all skipped is a day without incidents. To drop it would leave only the
    bad days.

    Raises:
        InputError: If a cell cannot be read or a length is negative, or no row holds a train.
    """
    try:
        days, skipped = _read(path, timetable)
    except DoubtError as error:  # the remedy is in the file alone, since no such option is given
        raise InputError(_IMPORT_OPTION.sub("", str(error))) from None
    reasons = "; ".join(
        f"{len(rows):,} {why} (row{'s' * (len(rows) > 1)} {', '.join(rows[:_ROWS_NAMED])}"
        f"{', ...' * (len(rows) > _ROWS_NAMED)})"
        for why, rows in skipped.items()
    )
    if not (used := sum(map(len, days.values()))):
        raise InputError(
            f"{path} has no row that holds a train of '{timetable.name}': {reasons}. Give delays "
            "at the line's stations, by their keys or names, while its trains run."
        )
    said = ""
    if count := sum(map(len, skipped.values())):
        said = f"Using {counted(used, 'row')} of {path.name}, and skipping {count:,}: {reasons}."
        logger.warning("%s", said)
    return DelayLog(days, said)


def _read(
    path: Path, timetable: WorkingTimetable
) -> tuple[dict[str | None, list[Incident]], dict[str, list[str]]]:
    """Each date's incidents, and the rows that were skipped for each reason."""
    directions, stations = timetable.directions, _Stations(timetable.directions)
    fields = (
        Field("time", "time", headings.TIME),
        Field("minutes", "number", headings.DELAY),
        Field("station", "station", (*headings.STATION, "location")),
        Field("direction", "text", headings.DIRECTION, required=len(directions) > 1),
        Field("date", "date", headings.DATE, required=False),
    )
    table = read_table(path, fields, TableOptions(), stations.index)
    (minutes,) = read_numbers([table["minutes"]])
    table["minutes"].refuse(minutes > DAY / 60, "is more than a day. Give the delay in minutes.")
    times = service_times(
        read_times(table["time"]), table.get("date"), timetable.calls["due"].max()
    )
    dates = [None] * len(minutes) if times.days is None else [*map(format_date, times.days)]
    names, keys = table["station"].texts(), table["station"].parse(stations.key, object)
    table["station"].refuse(
        (np.array(names) == "") & (minutes > 0), "names no station. Write one, or delete the row."
    )

    days: dict[str | None, list[Incident]] = {date: [] for date in sorted({*dates}, key=str)}
    skipped: dict[str, list[str]] = {}
    for row, number in enumerate(table["time"].rows):
        found: Incident | str = _NO_DELAY if minutes[row] == 0 else _ELSEWHERE
        if minutes[row] > 0 and keys[row] is not None:
            held = _each_way(timetable, int(times.seconds[row]), float(minutes[row]), keys[row])
            # The direction is read last, since that of a row which is skipped may be anything.
            way = stations.direction(table.get("direction"), row) if held else 0
            found = held.get(way, _OUTSIDE if way < len(directions) else _OTHER_WAY)
        if isinstance(found, Incident):
            days[dates[row]].append(found)
        else:
            name = f" {quoted(names[row])}" * (found == _ELSEWHERE)
            skipped.setdefault(found, []).append(f"{number}{name}")
    return days, skipped


def _each_way(
    timetable: WorkingTimetable, seconds: int, minutes: float, station: str
) -> dict[int, Incident]:
    """A row as an incident of each direction in which it would hold a train."""
    held = {}
    for direction in range(len(timetable.directions)):
        with suppress(InputError):
            (incident := Incident(direction, seconds, minutes, station)).call(timetable)
            held[direction] = incident
    return held


class _Stations:
    """The stations of both directions, and the terminals that each one's trains are bound for."""

    def __init__(self, directions: Sequence[Scenario]) -> None:
        self._names = {
            key: name
            for each in directions
            for key, name in zip(each.line.stations, each.line.names, strict=True)
        }
        self.index = index_stations([*self._names], zip(self._names.values()))
        named = [Station(name, "", (), None) for name in self._names.values()]
        self._loose = index_names(named, len(named), (), ())
        self._ends = [_ends(each, -1) for each in directions]
        if len(directions) == 1:  # trains of the other direction end where these begin
            self._ends.append(_ends(directions[0], 0))
        self._count = len(directions)

    def key(self, cell: str) -> str | None:
        """That of the station which a cell names, if it is on the line."""
        place = self.index.find(cell)
        places = self._loose.loosely(cell) if place is None else (place,)
        return self.index.stations[places[0]] if places else None

    def direction(self, column: Column | None, row: int) -> int:
        """0 or 1. A line of one direction needs no such column."""
        if column is None:
            return 0
        cell = column.values[column.codes[row]]
        if numbered := _NUMBERED.fullmatch(plain(clean(cell))):
            return int(numbered[1])
        with suppress(CellError):
            key = self.key(cell)
            if len(bound := [way for way, ends in enumerate(self._ends) if key in ends]) == 1:
                return bound[0]
        ways = ", and ".join(
            f"{way} or '{self._names[ends[0]]}' for trains bound there"
            for way, ends in enumerate(self._ends)
        )
        only = " Only the first are run." * (self._count == 1)
        raise column.fault(
            row, f"is no direction of the line. Write {ways}.{only} Delete any rows of other lines."
        )


def _ends(direction: Scenario, end: int) -> list[str]:
    """The keys of the stations where trips begin (0) or end (-1), the outermost first."""
    places = {int(np.flatnonzero(calls)[end]) for calls in direction.calls.T}
    return [direction.line.stations[place] for place in sorted(places, reverse=end < 0)]
