"""What a user can tell the import, and what it assumes otherwise."""

import datetime
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal

from pydantic import ConfigDict, ValidationError

from tpfc.importing.log import flag
from tpfc.importing.ridership.options import RidershipOptions, check_forms
from tpfc_env.errors import InputError
from tpfc_env.scenario.schema import Capacity, Clock, Duration, Seconds
from tpfc_env.settings import CONFIGS, Settings, load_settings, suggest
from tpfc_env.tables.times import DAY


class ImportDefaults(Settings):
    """See ``configs/import.toml``."""

    rated_capacity: float
    crush_factor: float
    platform_capacity: float
    entry_per_minute: float
    slot_seconds: int
    shortest_slot_seconds: int
    longest_slot_seconds: int
    most_station_slots: int
    min_headway_seconds: int
    lowest_min_headway_seconds: int
    max_headway_seconds: int
    max_headway_factor: float
    max_headway_change_seconds: int
    control_threshold_seconds: int
    previous_train_seconds: int


@cache
def import_defaults() -> ImportDefaults:
    """The values that are assumed where no option is given."""
    return load_settings(ImportDefaults, CONFIGS / "import.toml")


class ImportOptions(RidershipOptions):
    """The flags of ``tpfc import``, with underscores. ``None`` means: tell, or assume and say so.

    ``start`` and ``end`` are given as clock times and held as seconds after midnight.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    start: Clock
    end: Clock
    route: str | None = None
    direction: str | None = None
    first_station: str | None = None
    last_station: str | None = None
    short_trips: Literal["omit", "extend"] = "omit"
    name: str | None = None

    rated_capacity: Capacity | None = None
    max_capacity: Capacity | None = None
    platform_capacity: Capacity | None = None
    entry_per_minute: Capacity | None = None
    slot_seconds: Duration | None = None
    min_headway_seconds: Duration | None = None
    max_headway_seconds: Duration | None = None
    max_headway_change_seconds: Seconds | None = None
    control_threshold_seconds: Seconds | None = None

    @property
    def day(self) -> int:
        """The service day, as an ordinal."""
        return datetime.date.fromisoformat(self.date).toordinal()

    @property
    def window_seconds(self) -> tuple[int, int]:
        """The start and the end. An end before the start is on the next morning."""
        return self.start, self.end + DAY * (self.end < self.start)


def read_options(given: Mapping[str, Any]) -> ImportOptions:
    """The options, or an error that names each faulty one by its flag."""
    try:
        options = ImportOptions.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        raise InputError("\n".join(map(_sentence, error.errors()))) from None
    start, end = options.window_seconds
    if not 0 < end - start <= DAY or end > 2 * DAY:
        raise InputError("Make --end later than --start, by a day at the most, and before 48:00.")
    check_forms(options)
    return options


def _sentence(fault: Any) -> str:
    option = str(fault["loc"][0])
    if fault["type"] == "extra_forbidden":
        return f"There is no option '{option}'.{suggest(option, ImportOptions.model_fields)}"
    if fault["type"] == "missing":
        return f"{flag(option)} is missing. Give it."
    return f"{flag(option)} is {fault['input']!r}: {fault['msg'].removeprefix('Value error, ')}."
