"""Reading a scenario's ``[services]``: stretches of the table of stations."""

from pathlib import Path

from tpfc_env.errors import InputError
from tpfc_env.scenario.line import Line
from tpfc_env.scenario.schema import ScenarioKeys
from tpfc_env.scenario.services import Services
from tpfc_env.tables.column import CellError
from tpfc_env.tables.stations import StationIndex, index_stations


def read_services(path: Path, keys: ScenarioKeys, line: Line) -> Services | None:
    """The services of a scenario file, or ``None`` if every train calls everywhere."""
    timetable = keys.timetable
    if keys.services is None:
        for key in ("services", "max_gap_seconds"):
            if getattr(timetable, key) is not None:
                raise InputError(
                    f"{path}: key 'timetable.{key}' needs a [services] table that says where each "
                    "service calls. Add one, or remove the key."
                )
        return None
    if timetable.services is None:
        raise InputError(
            f"{path}: key 'timetable.services' is missing. Name each train's service there, or "
            "remove the [services] table."
        )
    index = index_stations(line.stations, ([name] for name in line.names))
    calls = {
        name: _calls(f"{path}, key 'services.{name}'", stretches, index)
        for name, stretches in keys.services.items()
    }
    try:
        return Services(calls, tuple(timetable.services), timetable.max_gap_seconds)
    except InputError as error:
        raise InputError(f"{path}, [timetable]: {error}") from None


def _calls(where: str, stretches: list[tuple[str, str]], index: StationIndex) -> tuple[int, ...]:
    places: list[int] = []
    for first, last in stretches:
        start, end = _place(where, first, index), _place(where, last, index)
        if end < start:
            raise InputError(
                f"{where}: '{last}' comes before '{first}' in the table of stations. Write each "
                "stretch in the table's order."
            )
        if places and start <= places[-1]:
            raise InputError(
                f"{where}: the stretch from '{first}' does not come after the one before it. "
                "List the stretches in the table's order, with no station in two."
            )
        places += range(start, end + 1)
    if len(places) < 2:
        raise InputError(f"{where}: it calls at one station only. Give it two or more.")
    return tuple(places)


def _place(where: str, name: str, index: StationIndex) -> int:
    try:
        place = index.find(name)
    except CellError as error:
        raise InputError(f"{where}: '{name}' {error}") from None
    if place is None:
        remedy = index.suggest(name) or " Use a name from the table of stations."
        raise InputError(f"{where}: '{name}' is not a station of the line.{remedy}")
    return place
