"""Telling how a ridership table is laid out, and which column holds what."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from tpfc.importing.log import flag
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.errors import InputError
from tpfc_env.tables import headings
from tpfc_env.tables.collect import is_total
from tpfc_env.tables.header import (
    Field,
    Header,
    Kind,
    guess_header,
    header_at,
    kind_of,
    likely_header,
    listed,
    match_fields,
)
from tpfc_env.tables.numbers import decimal_signs
from tpfc_env.tables.sheet import HEAD_ROWS, Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.times import is_time
from tpfc_env.tables.words import clean, heading_key, name_key, quoted

COLUMN_OPTIONS = {
    "origin": "station_column",
    "destination": "destination_column",
    "time": "time_column",
    "date": "date_column",
    "count": "count_column",
}
_FIELDS = (
    Field("origin", "station", (*headings.ORIGIN, *headings.STATION, "start place")),
    Field("destination", "station", (*headings.DESTINATION, "end place"), required=False),
    Field("time", "time", headings.TIME, required=False),
    Field("date", "date", headings.DATE, required=False),
    Field("count", "number", (*headings.COUNT, "share"), required=False),
    Field("end", "blank", ("end time", "interval end", "period end", "end"), required=False),
)
# Headings that stand over a time in one file and over a station in another.
_EITHER = {"from": "start", "start": "start", "entry": "start", "to": "end", "end": "end"}
_EITHER |= {"exit": "end"}


@dataclass(frozen=True)
class Layout:
    """``header`` has the columns that hold one field each.

    In a wide table, the headings of the ``spread`` columns hold the field ``across``.
    """

    header: Header
    across: Literal["origin", "destination", "time"] | None = None
    spread: list[int] = field(default_factory=list)


def find_layout(sheet: Sheet, stations: StationIndex, options: RidershipOptions) -> Layout:
    """The layout under the first row that works as a header, or else by the cells' contents."""
    fields = _fields(options)
    ignored = set(map(heading_key, options.ignore_column))
    given = {heading_key(getattr(options, option) or "") for option in COLUMN_OPTIONS.values()}
    for row, cells in enumerate(sheet.head):
        cells = ["" if heading_key(cell) in ignored else cell for cell in cells]
        spelled = [
            cell if heading_key(cell) in given else _spelled_out(sheet, row, column, cell)
            for column, cell in enumerate(cells)
        ]
        named = match_fields(spelled, fields)
        if layout := _wide(sheet, row, cells, named, stations, options):
            return layout
        if "origin" in named and ("time" in named or {"destination", "count"} <= named.keys()):
            return Layout(header_at(sheet, row, named, stations))
    header = guess_header(sheet, fields, stations)
    if header and ("time" in header.columns or {"destination", "count"} <= header.columns.keys()):
        return Layout(header)
    row, cells = likely_header(sheet, fields)
    named = match_fields(cells, fields)
    missing = [COLUMN_OPTIONS[key] for key in ("origin", "time", "count") if key not in named]
    raise InputError(
        f"{sheet.name}: cannot tell which column holds what. Row {row + 1} holds {listed(cells)}. "
        "The import needs stations with times, or origins with destinations and counts. Name the "
        f"columns with {', '.join(map(flag, missing))} or --destination-column. If the headings "
        f"are stations, spell them as the feed does, such as '{stations.stations[0]}'; if "
        "they are times, write them as 07:00."
    )


def _fields(options: RidershipOptions) -> list[Field]:
    """The fields, with the user's heading first in its own field and in no other."""
    given = {
        key: name for key, option in COLUMN_OPTIONS.items() if (name := getattr(options, option))
    }
    taken = set(map(heading_key, given.values()))
    return [
        Field(
            usual.name,
            usual.kind,
            (
                given.get(usual.name, ""),
                *(h for h in usual.headings if heading_key(h) not in taken),
            ),
            usual.required,
        )
        for usual in _FIELDS
    ]


def _spelled_out(sheet: Sheet, row: int, column: int, heading: str) -> str:
    if (key := heading_key(heading)) not in _EITHER:
        return heading
    cells = sheet.below(row, column)[:5]
    if any(map(is_time, cells)):
        return _EITHER[key]
    counts = key not in ("from", "to") and all(map(decimal_signs, cells))
    return heading if counts else f"{_EITHER[key]} place"


def kind_below(sheet: Sheet, row: int, column: int, stations: StationIndex) -> Kind:
    """What most of the first cells under a heading hold."""
    kinds = Counter(kind_of(cell, stations) for cell in sheet.below(row, column))
    return kinds.most_common(1)[0][0] if kinds else "blank"


def holds_numbers(sheet: Sheet, row: int, column: int) -> bool:
    """Whether the cells under a heading begin with a number, and most of them are numbers."""
    cells = [cell for cell in sheet.below(row, column)[:20] if clean(cell) != "-"]
    numbers = [bool(decimal_signs(cell)) for cell in cells]
    return any(numbers[:1]) and 2 * sum(numbers) >= len(numbers)


def _wide(
    sheet: Sheet,
    row: int,
    cells: Sequence[str],
    named: dict[str, int],
    stations: StationIndex,
    options: RidershipOptions,
) -> Layout | None:
    times = [n for n, cell in enumerate(cells) if is_time(cell)]
    places = [n for n, cell in enumerate(cells) if cell in stations]
    spread = times or places
    if (times and places) or not any(holds_numbers(sheet, row, n) for n in spread):
        return None
    # A row of data has no heading, and a long table has its own column of counts.
    if (len(spread) < 2 and not named) or {"origin", "count"} <= named.keys():
        return None
    columns = {key: n for key, n in named.items() if n not in spread and key != "count"}
    free = [n for n in range(spread[0]) if n not in columns.values()]
    kinds = {n: kind_below(sheet, row, n, stations) for n in free}
    labels = [n for n in free if any(cell in stations for cell in sheet.below(row, n))]
    # Where stations go by number, a count may look like one.
    labels = [n for n in labels if kinds[n] != "number" or n == 0]
    if not {"origin", "destination"} & columns.keys() and labels and (times or not columns):
        columns["origin"] = labels[0]
    for kind in ("date",) if times else ("date", "time"):
        if found := [n for n in free if kinds[n] == kind]:
            columns.setdefault(kind, found[0])
    across: Literal["origin", "destination", "time"]
    if times and "origin" in columns:
        across, columns = "time", {k: n for k, n in columns.items() if k not in ("time", "end")}
    elif places and {"origin", "destination"} & columns.keys():
        across, columns = _matrix(sheet, row, columns, options)
    elif places and "time" in columns:
        across = "origin"
    else:
        return None
    if places:
        spread = sorted(places + _strangers(sheet, row, cells, columns, stations))
    header = header_at(sheet, row, columns | {str(n): n for n in spread}, stations)
    return Layout(Header(header.first_row, columns, header.headings), across, spread)


def _matrix(
    sheet: Sheet, row: int, columns: dict[str, int], options: RidershipOptions
) -> tuple[Literal["origin", "destination"], dict[str, int]]:
    """Whether the headings of a matrix are origins or destinations, going by its corner."""
    corner = columns.get("origin", columns.get("destination", 0))
    rest = {key: n for key, n in columns.items() if key not in ("origin", "destination")}
    heading = sheet.head[row][corner]
    key = heading_key(heading)
    if key and key == heading_key(options.destination_column or ""):
        return "origin", rest | {"destination": corner}
    turned = "origin" not in columns or key.startswith(("dest", "tofrom", "toorigin", "终点"))
    if turned and key != heading_key(options.station_column or ""):
        raise InputError(
            f"{sheet.name}, row {row + 1}: {quoted(heading)} may head the rows or the columns. "
            f"Give --destination-column {quoted(heading)} if each row is a destination, or "
            f"--station-column {quoted(heading)} if each row is an origin."
        )
    return "destination", rest | {"origin": corner}


def _strangers(
    sheet: Sheet, row: int, cells: Sequence[str], columns: dict[str, int], stations: StationIndex
) -> list[int]:
    """The columns of counts that are headed by stations that are not on the line."""
    corner = columns.get("origin", columns.get("destination"))
    labels = set(map(name_key, sheet.below(row, corner))) if corner is not None else set()
    # A matrix lists its stations twice, which tells them from other columns.
    complete = corner is not None and len(sheet.head) < HEAD_ROWS
    # A misspelt heading is near a station that has a row and no column.
    lost = set(map(stations.matches, labels)) - set(map(stations.matches, cells)) - {()}
    return [
        n
        for n, cell in enumerate(cells)
        if clean(cell)
        and n > min(columns.values())
        and n not in columns.values()
        and cell not in stations
        and not is_total(cell, stations)
        and holds_numbers(sheet, row, n)
        and (not complete or name_key(cell) in labels or stations.nearest(cell) in lost)
    ]
