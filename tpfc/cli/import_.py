"""``tpfc import``: a scenario from a GTFS feed and ridership files."""

import inspect
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from tpfc.cli import import_ridership
from tpfc.cli.import_ridership import option

_SERVICE = "Which trains"
_LIMITS = "What the files cannot tell (assumed and printed if not given)"


def command(
    feed: Annotated[Path, typer.Argument(metavar="FEED", help="A GTFS feed: a zip or a folder.")],
    ridership: Annotated[
        list[Path],
        typer.Argument(
            metavar="RIDERSHIP...",
            help="CSV, xlsx (FILE#SHEET for one sheet) or Parquet: counts by station or by "
            "origin and destination, a matrix, or one row for each trip.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")],
    date: Annotated[str, option(_SERVICE, "YYYY-MM-DD", "The service day.")],
    start: Annotated[str, option(_SERVICE, "HH:MM", "The earliest departure to take.")],
    end: Annotated[str, option(_SERVICE, "HH:MM", "The latest departure to take.")],
    route: Annotated[str | None, option(_SERVICE, "ID", "The route's id or name.")] = None,
    direction: Annotated[
        str | None,
        option(_SERVICE, "0|1|STATION", "A direction_id, or the station where the trains end."),
    ] = None,
    first_station: Annotated[
        str | None, option(_SERVICE, "STATION", "Begin the line here.")
    ] = None,
    last_station: Annotated[str | None, option(_SERVICE, "STATION", "End the line here.")] = None,
    short_trips: Annotated[
        str | None,
        option(
            _SERVICE,
            "omit|extend",
            "Leave out trips that run part of the line (the default), or run them over all of it.",
        ),
    ] = None,
    rated_capacity: Annotated[
        float | None, option(_LIMITS, "N", "Passengers on a train at 100% load.")
    ] = None,
    max_capacity: Annotated[
        float | None, option(_LIMITS, "N", "The most that a train can carry.")
    ] = None,
    platform_capacity: Annotated[
        float | None, option(_LIMITS, "N", "People on a platform, boarding and alighting.")
    ] = None,
    entry_per_minute: Annotated[
        float | None, option(_LIMITS, "N", "People that a station's gates let in.")
    ] = None,
    slot_seconds: Annotated[
        int | None, option(_LIMITS, "S", "Headways are multiples of this.")
    ] = None,
    min_headway_seconds: Annotated[
        int | None, option(_LIMITS, "S", "The shortest headway.")
    ] = None,
    max_headway_seconds: Annotated[int | None, option(_LIMITS, "S", "The longest headway.")] = None,
    max_headway_change_seconds: Annotated[
        int | None, option(_LIMITS, "S", "The most that neighbouring headways differ.")
    ] = None,
    control_threshold_seconds: Annotated[
        int | None, option(_LIMITS, "S", "After a longer gap, no one may be held back.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The scenario's name, if not the folder's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite existing files.")] = False,
    **ridership_options: Any,
) -> None:
    """Write a scenario from a GTFS feed and ridership files."""
    arguments = dict(locals())  # The parameters are those of import_scenario, name for name.
    arguments |= arguments.pop("ridership_options")
    from tpfc.importing import import_scenario

    with import_ridership.offering_commands(arguments):
        imported = import_scenario(**arguments)
    print(imported.report)
    print(f"Wrote {imported.path}. Check the assumed values, then run:")
    print(f"  tpfc solve {shlex.quote(str(imported.path))} --out plan")


# Typer reads the signature, in which the ridership flags take the place of `**ridership_options`.
command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        *list(inspect.signature(command).parameters.values())[:-1],
        *inspect.signature(import_ridership.flags).parameters.values(),
    ]
)
