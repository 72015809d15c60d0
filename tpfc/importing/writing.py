"""An imported scenario as a TOML file and three tables."""

import textwrap
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path

import tomli_w

from tpfc.importing.numbers import format_number
from tpfc.importing.ridership.writing import write_demand
from tpfc_env.clock import clock
from tpfc_env.files import write_text
from tpfc_env.scenario import Scenario
from tpfc_env.scenario.schema import FORMAT, SCENARIO_FILE, FeedKeys
from tpfc_env.spreadsheet import write_csv

STATIONS = "stations.csv"


def write_scenario(scenario: Scenario, folder: Path, assumed: Collection[str]) -> None:
    """Write the files. The keys in ``assumed`` are marked with a comment."""
    line, feed = scenario.line, scenario.feed
    numbers = ("run_seconds", "dwell_seconds", "platform_capacity", "entry_per_minute")
    columns: dict[str, Collection[object]] = {"station": line.stations}
    columns |= {key: list(map(format_number, getattr(line, key))) for key in numbers}
    if feed:
        columns |= {"stop_id": feed.stop_ids, "latitude": feed.latitudes}
        columns |= {"longitude": feed.longitudes}
    write_csv(folder / STATIONS, list(columns), zip(*columns.values(), strict=True))
    demand_keys = write_demand(scenario, folder)
    write_text(folder / SCENARIO_FILE, _toml(scenario, demand_keys, assumed))


def _toml(scenario: Scenario, demand_keys: Mapping[str, object], assumed: Collection[str]) -> str:
    rules = asdict(scenario.rules)
    tables: dict[str, Mapping[str, object]] = {
        "timetable": {
            "slot_seconds": rules.pop("slot_seconds"),
            "previous_departure": clock(scenario.previous_departure_seconds, with_seconds=True),
            "first_departure": clock(scenario.first_departure_seconds, with_seconds=True),
            "headways_seconds": scenario.headways_seconds,
            **rules,
        },
        "train": {"rated_capacity": scenario.rated_capacity, "max_capacity": scenario.max_capacity},
        "line": {"stations": STATIONS},
        "demand": demand_keys,
    }
    if scenario.feed:
        tables["gtfs"] = {key: getattr(scenario.feed, key) for key in FeedKeys.model_fields}
    lines = [
        "# Written by `tpfc import`; import-report.txt says what it read, left out and assumed.",
        f"format = {FORMAT}",
        f"name = {_value(scenario.name)}",
        "# Reports print the note beside their figures. Update it when you replace an assumption.",
        f"note = {_value(scenario.note)}",
    ]
    for title, keys in tables.items():
        lines += ["", f"[{title}]"]
        lines += [
            f"{key} = {_value(value)}" + "  # assumed" * (key in assumed)
            for key, value in keys.items()
            if value not in (None, {})
        ]
    return "\n".join(lines) + "\n"


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[\n{textwrap.indent(textwrap.fill(', '.join(map(str, value)), 90), '  ')},\n]"
    if isinstance(value, float):
        return format_number(value)
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip()
