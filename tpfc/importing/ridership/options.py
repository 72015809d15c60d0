"""What a user can say about the ridership files, and what is assumed otherwise."""

from functools import cache

from tpfc.importing.log import flag
from tpfc_env.errors import InputError
from tpfc_env.scenario.schema import Date, Duration
from tpfc_env.settings import CONFIGS, Settings, load_settings
from tpfc_env.tables.dates import parse_date_range
from tpfc_env.tables.options import TableOptions


class RidershipDefaults(Settings):
    """See ``configs/ridership.toml``."""

    trip_interval_seconds: int


@cache
def ridership_defaults() -> RidershipDefaults:
    """The values that are assumed where no option is given."""
    return load_settings(RidershipDefaults, CONFIGS / "ridership.toml")


class RidershipOptions(TableOptions):
    """The flags of ``tpfc import`` that bear on the ridership files, with underscores."""

    date: Date
    ridership_date: Date | None = None
    dates: str | None = None
    interval_seconds: Duration | None = None
    station_column: str | None = None
    destination_column: str | None = None
    time_column: str | None = None
    date_column: str | None = None
    count_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    alias: tuple[str, ...] = ()
    trip_rows: bool = False
    add_repeats: bool = False
    empty_as_zero: bool = False
    one_direction: bool | None = None


def check_forms(options: RidershipOptions) -> None:
    """Refuse an option whose text lacks the form that it needs."""
    if options.dates is not None:
        parse_date_range(options.dates)
    for option, form in (("where", "COLUMN=VALUE"), ("alias", "NAME IN THE FILE=STATION")):
        for text in getattr(options, option):
            if "=" not in text[1:]:
                raise InputError(f"{flag(option)} is '{text}'. Write it as '{form}'.")
