"""A ridership table of any layout as one row for each count."""

from dataclasses import dataclass, replace

import numpy as np

from tpfc.importing.log import Log
from tpfc.importing.ridership.layouts import Layout
from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Floats
from tpfc_env.errors import InputError
from tpfc_env.tables.collect import collect
from tpfc_env.tables.column import Column, Table, take
from tpfc_env.tables.header import Header, listed
from tpfc_env.tables.numbers import read_numbers
from tpfc_env.tables.sheet import Sheet
from tpfc_env.tables.stations import StationIndex
from tpfc_env.tables.words import heading_key, name_key


@dataclass(frozen=True, eq=False)
class Melted:
    """``table`` has the fields but the count, and ``counts`` is ``None`` without a column of them.

    An empty cell of a wide table is NaN. ``cells`` holds the columns that the counts came from.
    """

    table: Table
    counts: Floats | None
    cells: list[Column]

    def fault(self, index: int, message: str) -> InputError:
        """An error about count ``index``."""
        row, column = divmod(index, len(self.cells))
        return self.cells[column].fault(row, message)


def filters(header: Header, options: RidershipOptions) -> dict[int, set[str]]:
    """The values that ``--where`` allows, for each column of this table that it names."""
    keys, allowed = list(map(heading_key, header.headings)), dict[int, set[str]]()
    for heading, _, value in (text.partition("=") for text in options.where):
        if heading_key(heading) in keys:
            allowed.setdefault(keys.index(heading_key(heading)), set()).add(name_key(value))
    return allowed


def melt(
    sheet: Sheet, layout: Layout, stations: StationIndex, options: RidershipOptions, log: Log
) -> Melted:
    """The rows that ``--where`` allows, with a wide table's headings turned into a column."""
    header, allowed = layout.header, filters(layout.header, options)
    columns = header.columns | {str(n): n for n in (*layout.spread, *allowed)}
    labels = header.columns.keys() - {"count"}
    table = collect(sheet, replace(header, columns=columns), labels, stations)
    rows = len(next(iter(table.values())))
    if not rows:
        raise InputError(f"{sheet.name} has no rows below its header. Export it again.")
    for number, values in allowed.items():
        table = _filtered(table, table[str(number)], values)
    if left_out := rows - len(next(iter(table.values()))):
        log.ridership.append(f"{sheet.name}: --where leaves out {left_out:,} of {rows:,} rows.")
    fields = {
        key: table[key]
        for key in labels
        if key not in ("date", "end") or any(map(str.strip, table[key].values))
    }
    # Percentages can only be shares of destinations, which have no times.
    percent = "time" not in table and layout.across != "time"
    blank = 0 if options.empty_as_zero else None
    if layout.across is None:
        if "count" not in table:
            return Melted(fields, None, [])
        (counts,) = read_numbers([table["count"]], blank=blank, percent=percent)
        return Melted(fields, counts, [table["count"]])
    cells = [table[str(n)] for n in layout.spread]
    empty = np.nan if blank is None else blank
    numbers = read_numbers(cells, blank=empty, percent=percent, alike=True)
    width, length = len(cells), len(cells[0])
    fields = {
        key: replace(c, rows=np.repeat(c.rows, width), codes=np.repeat(c.codes, width))
        for key, c in fields.items()
    }
    fields[layout.across] = Column(
        sheet,
        "headings",
        np.full(width * length, header.first_row, np.int32),
        [header.headings[n] for n in layout.spread],
        np.tile(np.arange(width, dtype=np.int32), length),
    )
    return Melted(fields, np.stack(numbers, axis=1).ravel(), cells)


def _filtered(table: Table, column: Column, values: set[str]) -> Table:
    keep = column.parse(lambda cell: name_key(cell) in values, bool)
    if not keep.any():
        raise InputError(
            f"{column.sheet.name}: no row is left by --where. Column {column.heading} holds "
            f"{listed(column.values[:20])}. Choose one of these."
        )
    return take(table, keep)
