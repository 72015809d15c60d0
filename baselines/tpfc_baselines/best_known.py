"""The best timetables known, which ship with the package."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from tpfc_env import Headways, Scenario
from tpfc_env.files import write_text
from tpfc_env.formats import check_format
from tpfc_env.settings import CONFIGS

FORMAT = 2  # 1 has no lower_bound
BEST_KNOWN = CONFIGS / "best-known.json"


@dataclass(frozen=True)
class BestKnown:
    """A record. Records are found by a scenario's fingerprint.

    Attributes:
        scenario: Its name, for the reader.
        date: Its day, for the reader.
        objective: The lowest found.
        headways_seconds: The timetable that has it.
        lower_bound: A value that the MILP proves no timetable to be below, if it has been run.
    """

    scenario: str
    date: str | None
    objective: float
    headways_seconds: Headways
    lower_bound: float | None = None


def best_known(scenario: Scenario) -> BestKnown | None:
    """Look up the best timetable known. No entrant of a benchmark may.

    Args:
        scenario: A line on one day.

    Returns:
        The record for exactly this line, day and load weight, or ``None`` if none ships.
    """
    return read_records().get(scenario.fingerprint)


def read_records(path: Path = BEST_KNOWN) -> dict[str, BestKnown]:
    """The records in a file, by fingerprint."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    check_format(path, stored["format"], FORMAT)
    return {
        fingerprint: BestKnown(**record | {"headways_seconds": tuple(record["headways_seconds"])})
        for fingerprint, record in stored["records"].items()
    }


def write_records(records: dict[str, BestKnown], path: Path = BEST_KNOWN) -> None:
    """Write records, one a line, so that a new one is a change of one line."""
    lines = ",\n".join(
        f'"{fingerprint}": {json.dumps(asdict(record), separators=(",", ":"))}'
        for fingerprint, record in records.items()
    )
    write_text(path, f'{{"format": {FORMAT}, "records": {{\n{lines}\n}}}}\n')
