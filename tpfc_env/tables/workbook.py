"""Excel workbooks. Importing this module imports openpyxl."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.settings import suggest
from tpfc_env.tables import limits
from tpfc_env.tables.doubt import DoubtError
from tpfc_env.tables.headings import meaning
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.sheet import HEAD_ROWS, Sheet, row_batches
from tpfc_env.tables.words import quoted

_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)
_EXCEL_ROWS = 2**20
_STRICT = b"//purl.oclc.org/ooxml/"


def open_workbook(name: str, path: Path, title: str | None, options: TableOptions) -> Sheet:
    """The sheet called ``title``, or the workbook's only table."""
    with _opened(name, path) as book:
        heads = {
            sheet.title: list(islice(_rows(name, sheet), HEAD_ROWS))
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" or sheet.title == title
        }
    tables = [key for key, head in heads.items() if _is_table(head)] or list(heads)[:1]
    if title is None and len(tables) == 1:
        title = tables[0]
    if title not in heads:
        # Where some sheets say that they hold entries, the others are not worth offering.
        said = {key: meaning(key) for key in tables}
        entries = [key for key in tables if said[key].has("entry") and not said[key].has("exit")]
        raise DoubtError(
            f"{name}: choose one of the sheets {', '.join(heads)} by writing "
            f"'{path.name}#SHEET'.{suggest(title or '', heads)}",
            [(f"it is {quoted(key)}", [f"{path}#{key}"]) for key in (entries or tables)[:7]],
        )

    def rows() -> Iterator[list[str]]:
        with _opened(name, path) as book:
            yield from _rows(name, book[title])

    return Sheet(
        name,
        options,
        heads[title],
        lambda first_row, columns: row_batches(name, rows(), first_row, columns, split=False),
        None,
        title or "",
    )


@contextmanager
def _opened(name: str, path: Path) -> Iterator[Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check_unpacked(archive, name, limits.MAX_WORKBOOK_BYTES)
            _check_kind(archive, name)
        # Given a file and not a path, openpyxl does not judge by the extension.
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{name} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _check_kind(archive: zipfile.ZipFile, name: str) -> None:
    parts = archive.namelist()
    if "[Content_Types].xml" not in parts:
        raise InputError(
            f"{name} is a zip archive, and no xlsx workbook. Unpack it and give the table in it, "
            "or save the table as xlsx or CSV."
        )
    # openpyxl finds no sheets in such a workbook, and does not say why.
    for part in {"_rels/.rels", "xl/workbook.xml"}.intersection(parts):
        if _STRICT in archive.read(part):
            raise InputError(
                f"{name} is a Strict Open XML workbook, which cannot be read. Save it again with "
                "the type 'Excel Workbook (.xlsx)', or as CSV."
            )


def _rows(name: str, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _EXCEL_ROWS:
            raise limits.too_large(name, "rows", _EXCEL_ROWS)
        yield list(map(_text, row))


def _is_table(head: list[list[str]]) -> bool:
    """Whether a sheet holds more than a cover page or notes would."""
    wide = [row for row in head if sum(map(bool, row)) >= 3]
    return any(cell[:1].isdigit() for row in wide for cell in row) or (
        sum(sum(cell[:1].isdigit() for cell in row) >= 2 for row in head) >= 2
    )


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # The extra zero keeps 1.234 from reading as a number with a thousands separator.
        text = repr(value)
        return str(int(value)) if value.is_integer() else text + "0" * (text[-4:-3] == ".")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EXCEL_DAY_ZERO, value)
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value = value - _EXCEL_DAY_ZERO
    # Excel keeps times as fractions of a day, so 07:00 can come back a moment early.
    if isinstance(value, datetime.timedelta):
        return clock(value.total_seconds(), True)
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(milliseconds=5)).isoformat(" ", "seconds")
    return str(value)
