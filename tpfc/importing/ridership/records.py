"""Reading a ridership file of any shape into passengers by station and time."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tpfc.importing.log import Log, some
from tpfc.importing.ridership.doubts import check_trip_rows, check_unnamed_counts
from tpfc.importing.ridership.intervals import interval_lengths
from tpfc.importing.ridership.layouts import Layout, find_layout
from tpfc.importing.ridership.melting import Melted, filters, melt
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.scenario.intervals import check_intervals
from tpfc_env.tables.column import Column, first_repeat
from tpfc_env.tables.dates import format_date, read_dates
from tpfc_env.tables.opening import open_sheet
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.times import DAY, read_times, service_times
from tpfc_env.tables.words import clean, heading_key

UNKNOWN = -1
_ADDING = "give --add-repeats to add them up, or --where to keep some rows only"


@dataclass(frozen=True)
class Window:
    """Passengers count at each station from ``opens`` until just before ``closes``.

    Both are seconds after the midnight of ``day``, an ordinal.
    """

    day: int
    opens: Ints
    closes: Ints


@dataclass(frozen=True, eq=False)
class Records:
    """One day's passengers in one file. Every array has one entry a count.

    Stations are places in running order, or ``UNKNOWN``. ``starts`` is ``None`` for a table with
    no times, and ``lengths`` also for single trips. ``strangers`` gives the passengers under each
    unknown name, and ``other_days`` those of the rows that were left out for their date.
    """

    name: str
    headings: tuple[str, ...]
    rows: Ints
    origins: Ints
    destinations: Ints | None
    starts: Ints | None
    lengths: Ints | None
    counts: Floats
    strangers: Counter[str]
    other_days: float
    are_shares: bool

    @property
    def shape(self) -> str:
        """What the rows are, in words."""
        if self.starts is None:
            return "origin-destination " + ("shares" if self.are_shares else "totals")
        if self.lengths is None:
            return "single trips" + " without destinations" * (self.destinations is None)
        return f"{'station' if self.destinations is None else 'origin-destination'} counts"


def read_records(
    path: Path, stations: StationIndex, window: Window, options: RidershipOptions, log: Log
) -> Records:
    """The passengers of the window's day. A file with no dates is taken to be of that day."""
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
    today, timed = _on_day(sheet, days, starts, window, len(rows))
    if melted.counts is not None and (lengths is not None or starts is None):
        _check_counts(melted, places, rows, today, timed, lengths, options)
    records = Records(
        sheet.name,
        tuple(layout.header.headings),
        rows[today],
        places["origin"][today],
        places["destination"][today] if "destination" in places else None,
        None if timed is None else timed[today],
        None if lengths is None else lengths[today],
        counts[today],
        _strangers(melted, places, counts * today),
        float(counts[~today].sum()),
        starts is None and _are_shares(melted, counts[today], places["origin"][today]),
    )
    log.ridership.append(_described(records, layout, unread, dated=days is not None))
    return records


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


def _on_day(
    sheet: Sheet, days: Ints | None, seconds: Ints | None, window: Window, count: int
) -> tuple[Bools, Ints | None]:
    """Which rows belong to the window's day, and each row's time after that day's midnight."""
    if days is None:
        if seconds is not None and window.closes.max() <= DAY and np.ptp(seconds) < DAY:
            seconds = seconds % DAY  # 24:30, for a window in the early morning
        return np.ones(count, dtype=bool), seconds
    today = days == window.day
    if seconds is not None:
        seconds = (days.astype(np.int64) - window.day) * DAY + seconds
        today |= (seconds >= window.opens.min()) & (seconds < window.closes.max())
    if not today.any():
        dates = [format_date(day) for day in np.unique(days).tolist()]
        raise InputError(
            f"{sheet.name} has no rows for {format_date(window.day)}. Give --ridership-date as "
            f"one of {some(dates)}, or leave the file out."
        )
    return today, seconds


def _check_counts(
    melted: Melted,
    places: dict[str, Ints],
    rows: Ints,
    today: Bools,
    starts: Ints | None,
    lengths: Ints | None,
    options: RidershipOptions,
) -> None:
    """Refuse counts with no station, and those that repeat or overlap another."""
    for key in places:
        column = melted.table[key]
        column.refuse(
            ~column.parse(lambda c: bool(clean(c)), bool), "names no station. Fill it in."
        )
    known = np.flatnonzero(np.logical_and.reduce([today, *(p >= 0 for p in places.values())]))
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
