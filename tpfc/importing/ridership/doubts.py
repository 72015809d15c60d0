"""Columns that were not understood, and without which single trips would be miscounted."""

import re

import numpy as np

from tpfc.importing.ridership.layouts import kind_below
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.tables.collect import collect
from tpfc_env.tables.column import first_repeat
from tpfc_env.tables.header import Header
from tpfc_env.tables.numbers import decimal_signs
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.words import clean, heading_key

_NO_COUNT = re.compile(r"\w*(?<!pa)(?<!val)id|card(no|number)?|fare|price|gate|line|route|卡号")
_EXITS = {"exit", "out", "tapout", "tapoff", "checkout", "出站"}
_SHORTEST_INTERVAL, _PLAIN_INTERVAL = 30, 300


def check_trip_rows(
    sheet: Sheet,
    header: Header,
    unread: list[int],
    stations: StationIndex,
    keys: list[Ints],
    *,
    dated: bool,
    may_be_counts: bool,
) -> None:
    """Stop if an ``unread`` column may hold counts, destinations, dates or exits.

    ``keys`` are each row's time in seconds, and whatever else is known of it: day and stations.
    """
    row = header.first_row - 1
    for column in unread:
        cells, label = sheet.below(row, column), header.label(column)
        kind = kind_below(sheet, row, column, stations)
        one_ended = "destination" not in header.columns
        if may_be_counts and _is_count(sheet, header, column) and _is_regular(keys):
            what = f"counts. If so, give --count-column {label}"
        elif one_ended and _is_other_station(sheet, header, column, stations):
            what = f"destinations. If so, give --destination-column {label}"
        elif one_ended and (exits := [c for c in cells if heading_key(c) in _EXITS]):
            what = f"'{clean(exits[0])}' for exits. If so, keep the entries with --where"
        elif not dated and kind == "date" and _varies(sheet, header, column):
            what = f"the days of the trips. If so, give --date-column {label}"
        else:
            continue
        if not clean(header.headings[column]):
            raise InputError(f"{sheet.name}: column {label} may matter. Give it a heading.")
        raise InputError(
            f"{sheet.name}: each row would be read as one trip, but column {label} seems to hold "
            f"{what}. If not, give --ignore-column {label}."
        )


def check_unnamed_counts(
    sheet: Sheet, header: Header, seconds: Ints, options: RidershipOptions
) -> None:
    """Stop where the numbers of a table with no header may be the ids or fares of single trips."""
    like_trips = "destination" in header.columns or header.columns["count"] == 0
    close = 0 < np.gcd.reduce(seconds - seconds[0]) < _PLAIN_INTERVAL
    if options.trip_rows or (like_trips and close and not options.interval_seconds):
        raise InputError(
            f"{sheet.name}: column {header.label(header.columns['count'])} may not hold counts of "
            "passengers. Add a header row."
        )


def _is_count(sheet: Sheet, header: Header, column: int) -> bool:
    cells = list(map(clean, sheet.below(header.first_row - 1, column)))
    numbering = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    if _NO_COUNT.fullmatch(heading_key(header.headings[column])) or (numbering and column == 0):
        return False
    return 2 * sum(bool(decimal_signs(cell)) for cell in cells) >= max(len(cells), 1)


def _is_regular(keys: list[Ints]) -> bool:
    """Whether the times lie on a grid, as those of intervals do."""
    step = np.gcd.reduce(keys[0] - keys[0][0])
    if step == 0 or step >= _PLAIN_INTERVAL:
        return True
    return bool(step >= _SHORTEST_INTERVAL) and first_repeat(*keys) is None


def _is_other_station(sheet: Sheet, header: Header, column: int, stations: StationIndex) -> bool:
    origin = header.columns["origin"]
    rows = [row for row in sheet.head[header.first_row :] if len(row) > max(origin, column)]
    pairs = [(stations.matches(row[origin]), stations.matches(row[column])) for row in rows]
    named = any(row[column] in stations and not clean(row[column]).isdecimal() for row in rows)
    mostly = 2 * sum(bool(other) for _, other in pairs) > len(pairs)
    return (named or mostly) and any(other and other != own for own, other in pairs)


def _varies(sheet: Sheet, header: Header, column: int) -> bool:
    alone = Header(header.first_row, {"date": column}, header.headings)
    return len(collect(sheet, alone)["date"].values) > 1
