"""Reading all the ridership files of one import."""

import datetime
import filecmp
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from tpfc.importing.feed.network import Station
from tpfc.importing.log import Log
from tpfc.importing.ridership.joining import check_columns, join
from tpfc.importing.ridership.options import RidershipOptions
from tpfc.importing.ridership.records import Records, Window, read_records
from tpfc_env.errors import InputError
from tpfc_env.tables.opening import split_sheet
from tpfc_env.tables.stations import StationIndex, index_stations


def counted_day(options: RidershipOptions) -> int:
    """The day of the counts, as an ordinal."""
    return datetime.date.fromisoformat(options.ridership_date or options.date).toordinal()


def read_ridership(
    paths: Sequence[Path],
    stations: StationIndex,
    window: Window,
    options: RidershipOptions,
    log: Log,
) -> tuple[Records | None, Records | None]:
    """The entries (rows with no destination) and the rides. One of the two may be ``None``."""
    files = [read_records(path, stations, window, options, log) for path in paths]
    check_columns(files, options)
    entries = join([file for file in files if file.destinations is None], options)
    rides = join([file for file in files if file.destinations is not None], options)
    return entries, rides


def distinct_files(names: Sequence[str | Path]) -> list[Path]:
    """The files' paths. There must be one at least, and no two with the same rows."""
    paths = [Path(name).expanduser() for name in names]
    if not paths:
        raise InputError("Give at least one ridership file.")
    readable = [path for path in paths if os.access(path, os.R_OK) and split_sheet(path)[1] is None]
    for one, other in combinations(readable, 2):
        if filecmp.cmp(one, other, shallow=False):
            raise InputError(f"{one} and {other} hold the same rows. Give only one of them.")
    return paths


def index_names(stations: Sequence[Station], aliases: Sequence[str]) -> StationIndex:
    """The stations under the feed's names and ids, and under the user's ``aliases``."""
    names = [station.name for station in stations]
    index = index_stations(names, [station.aliases for station in stations])
    for text in aliases:
        # Either name may hold an equals sign of its own.
        cuts = [n for n, sign in enumerate(text) if sign == "=" and n]
        cut = next((n for n in cuts if len(index.matches(text[n + 1 :])) == 1), None)
        if cut is None:
            name = text[cuts[-1] + 1 :]
            remedy = index.suggest(name) or " Write the file's name first, and the feed's second."
            raise InputError(f"--alias: '{name}' is not one station of the line.{remedy}")
        index = index.with_alias(text[:cut], text[cut + 1 :])
    return index
