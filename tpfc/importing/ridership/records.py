"""Passengers by station and time, as they come from a ridership file of any shape."""

from collections import Counter
from dataclasses import dataclass

from tpfc_env.arrays import Floats, Ints

UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Records:
    """One day's passengers in one file. Every array has one entry a count.

    Stations are places in running order, or ``UNKNOWN``. ``starts`` is ``None`` for a table with
    no times, and ``lengths`` also for single trips.
    """

    name: str
    rows: Ints
    origins: Ints
    destinations: Ints | None
    starts: Ints | None
    lengths: Ints | None
    counts: Floats
    are_shares: bool

    @property
    def shape(self) -> str:
        """What the rows are, in words."""
        if self.starts is None:
            return "origin-destination " + ("shares" if self.are_shares else "totals")
        if self.lengths is None:
            return "single trips" + " without destinations" * (self.destinations is None)
        return f"{'station' if self.destinations is None else 'origin-destination'} counts"


@dataclass(frozen=True, eq=False)
class Source:
    """A file's records by day, as an ordinal. A file with no dates has them under ``None``.

    ``strangers`` gives the passengers under each unknown name, and ``other_days`` those of the
    rows that were left out for their date. ``headings`` are what options may call its columns,
    and ``codes`` gives the one value of each column that could mark entries or exits.
    """

    name: str
    headings: tuple[str, ...]
    days: dict[int | None, Records]
    has_destinations: bool
    strangers: Counter[str]
    other_days: float
    codes: dict[str, str]
