"""Parquet files. Importing this module imports pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.tables import limits
from tpfc_env.tables.blocks import as_texts
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.sheet import HEAD_ROWS, Batch, Sheet


def open_parquet(name: str, path: Path, options: TableOptions) -> Sheet:
    """A Parquet file as a sheet whose first row holds the columns' names."""
    with _opened(name, path) as file:
        if file.metadata.num_rows > limits.MAX_ROWS:
            raise limits.too_large(name, "rows", limits.MAX_ROWS)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.MAX_ARCHIVE_BYTES:
            raise limits.too_large(name, "bytes once unpacked", limits.MAX_ARCHIVE_BYTES)
        headings = file.schema_arrow.names
        lost_zones = {f.name: f.type.tz for f in file.schema_arrow if _has_lost_zone(f.type)}
        head = [list(headings)]
        for batch in islice(file.iter_batches(HEAD_ROWS), 1):
            head += map(list, zip(*map(_texts, batch.columns), strict=True))

    def batches(first_row: int, columns: Sequence[int]) -> Iterator[Batch]:
        wanted = [headings[column] for column in columns]
        for heading in filter(lost_zones.__contains__, wanted):
            raise InputError(
                f"{name}, column '{heading}': its time zone, '{lost_zones[heading]}', is not one "
                "that this machine knows. Export the times in UTC, in a zone with a name such as "
                "Asia/Shanghai, or as local times with no zone."
            )
        if first_row == 0:
            yield [[heading] for heading in wanted]
        skip = max(first_row - 1, 0)
        with _opened(name, path) as file:
            for batch in file.iter_batches(columns=list(set(wanted)), use_threads=False):
                yield [_texts(batch[heading])[skip:] for heading in wanted]
                skip = max(skip - len(batch), 0)

    return Sheet(name, options, head, batches, None)


@contextmanager
def _opened(name: str, path: Path) -> Iterator[Any]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}). Export it again.") from None


def _has_lost_zone(kind: Any) -> bool:
    """Whether a column's type is a time in a zone that Arrow cannot look up."""
    if not pa.types.is_timestamp(kind):
        return False
    try:
        pa.array([0], kind).cast(pa.string())
    except pa.ArrowInvalid:
        return True
    return False


def _texts(cells: Any) -> list[str]:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_duration(cells.type):
        seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64()).to_pylist()
        return ["" if value is None else clock(value, True) for value in seconds]
    if pa.types.is_timestamp(cells.type):
        zone = None if _has_lost_zone(cells.type) else cells.type.tz
        cells = cells.cast(pa.timestamp("s", zone), safe=False)
    try:
        texts = cells.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, structs and raw bytes
        return [f"<{cells.type}>"] * len(cells)
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        # The extra zero keeps 1.234 from reading as a number with a thousands separator.
        texts = pc.replace_substring_regex(texts, r"(\.\d{3})$", r"\10")
    return as_texts(texts.fill_null(""))
