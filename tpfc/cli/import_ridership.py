"""The flags of ``tpfc import`` that say how to read the ridership files."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

_RIDERSHIP = "Reading the ridership"
_SPELLING = "Where a file is ambiguous"
_OPPOSITES = {"one_direction": "--both-directions", "running_totals": "--no-running-totals"}


def option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    """An option that help shows under ``panel``."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def flags(
    ridership_date: Annotated[
        str | None, option(_RIDERSHIP, "YYYY-MM-DD", "The day of the counts, if not --date.")
    ] = None,
    dates: Annotated[
        str | None, option(_RIDERSHIP, "A..B", "Take every day of the counts from A to B.")
    ] = None,
    interval_seconds: Annotated[
        int | None, option(_RIDERSHIP, "S", "The length of the counts' intervals.")
    ] = None,
    station_column: Annotated[
        list[str] | None, option(_RIDERSHIP, "NAME", "Where they enter: the origin. Repeatable.")
    ] = None,
    destination_column: Annotated[
        list[str] | None, option(_RIDERSHIP, "NAME", "Where they leave. Repeatable.")
    ] = None,
    time_column: Annotated[
        list[str] | None,
        option(_RIDERSHIP, "NAME", "The entry time, or the interval's start. Repeatable."),
    ] = None,
    date_column: Annotated[
        list[str] | None, option(_RIDERSHIP, "NAME", "The date. Repeatable.")
    ] = None,
    count_column: Annotated[
        list[str] | None, option(_RIDERSHIP, "NAME", "The number of passengers. Repeatable.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None, option(_RIDERSHIP, "NAME", "Do not read this column. Repeatable.")
    ] = None,
    where: Annotated[
        list[str] | None, option(_RIDERSHIP, "COLUMN=VALUE", "Read only such rows. Repeatable.")
    ] = None,
    alias: Annotated[
        list[str] | None,
        option(_RIDERSHIP, "NAME=STATION", "The files' name for a station. Repeatable."),
    ] = None,
    trip_rows: Annotated[
        bool, option(_RIDERSHIP, None, "Times are moments, not intervals.", "--trip-rows")
    ] = False,
    add_repeats: Annotated[
        bool,
        option(_RIDERSHIP, None, "Add up counts of one station and time.", "--add-repeats"),
    ] = False,
    empty_as_zero: Annotated[
        bool, option(_RIDERSHIP, None, "An empty count is zero.", "--empty-as-zero")
    ] = False,
    one_direction: Annotated[
        bool | None,
        option(
            _RIDERSHIP,
            None,
            "Whether station counts hold only this direction's passengers.",
            "--one-direction/--both-directions",
        ),
    ] = None,
    running_totals: Annotated[
        bool | None,
        option(
            _SPELLING,
            None,
            "Whether counts are a device's running totals.",
            "--running-totals/--no-running-totals",
        ),
    ] = None,
    as_entries: Annotated[
        bool,
        option(_SPELLING, None, "The table counts entries, whatever it seems.", "--as-entries"),
    ] = False,
    time_unit: Annotated[
        str | None,
        option(_SPELLING, "UNIT", "Of bare numbers: hours, minutes, seconds, hhmm or hhmmss."),
    ] = None,
    encoding: Annotated[
        str | None, option(_SPELLING, "NAME", "Of files that are not Unicode, such as gbk.")
    ] = None,
    decimal: Annotated[str | None, option(_SPELLING, ".|,", "The decimal sign.")] = None,
    date_order: Annotated[
        str | None, option(_SPELLING, "dmy|mdy|ymd", "How to read 01/02/25.")
    ] = None,
    timezone: Annotated[
        str | None, option(_SPELLING, "NAME", "For times with an offset, if not the feed's.")
    ] = None,
) -> None:
    """Only the signature is used: each parameter is a field of ``RidershipOptions``."""


@contextmanager
def offering_commands(arguments: Mapping[str, Any]) -> Iterator[None]:
    """Add to an error the commands that would read the file. ``arguments`` are this command's."""
    from tpfc_env.errors import InputError
    from tpfc_env.tables.doubt import DoubtError

    try:
        yield
    except DoubtError as error:
        offers = [
            f"If {condition}:\n  {shlex.join(_amended(arguments, extra))}"
            for condition, extra in error.choices
        ]
        raise InputError("\n".join([str(error), *offers])) from None


def _amended(arguments: Mapping[str, Any], extra: Sequence[str]) -> list[str]:
    """The command as it was given, with ``extra`` in place of the single values that it names."""
    files = list(map(str, arguments["ridership"]))
    if not extra[0].startswith("--"):
        sheet, *extra = extra
        books = [str(Path(file.partition("#")[0]).expanduser()) for file in files]
        # The same workbook may be given twice, once with a sheet that was read.
        place = min(
            range(len(files)), key=lambda n: (not sheet.startswith(books[n]), "#" in files[n])
        )
        files[place] = sheet
    words = ["tpfc", "import", str(arguments["feed"]), *files]
    for key, value in arguments.items():
        name = f"--{key.replace('_', '-')}"
        if key in _OPPOSITES and value is False:
            words.append(_OPPOSITES[key])
        elif key in ("feed", "ridership") or value is None or value is False:
            continue
        elif isinstance(value, list | tuple):
            words += [word for item in value for word in (name, str(item))]
        elif name not in extra:
            words += [name] if value is True else [name, str(value)]
    return [*words, *extra]
