"""Reading a ridership file of any shape into passengers by station and time."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tpfc.importing.log import Log, some
from tpfc.importing.ridership.days import Window, no_rows, rows_by_day, undated_times
from tpfc.importing.ridership.doubts import check_trip_rows, check_unnamed_counts
from tpfc.importing.ridership.intervals import interval_lengths
from tpfc.importing.ridership.layouts import Layout, find_layout
from tpfc.importing.ridership.melting import Melted, filters, melt
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.scenario.intervals import check_intervals
from tpfc_env.tables.column import Column, first_repeat
from tpfc_env.tables.dates import read_dates
from tpfc_env.tables.opening import open_sheet
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.times import read_times, service_times
from tpfc_env.tables.words import clean, heading_key

UNKNOWN = -1
_ADDING = "give --add-repeats to add them up, or --where to keep some rows only"


@dataclass(frozen=True, eq=False)
class Records:
    """One day's passengers in one file. Every array has one entry a count.

    Stations are places in running order, or ``UNKNOWN``. ``starts`` is ``None`` for a table with
    no times, and ``lengths`` also for single trips.
    """

    name: str
    rows: Ints
    origins: Ints
    destinations: Ints | None
    starts: Ints | None
    lengths: Ints | None
    counts: Floats
    are_shares: bool

    @property
    def shape(self) -> str:
        """What the rows are, in words."""
        if self.starts is None:
            return "origin-destination " + ("shares" if self.are_shares else "totals")
        if self.lengths is None:
            return "single trips" + " without destinations" * (self.destinations is None)
        return f"{'station' if self.destinations is None else 'origin-destination'} counts"


@dataclass(frozen=True, eq=False)
class Source:
    """A file's records by day, as an ordinal. A file with no dates has them under ``None``.

    ``strangers`` gives the passengers under each unknown name, and ``other_days`` those of the
    rows that were left out for their date.
    """

    name: str
    headings: tuple[str, ...]
    days: dict[int | None, Records]
    has_destinations: bool
    strangers: Counter[str]
    other_days: float


def read_source(
    path: Path, stations: StationIndex, window: Window, options: RidershipOptions, log: Log
) -> Source:
    """The passengers of one file, on the days that ``options`` ask for."""
    sheet = open_sheet(path, options, stations.places)
    layout = find_layout(sheet, stations, options)
    melted = melt(sheet, layout, stations, options, log)
    table, counts = melted.table, melted.counts
    places: dict[str, Ints] = {
        k: _places(table[k], stations) for k in ("origin", "destination") if k in table
    }
    rows = table["origin" if layout.across != "origin" else next(iter(table))].rows
    unread = _unread(sheet, layout, options)
    days = starts = lengths = None
    if "time" in table:
        times = service_times(read_times(table["time"]), table.get("date"), window.closes.max())
        days, starts = times.days, times.seconds
        if counts is not None and not layout.header.headings:
            check_unnamed_counts(sheet, layout.header, starts, options)
        if counts is None or options.trip_rows or (not layout.across and _are_ones(counts, starts)):
            keys = [starts, *places.values(), *([] if days is None else [days])]
            uncounted = counts is None and not options.trip_rows
            check_trip_rows(
                sheet,
                layout.header,
                unread,
                stations,
                keys,
                dated=days is not None,
                may_be_counts=uncounted,
            )
            lengths = times.lengths
        else:
            lengths = interval_lengths(table, times, places["origin"], options)
    elif "date" in table:
        days = read_dates(table["date"])
    counts = np.ones(len(rows)) if counts is None else _filled(melted, counts, places)
    parts: list[tuple[int | None, Ints, Ints | None]]
    if days is None:
        timed = None if starts is None else undated_times(starts, window)
        parts = [(None, np.arange(len(rows)), timed)]
    elif not (parts := list(rows_by_day(days, starts, lengths, window, options))):
        raise no_rows(sheet.name, days, options)
    by_day, used = {}, np.zeros(len(rows), dtype=bool)
    for day, own, timed in parts:
        used[own] = True
        by_day[day] = records = Records(
            sheet.name,
            rows[own],
            places["origin"][own],
            places["destination"][own] if "destination" in places else None,
            timed,
            None if lengths is None else lengths[own],
            counts[own],
            starts is None and _are_shares(melted, counts[own], places["origin"][own]),
        )
        if melted.counts is not None and (lengths is not None or starts is None):
            _check_counts(melted, records, options)
    log.ridership.append(_described(records, layout, unread, dated=days is not None))
    return Source(
        sheet.name,
        tuple(layout.header.headings),
        by_day,
        "destination" in places,
        _strangers(melted, places, counts * used),
        float(counts[~used].sum()),
    )


def _places(column: Column, stations: StationIndex) -> Ints:
    return column.parse(lambda c: UNKNOWN if (n := stations.find(c)) is None else n, np.int32)


def _unread(sheet: Sheet, layout: Layout, options: RidershipOptions) -> list[int]:
    header, ignored = layout.header, set(map(heading_key, options.ignore_column))
    read = {*header.columns.values(), *layout.spread, *filters(header, options)}
    return [
        column
        for column, heading in enumerate(header.headings)
        if column not in read
        and heading_key(heading) not in ignored
        and (clean(heading) or sheet.below(header.first_row - 1, column))
    ]


def _are_ones(counts: Floats, seconds: Ints) -> bool:
    """Whether the counts only say that each row is one trip, at a time that opens no interval."""
    return bool((counts == 1).all() and (seconds % 30).any())


def _are_shares(melted: Melted, counts: Floats, origins: Ints) -> bool:
    percent = any("%" in value for column in melted.cells for value in column.values)
    named = heading_key(melted.cells[0].heading) == "share"
    return percent or named or bool(np.bincount(origins + 1, counts)[1:].max(initial=0) <= 1.01)


def _filled(melted: Melted, counts: Floats, places: dict[str, Ints]) -> Floats:
    """The counts, with zero in the empty cells that leave no doubt."""
    empty, origins = np.isnan(counts), places["origin"]
    harmless = origins == UNKNOWN
    if (ends := places.get("destination")) is not None:
        upstream = (ends < origins) & (ends != UNKNOWN)
        # A matrix for one direction may leave its other half empty.
        harmless |= (ends == UNKNOWN) | (ends == origins) | (upstream & empty[upstream].all())
    if (missing := empty & ~harmless).any():
        raise melted.fault(
            int(missing.argmax()),
            "gives no count. Write one (0 for none), or give --empty-as-zero.",
        )
    return np.where(empty, 0, counts)


def _check_counts(melted: Melted, records: Records, options: RidershipOptions) -> None:
    """Refuse counts with no station, and those that repeat or overlap another."""
    rows, starts, lengths = records.rows, records.starts, records.lengths
    ends = {"origin": records.origins, "destination": records.destinations}
    places = {key: place for key, place in ends.items() if place is not None}
    for key in places:
        column = melted.table[key]
        column.refuse(
            ~column.parse(lambda c: bool(clean(c)), bool), "names no station. Fill it in."
        )
    known = np.flatnonzero(np.logical_and.reduce([p >= 0 for p in places.values()]))
    series, name = [place[known] for place in places.values()], melted.cells[0].sheet.name
    if starts is not None and lengths is not None:
        if options.add_repeats:
            spans = np.stack([*series, starts[known], lengths[known]], axis=1)
            known = known[np.unique(spans, axis=0, return_index=True)[1]]
            series = [place[known] for place in places.values()]
        remedy = "Correct the time, or --interval-seconds."
        check_intervals(name, rows[known], series, starts[known], lengths[known], remedy, _ADDING)
    elif not options.add_repeats and (repeat := first_repeat(*series)):
        later, earlier = rows[known[list(repeat)]]
        raise InputError(
            f"{name}, row {later}: repeats the origin and destination of row {earlier}. Delete "
            f"one, name a column of times with --time-column, or {_ADDING}."
        )


def _strangers(melted: Melted, places: dict[str, Ints], counts: Floats) -> Counter[str]:
    strangers = Counter[str]()
    for key, place in places.items():
        column, unknown = melted.table[key], place == UNKNOWN
        totals = np.bincount(column.codes[unknown], counts[unknown])
        for code in np.flatnonzero(totals):
            strangers[clean(column.values[code])] += totals[code]
    return strangers


def _described(records: Records, layout: Layout, unread: list[int], dated: bool) -> str:
    header = layout.header
    read = header.columns if records.lengths is not None else header.columns.keys() - {"end"}
    parts = [
        f"{key} from column {header.label(n)}" for key, n in header.columns.items() if key in read
    ]
    if layout.across:
        parts.append(f"{layout.across} from the headings of {len(layout.spread)} columns")
    every = ""
    if records.lengths is not None:
        every = f" in intervals of {some([f'{n} s' for n in np.unique(records.lengths)], 4)}"
    return (
        f"{records.name}: {records.shape}{every}{'' if dated else ', with no dates'}; "
        f"{', '.join(parts)}."
        + f" Not read: {some([header.label(n) for n in unread])}."
        * bool(unread)
    )
