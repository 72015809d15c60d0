"""The report's sections on what to run: the timetable and the gate plan."""

from collections.abc import Iterable, Mapping
from math import ceil

import numpy as np
from markupsafe import Markup

from tpfc import plots
from tpfc.calls import train_calls
from tpfc.plots.timetable import most_waiting
from tpfc.report import html
from tpfc.report.cautions import one_day_warning, sorting_cautions
from tpfc.report.gate_plan import GatePlan, gate_plan
from tpfc.report.sorting import needs_sorting
from tpfc.report.summary import counted
from tpfc_env import Plan
from tpfc_env.clock import clock

_STATIONS_DRAWN = 2


def timetable_section(plans: Mapping[str, Plan], remark: str = "") -> Markup:
    """Headways, time-distance diagrams and departures, of the plans before and after."""
    (first, before), (second, after) = plans.items()
    old, new = before.departures_seconds[0], after.departures_seconds[0]
    # The first plan need not be the original timetable, so the words follow the labels.
    verdicts = [f"The trains leave at the same times {first.lower()} and {second.lower()}."]
    if moved := int((old != new).sum()):
        leave = f"of {len(new)} {'leaves' if moved == 1 else 'leave'}"
        verdicts = [
            f"{second}, {counted(moved, 'train')} {leave} at another time than {first.lower()}, "
            f"by up to {np.abs(new - old).max() / 60:.3g} min."
        ]
    if changed := int((before.scenario.calls != after.scenario.calls).any(axis=0).sum()):
        verdicts.append(f"{counted(changed, 'train runs', 'trains run')} another service.")
    longest = max(most_waiting(before), most_waiting(after))
    return html.section(
        "The timetable",
        html.paragraph(" ".join([*verdicts, remark]).strip()),
        _services(plans),
        html.side_by_side(
            html.plot("Minutes between trains", plots.plot_headways, plans),
            html.plot("Each train where it is fullest", plots.plot_train_loads, plans),
            *(
                html.plot(
                    f"{label}: trains and queues", plots.plot_time_distance, plan, max_queue=longest
                )
                for label, plan in plans.items()
            ),
        ),
        _departures(plans),
    )


def _services(plans: Mapping[str, Plan]) -> Markup:
    """Each service's ends, and how many trains run it under each plan."""
    scenarios = [plan.scenario for plan in plans.values()]
    if not (runs := [scenario.services for scenario in scenarios if scenario.services]):
        return Markup()
    names = scenarios[0].line.names
    rows = [
        (name, names[calls[0]], names[calls[-1]], *(run.of_trains.count(name) for run in runs))
        for name, calls in runs[0].calls.items()
    ]
    return html.table(("Service", "From", "To", *plans), rows, "The trains of each service")


def _departures(plans: Mapping[str, Plan]) -> Markup:
    """When each train leaves its first station."""
    columns: dict[str, Iterable[object]] = {}
    for label, plan in plans.items():
        columns[label] = [clock(run.leaves_seconds[0], True) for run in train_calls(plan)]
        if services := plan.scenario.services:
            columns[f"Service {label.lower()}"] = services.of_trains
    columns[f"Headway {label.lower()}, s"] = [f"{seconds:.0f}" for seconds in plan.periods_seconds]
    rows = zip(range(1, plan.scenario.trains + 1), *columns.values(), strict=True)
    start = "each train's first station" if services else plan.scenario.line.names[0]
    return html.details(f"Departures from {start}", html.table(("Train", *columns), rows))


def gates_section(plan: Plan) -> Markup:
    """Where and when people are held, and what rounding to whole people costs."""
    gates, names = gate_plan(plan), plan.scenario.line.names
    held = gates.queue_outside.sum(axis=1)
    stations = np.flatnonzero(held).tolist()
    verdict = "No one is held at any station, so the gates can stay open."
    if stations:
        verdict = (
            f"At {counted(len(stations), 'station')}, the trains listed below leave people behind, "
            "who are held at the gates or find no room. For every other train, all who have come "
            "are let in."
        )
    over = [
        f"a {limit} by up to {counted(ceil(people - 1e-4), 'person', 'people')}"
        for limit, people in gates.overshoot.items()
        if people > 1e-4
    ]
    rounding = f"overfills {' and '.join(over)}" if over else "breaks no limit"
    served = "serves everyone"
    if plan.unserved >= 0.5:
        served = f"leaves {counted(plan.unserved, 'person', 'people')} for the following train"
    return html.section(
        "The gate plan",
        html.warning(one_day_warning(plan.scenario)),
        *map(html.warning, sorting_cautions(plan)),
        html.paragraph(verdict),
        html.paragraph(f"The plan {served}. Rounding it to whole people {rounding}."),
        html.side_by_side(
            *(
                html.plot(
                    f"{names[station]}: let in and left behind", plots.plot_control, plan, station
                )
                for station in sorted(stations, key=lambda s: -held[s])[:_STATIONS_DRAWN]
            )
        ),
        *(_holds(gates, station) for station in stations),
    )


def _holds(gates: GatePlan, station: int) -> Markup:
    scenario, queues = gates.plan.scenario, gates.queue_outside[station]
    opens, leaves = gates.opens_seconds[station], gates.plan.departures_seconds[station]
    let_in, rates = gates.let_in[station], gates.per_minute[station]
    sorted_for = needs_sorting(gates.plan)[station]
    header = ["Train", "From", "Until", "Let in", "A minute", "Left behind"]
    header += ["Needs sorting"] * bool(sorted_for.any())
    rows = [
        (
            *(train + 1, clock(opens[train], True), clock(leaves[train], True)),
            *(f"{let_in[train]:,}", f"{rates[train]:,.1f}", f"{queues[train]:,}"),
            *["yes" if sorted_for[train] else "no"] * bool(sorted_for.any()),
        )
        for train in np.flatnonzero(queues)
    ]
    name = scenario.line.names[station]
    return html.details(
        f"{name}: {counted(len(rows), 'train')}, up to {queues.max():,} left behind",
        html.table(header, rows),
    )
