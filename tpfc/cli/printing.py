"""What ``evaluate`` and ``solve`` print."""

import csv
import ctypes
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import groupby

from tpfc.report.cautions import data_notes
from tpfc.report.summary import (
    counted,
    ends_phrase,
    objective_sentence,
    scenario_sentence,
    summary_rows,
)
from tpfc_env import Indicators, Plan, RailwayPlan, Scenario, indicators, load_weight
from tpfc_env.flow.railway_plan import line_of
from tpfc_env.scenario import Objective, Services

_JSON_KEYS = (
    *("objective", "imbalance", "load_deviation", "load_weight"),
    *("passengers", "unserved", "wait_hours", "missed_percent"),
    *("crowded_minutes", "trains_needed"),
)


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Inside, whatever is printed goes to standard error, even by a solver's own library.

    A user's method may print, and Gurobi may answer Ctrl-C on standard output with its log off.
    """
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def json_figures(found: Indicators) -> dict[str, object]:
    """The indicators that ``--json`` gives."""
    return {key: getattr(found, key) for key in _JSON_KEYS}


def print_json(plan: Plan | RailwayPlan, **more: object) -> None:
    """One object on standard output, and the notes on its data on standard error."""
    for note in data_notes(line_of(plan)):
        print(f"Note: {note}", file=sys.stderr)
    print(json.dumps(plan_json(plan) | more), flush=True)


def plan_json(plan: Plan | RailwayPlan) -> dict[str, object]:
    """A plan's figures and its timetable. A railway's has those of each direction too."""
    figures = json_figures(indicators(plan)) | {"headways_seconds": plan.headways_seconds}
    if isinstance(plan, RailwayPlan):
        return figures | {"stocks": plan.stocks, "directions": [*map(plan_json, plan.directions)]}
    services = plan.scenario.services
    return figures | ({"services": services.of_trains} if services else {})


def print_warnings(warnings: Iterable[str]) -> None:
    """Each on a line of standard error."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def columns(rows: Sequence[Sequence[str]], gap: int = 3) -> list[str]:
    """The lines of a table whose first column is set to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        (" " * gap).join([label.ljust(first), *map(str.rjust, row, widths)]) for label, *row in rows
    ]


def print_figures(plans: Mapping[str, Plan | RailwayPlan], remarks: Iterable[str]) -> None:
    """A column of figures under each label, and the headways of the last plan."""
    *_, plan = plans.values()
    scenario, found = line_of(plan), {label: indicators(each) for label, each in plans.items()}
    key = objective_sentence(scenario)
    if (
        isinstance(scenario, Scenario)
        and scenario.objective == Objective()
        and not scenario.open_end
    ):
        key = f"Load weight: {load_weight(scenario):.6g}"
    print_table(plan, scenario_sentence(scenario), found, [key], remarks)


def print_table(
    plan: Plan | RailwayPlan,
    opening: str,
    found: Mapping[str, Indicators],
    key: Iterable[str],
    remarks: Iterable[str],
) -> None:
    """An opening, columns of figures, the ``key`` to them, a plan's timetable, and remarks."""
    scenario = line_of(plan)
    lines = [
        f"{scenario.name}: {opening}",
        *(f"Note: {note}" for note in data_notes(scenario)),
        "",
        *columns([["", *found], *summary_rows([*found.values()])]),
        "",
        *key,
        *_timetable_lines(plan),
        *remarks,
    ]
    # A name that the terminal's code page lacks must not cost the user the figures.
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding), flush=True)


def _timetable_lines(plan: Plan | RailwayPlan) -> Iterator[str]:
    if isinstance(plan, RailwayPlan):
        yield f"Trains at hand beforehand: {plan.railway.stocks_phrase(plan.headways_seconds)}."
        for number, own in enumerate(plan.directions):
            found = indicators(own)
            yield (
                f"Direction {number}, {ends_phrase(own.scenario)}: "
                f"{counted(found.passengers, 'passenger')}, objective {found.objective:.6f}."
                + " Its timetable is kept."
                * (number == plan.railway.kept)
            )
            yield from (f"  {line}" for line in _timetable_lines(own))
        return
    yield f"Headways, seconds: {','.join(map(str, plan.headways_seconds))}"
    if plan.scenario.services:
        yield f"Services: {_services_text(plan.scenario.services)}"


def _services_text(services: Services) -> str:
    """Each train's service as ``--services`` takes them, with ``name*3`` for three in a row."""
    runs = ((name, len([*trains])) for name, trains in groupby(services.of_trains))
    csv.writer(text := io.StringIO()).writerow(name + f"*{n}" * (n > 1) for name, n in runs)
    return text.getvalue().strip()
