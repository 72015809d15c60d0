"""Which of a feed's services run on a day."""

from dataclasses import dataclass

from tpfc.importing.feed.files import Feed, index_rows, read_codes
from tpfc_env.errors import InputError
from tpfc_env.tables.dates import read_dates

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED = 1


@dataclass(frozen=True)
class Calendar:
    """Days are ordinals. ``weeks`` gives each service's days, and its flags from Monday on."""

    weeks: dict[str, tuple[range, tuple[int, ...]]]
    exceptions: dict[tuple[str, int], bool]

    def runs(self, service: str, day: int) -> bool:
        """Whether a service runs on a day. An exception overrules the weekly pattern."""
        days, flags = self.weeks.get(service, (range(0), ()))
        return self.exceptions.get((service, day), day in days and bool(flags[(day - 1) % 7]))

    def span(self) -> tuple[int, int]:
        """The first and the last day that the feed speaks of."""
        days = [day for days, _ in self.weeks.values() for day in (days.start, days.stop - 1)]
        days += [day for _, day in self.exceptions]
        return min(days), max(days)


def read_calendar(feed: Feed) -> Calendar:
    """``calendar.txt`` and ``calendar_dates.txt``, of which a feed needs one or both."""
    weeks, exceptions = {}, dict[tuple[str, int], bool]()
    columns = f"service_id start_date end_date {' '.join(_WEEKDAYS)}"
    if table := feed.table_if_any("calendar.txt", columns):
        starts, ends = read_dates(table["start_date"]), read_dates(table["end_date"])
        flags = list(zip(*(read_codes(table[day], range(2)) for day in _WEEKDAYS), strict=True))
        for service, row in index_rows(table["service_id"]).items():
            weeks[service] = range(starts[row], ends[row] + 1), flags[row]
    if table := feed.table_if_any("calendar_dates.txt", "service_id date exception_type"):
        keys = zip(table["service_id"].texts(), read_dates(table["date"]).tolist(), strict=True)
        kinds = read_codes(table["exception_type"], range(1, 3))
        for row, (key, kind) in enumerate(zip(keys, kinds, strict=True)):
            if exceptions.setdefault(key, kind == _ADDED) != (kind == _ADDED):
                raise table["date"].fault(row, "is both added and removed. Delete one row.")
    if not weeks and not exceptions:
        raise InputError(
            f"{feed.name} has neither calendar.txt nor calendar_dates.txt. Export the feed again."
        )
    return Calendar(weeks, exceptions)
