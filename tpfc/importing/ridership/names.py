"""The feed's stations under the names that ridership files give them."""

from collections.abc import Sequence

from tpfc.importing.feed.network import Station
from tpfc_env.errors import InputError
from tpfc_env.tables.stations import StationIndex, index_stations


def index_names(stations: Sequence[Station], on_line: int, aliases: Sequence[str]) -> StationIndex:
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
