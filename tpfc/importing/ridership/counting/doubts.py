"""Columns that were not understood, and without which passengers would be miscounted."""

import re

import numpy as np

from tpfc.importing.log import some
from tpfc.importing.ridership.counting.sides import FEW
from tpfc.importing.ridership.intervals import SHORTEST_SECONDS
from tpfc.importing.ridership.layout.columns import kind_below
from tpfc.importing.ridership.names import Names, are_alike
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Ints
from tpfc_env.tables.collect import collect
from tpfc_env.tables.column import first_repeat
from tpfc_env.tables.doubt import DoubtError
from tpfc_env.tables.header import Header, listed
from tpfc_env.tables.headings import meaning
from tpfc_env.tables.numbers import decimal_signs
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.words import clean, heading_key, quoted

_NO_COUNT = re.compile(r"\w*(?<!pa)(?<!val)id|card(no|number)?|fare|price|gate|line|route|卡号")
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
    """Stop if an ``unread`` column may hold counts, destinations or dates.

    ``keys`` are each row's time in seconds, and whatever else is known of it: day and stations.
    """
    row = header.first_row - 1
    one_ended = "destination" not in header.columns
    counts = [n for n in unread if may_be_counts and _is_count(sheet, header, n)]
    if counts and _is_regular(keys):
        raise _unnamed_counts(sheet, header, counts)
    for column in unread:
        if one_ended and _is_other_station(sheet, header, column, stations):
            raise _unread(sheet, header, column, "destinations", "--destination-column")
        is_date = kind_below(sheet, row, column, stations) == "date"
        if not dated and is_date and _varies(sheet, header, column):
            raise _unread(sheet, header, column, "the days of the trips", "--date-column")


def _unread(sheet: Sheet, header: Header, column: int, what: str, option: str) -> DoubtError:
    label, name = header.label(column), header.name(column)
    return DoubtError(
        f"{sheet.name}: each row would be read as one trip, but column {label} seems to hold "
        f"{what}. If so, give {option} {label}. If not, give --ignore-column {label}.",
        [(f"it holds {what}", [option, name]), ("it does not", ["--ignore-column", name])],
    )


def _unnamed_counts(sheet: Sheet, header: Header, columns: list[int]) -> DoubtError:
    possible = [n for n in columns if not meaning(header.heading(n)).leaves]
    if not possible:
        return DoubtError(
            f"{sheet.name}: column {header.label(columns[0])} seems to hold counts of exits, alone "
            "or with entries, and the import needs entries. Give a file that has them, or name "
            "their column with --count-column."
        )
    ignoring = [word for n in columns for word in ("--ignore-column", header.name(n))]
    return DoubtError(
        str(_unread(sheet, header, possible[0], "counts", "--count-column")),
        [
            *[
                (f"column {header.label(n)} counts entries", ["--count-column", header.name(n)])
                for n in possible[:6]
            ],
            ("each row is one passenger", ignoring),
        ],
    )


def check_names(sheet: Sheet, header: Header, unread: list[int], names: Names) -> None:
    """Stop if the stations go by id, and an ``unread`` column seems to name other stations."""
    for end in ("origin", "destination"):
        if end in header.columns:
            _check_ids(sheet, header, header.columns[end], unread, names)


def _check_ids(sheet: Sheet, header: Header, ids: int, unread: list[int], names: Names) -> None:
    row = header.first_row - 1
    if any(map(names.by_name, set(sheet.below(row, ids)))):
        return
    for column in unread:
        pairs = {(r[ids], r[column]) for r in sheet.head[row + 1 :] if len(r) > max(ids, column)}
        pairs = {(key, word) for key, word in pairs if sum(map(str.isalpha, word)) > 1}
        one_to_one = len(pairs) == len(dict(pairs)) == len(set(dict(pairs).values()))
        if len(pairs) < 2 or not one_to_one:
            continue
        ours = [(names.stations[n], word) for key, word in pairs for n in names.exactly(key)]
        feeds = any(names.by_name(word) for _, word in pairs)
        # With none of the feed's names in it, only a column that tells nothing else holds names.
        unexplained = not meaning(header.heading(column)).each and not any(
            meaning(word).has("other", "line", "device", "entry", "exit") or len(word) < 4
            for _, word in pairs
        )
        if any(are_alike(*pair) for pair in ours) or not (feeds or (ours and unexplained)):
            continue
        label, name = header.label(column), header.name(column)
        shown = [f"{quoted(key)} has {quoted(word)}" for key, word in sorted(pairs)]
        raise DoubtError(
            f"{sheet.name}: the ids in column {header.label(ids)} may not be the feed's, if "
            f"column {label} names their stations: {some(shown, 4)}. Give --station-column {label} "
            f"if passengers enter there, --destination-column {label} if they leave there, or else "
            f"--ignore-column {label}.",
            [
                *[("they enter there", ["--station-column", name])] * feeds,
                *[("they leave there", ["--destination-column", name])] * feeds,
                ("the ids are the feed's", ["--ignore-column", name]),
            ],
        )


def check_unnamed_counts(
    sheet: Sheet, header: Header, seconds: Ints, options: RidershipOptions
) -> None:
    """Stop where the numbers of a table with no header may be the ids or fares of single trips."""
    name = header.name(header.columns["count"])
    if name in options.headings_of("count"):
        return
    like_trips = "destination" in header.columns or header.columns["count"] == 0
    step = np.gcd.reduce(seconds - seconds[0])
    close = 0 < step < (_PLAIN_INTERVAL if like_trips else SHORTEST_SECONDS)
    if options.trip_rows or (close and not options.interval_seconds):
        cells = list(dict.fromkeys(sheet.below(header.first_row - 1, header.columns["count"])))
        # Where the numbers are a code for entry and exit, --where also takes them out of the way.
        codes = cells * (len(cells) == 2 and "destination" not in header.columns)
        ignoring, counting = ["--ignore-column", name], ["--count-column", name]
        raise DoubtError(
            f"{sheet.name}: column {name} may not hold counts of passengers: it has "
            f"{listed(cells[:6])}. Give --count-column {name} if it does, --ignore-column {name} "
            f"if each row is one passenger, and --where {name}=VALUE too if it marks the entries.",
            [
                *[
                    (f"{quoted(c)} marks entries", [*ignoring, "--where", f"{name}={c}"])
                    for c in codes
                ],
                ("each row is one passenger", ignoring),
                ("it holds counts", counting + ["--trip-rows"] * bool(step < SHORTEST_SECONDS)),
            ],
        )


def _is_count(sheet: Sheet, header: Header, column: int) -> bool:
    cells = list(map(clean, sheet.below(header.first_row - 1, column)))
    words = meaning(header.heading(column))
    if words.has("event") and words.only("event", "other") and len(set(cells)) <= FEW:
        return False
    numbering = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    if _NO_COUNT.fullmatch(heading_key(header.heading(column))) or (numbering and column == 0):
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
