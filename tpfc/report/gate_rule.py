"""The gate rule as it is printed for staff."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from markupsafe import Markup

from tpfc.report import html
from tpfc.report.summary import counted
from tpfc_baselines.controllers.gate_rule import GateRule
from tpfc_env.clock import clock


def listed_calls(rule: GateRule) -> Iterator[tuple[int, list[object]]]:
    """For each ceiling, its station's place, and its train, time, load, rise and any service."""
    services = rule.scenario.services
    leaves = rule.scenario.departures_seconds(rule.headways_seconds)[:, 1:]
    for station, train in np.argwhere(np.isfinite(rule.ceilings)).tolist():
        numbers = (round(table[station, train]) for table in (rule.ceilings, rule.per_hundred))
        row = [train + 1, clock(leaves[station, train], True), *numbers]
        yield station, row + ([services.of_trains[train]] if services else [])


def rule_section(rule: GateRule) -> Markup:
    """What staff are to do, and a table for each station that has ceilings."""
    header = ["Train", "Leaves", "Ceiling", "More for each 100 left behind"]
    header += ["Service"] * bool(rule.scenario.services)
    tables = []
    for station, calls in groupby(listed_calls(rule), key=lambda call: call[0]):
        rows = [row for _, row in calls]
        title = f"{rule.scenario.line.names[station]}: {counted(len(rows), 'train')}"
        tables.append(html.details(title, html.table(header, rows)))
    text = "No ceiling was found that does better than open gates. Let in all who can board."
    if tables:
        text = f"The rule has ceilings at {counted(len(tables), 'station')}. {rule.instructions}"
    return html.section("The gate rule", html.paragraph(text), *tables)
