"""The files of a GTFS feed, zipped or in a folder, as tables."""

import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, TypeAlias

from tpfc_env.errors import InputError
from tpfc_env.tables import limits
from tpfc_env.tables.collect import collect
from tpfc_env.tables.column import CellError, Column, Table, take
from tpfc_env.tables.delimited import open_delimited
from tpfc_env.tables.header import Field, find_header
from tpfc_env.tables.options import TableOptions
from tpfc_env.tables.stations import NO_STATIONS
from tpfc_env.tables.words import clean

_CENTRAL = "stop_times.txt"
_File: TypeAlias = tuple[int, Callable[[], IO[bytes]]]


@dataclass(frozen=True)
class Feed:
    """``files`` gives, for each file's name in lower case, its size in bytes and how to open it."""

    name: str
    files: dict[str, _File]
    options: TableOptions

    def table(self, file: str, required: str, optional: str = "") -> Table:
        """The columns named, separated by spaces. An absent optional one has empty cells."""
        if table := self.table_if_any(file, required, optional):
            return table
        raise InputError(f"{self.name} has no {file}, or it is empty. Export the feed again.")

    def table_if_any(self, file: str, required: str, optional: str = "") -> Table | None:
        """Like :meth:`table`, but ``None`` where the file is absent or has no rows."""
        if file not in self.files:
            return None
        name, (size, opener) = f"{self.name}/{file}", self.files[file]
        if size > limits.MAX_FILE_BYTES:
            raise limits.too_large(name, "bytes", limits.MAX_FILE_BYTES)
        sheet = open_delimited(name, opener, self.options, ())
        if not any(clean(cell) for row in sheet.head for cell in row):
            return None
        fields = [Field(key, "text") for key in required.split()]
        fields += [Field(key, "text", required=False) for key in optional.split()]
        table = collect(sheet, find_header(sheet, fields, NO_STATIONS))
        first = table[fields[0].name]
        for key in set(optional.split()) - table.keys():
            table[key] = Column(sheet, f"'{key}'", first.rows, [""], first.codes * 0)
        return table if len(first) else None


@contextmanager
def open_feed(path: Path, options: TableOptions) -> Iterator[Feed]:
    """A feed whose files are at the top of a zip or folder, or in one folder inside it."""
    try:
        if path.is_dir():
            inside = () if (path / _CENTRAL).is_file() else path.glob("*/*.txt")
            paths = (*path.glob("*.[tT][xX][tT]"), *inside)
            files = {p.as_posix(): (p.stat().st_size, partial(_open, p)) for p in paths}
            yield _feed(path, files, options)
        else:
            with zipfile.ZipFile(path) as archive:
                limits.check_unpacked(archive, str(path), limits.MAX_ARCHIVE_BYTES)
                members = archive.infolist()
                if any(member.flag_bits & 1 for member in members):
                    raise InputError(f"{path} needs a password. Unpack it, and give the folder.")
                zipped = {m.filename: (m.file_size, partial(archive.open, m)) for m in members}
                yield _feed(path, zipped, options)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(
            f"{path} cannot be read as a zip ({error}). Give the GTFS feed first, zipped or as "
            "a folder, and the ridership files after it."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or path}: {error.strerror or error}. Check the path."
        ) from None


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _feed(path: Path, files: Mapping[str, _File], options: TableOptions) -> Feed:
    paths = {PurePosixPath(name.replace("\\", "/").lower()): file for name, file in files.items()}
    folders = [name.parent for name in paths if name.name == _CENTRAL]
    if len(folders) != 1:
        raise InputError(
            f"{path} holds {len(folders) or 'no'} files called {_CENTRAL}. Give one GTFS feed."
        )
    beside = {name.name: file for name, file in paths.items() if name.parent == folders[0]}
    return Feed(str(path), beside, options)


def read_codes(column: Column, allowed: range, blank: int | None = None) -> list[int]:
    """A column of whole numbers within ``allowed``. An empty cell is ``blank``, if one is given."""

    def convert(cell: str) -> int:
        whole, _, fraction = clean(cell).partition(".")
        if blank is not None and not clean(cell):
            return blank
        digits = whole.isdecimal() and len(whole) < 19 and not fraction.strip("0")
        if digits and int(whole) in allowed:
            return int(whole)
        raise CellError(f"is not allowed. Write a whole number, {allowed[0]} to {allowed[-1]}.")

    return column.parse(convert, int).tolist()


def index_rows(column: Column) -> dict[str, int]:
    """The place of each id in its column. An id may stand only once."""
    places: dict[str, int] = {}
    for place, key in enumerate(column.texts()):
        if (first := places.setdefault(key, place)) != place:
            raise column.fault(place, f"repeats row {column.rows[first]}. Delete one.")
    return places


def rows_with(table: Table, key: str, wanted: Container[str]) -> Table:
    """The rows whose cell in column ``key`` is one of ``wanted``."""
    return take(table, table[key].parse(lambda cell: clean(cell) in wanted, bool))
