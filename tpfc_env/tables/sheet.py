"""A file of any kind as a grid of text cells."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import TypeAlias

from tpfc_env.errors import InputError
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.words import quoted, total_of

HEAD_ROWS = 100
"""How far down a header is looked for."""

Batch: TypeAlias = list[list[str]]
"""Consecutive rows, as one list of cells for each column that was asked for."""


@dataclass(frozen=True)
class Sheet:
    """``head`` holds the first rows. ``batches(first_row, columns)`` streams the rest.

    Rows and columns count from 0 here, and blank rows are kept so that rows keep their numbers.
    ``decimal`` is the decimal sign that the kind of file implies, if it implies one. ``title`` is
    that of a workbook's sheet.
    """

    name: str
    options: TableOptions
    head: list[list[str]]
    batches: Callable[[int, Sequence[int]], Iterator[Batch]]
    decimal: str | None
    title: str = ""

    def below(self, row: int, column: int) -> list[str]:
        """The cells of the head under one cell, without the blank ones."""
        cells = (line[column] for line in self.head[row + 1 :] if column < len(line))
        return [cell for cell in cells if cell.strip()]


def row_batches(
    name: str, rows: Iterable[list[str]], first_row: int, columns: Sequence[int], split: bool
) -> Iterator[Batch]:
    """Batches from a stream of rows. ``split`` says that a separator cut them into cells."""
    rows = iter(rows)
    # The first row of a table without a header sets the width, as a header would.
    above = list(islice(rows, max(first_row, 1)))
    model = next((row for row in reversed(above) if any(row)), [])
    yield from batches_below(name, model, chain(above[first_row:], rows), first_row, columns, split)


def batches_below(
    name: str,
    model: list[str],
    rows: Iterator[list[str]],
    number: int,
    columns: Sequence[int],
    split: bool,
) -> Iterator[Batch]:
    """Batches from ``rows``, which begin at row ``number`` and should be as wide as ``model``."""
    needed = max(columns) + 1
    width = max(len(model), needed)
    named = max([needed, *(n + 1 for n, cell in enumerate(model) if cell.strip())])
    # Small batches keep the garbage collector's work small, which halves the time.
    while chunk := list(islice(rows, 500)):
        lengths = set(map(len, chunk))
        if split and max(lengths) > width:
            for offset, row in enumerate(chunk):
                if len(row) > width and (extra := _overflow(row, named, width in lengths)):
                    raise InputError(
                        f"{name}, row {number + offset + 1}: {quoted(extra)} is one cell too "
                        "many. Put quotes around a name or number that holds the separator, "
                        "or give the column a heading."
                    )
        if min(lengths) < needed:
            chunk = [row + [""] * (needed - len(row)) for row in chunk]
        batch = [list(map(itemgetter(column), chunk)) for column in columns]
        if any("" in cells for cells in batch):
            _blank_totals(chunk, batch, columns)
        yield batch
        number += len(chunk)


def _overflow(row: list[str], named: int, others_fit: bool) -> str:
    """What a row that is too long holds beyond the ``named`` columns."""
    extra = "".join(row[named:]).strip()
    # An unquoted 1,234 may also spill into a last column that is otherwise empty.
    spilt = others_fit and named > 1 and all(cell.isdecimal() for cell in row[named - 2 : named])
    return extra or row[named - 1] * spilt


def is_unseen_total(row: Sequence[str], columns: Sequence[int]) -> bool:
    """Whether a row is labelled as a total in a column that no later step sees."""
    label = next((n for n, cell in enumerate(row) if cell), columns[0])
    return label not in columns and not row[label].isdecimal() and total_of(row[label]) == ""


def _blank_totals(chunk: list[list[str]], batch: Batch, columns: Sequence[int]) -> None:
    for offset, cells in enumerate(zip(*batch, strict=True)):
        if "" in cells and is_unseen_total(chunk[offset], columns):
            for column in batch:
                column[offset] = ""
