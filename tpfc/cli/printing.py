"""What ``evaluate`` and ``solve`` print."""

import ctypes
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout

from tpfc.report.cautions import data_notes
from tpfc.report.summary import objective_sentence, scenario_sentence, summary_rows
from tpfc_env import Plan, indicators
from tpfc_env.scenario import Objective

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


def print_json(plan: Plan, **more: object) -> None:
    """One object on standard output, and the notes on its data on standard error."""
    found = indicators(plan)
    figures = {key: getattr(found, key) for key in _JSON_KEYS}
    figures["headways_seconds"] = plan.headways_seconds
    if plan.scenario.services:
        figures["services"] = plan.scenario.services.of_trains
    for note in data_notes(plan.scenario):
        print(f"Note: {note}", file=sys.stderr)
    print(json.dumps(figures | more), flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    """Each on a line of standard error."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table whose first column is set to the left, and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["   ".join([label.ljust(first), *map(str.rjust, row, widths)]) for label, *row in rows]


def print_figures(plans: Mapping[str, Plan], remarks: Iterable[str]) -> None:
    """A column of figures under each label, and the headways of the last plan."""
    *_, plan = plans.values()
    scenario, found = plan.scenario, [indicators(each) for each in plans.values()]
    papers = scenario.objective == Objective() and not scenario.open_end
    lines = [
        f"{scenario.name}: {scenario_sentence(scenario)}",
        *(f"Note: {note}" for note in data_notes(scenario)),
        "",
        *columns([["", *plans], *summary_rows(found)]),
        "",
        f"Load weight: {found[-1].load_weight:.6g}" if papers else objective_sentence(scenario),
        f"Headways, seconds: {','.join(map(str, plan.headways_seconds))}",
        *([f"Services: {','.join(scenario.services.of_trains)}"] if scenario.services else []),
        *remarks,
    ]
    # A name that the terminal's code page lacks must not cost the user the figures.
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding), flush=True)
