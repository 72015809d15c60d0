"""The report's section on a railway's trains: how many, where they turn, and how far they run."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from tpfc import plots
from tpfc.calls import train_calls, train_kilometres
from tpfc.report import html
from tpfc.report.courses import distance_scope
from tpfc.report.summary import counted
from tpfc_env import RailwayPlan
from tpfc_env.clock import clock


def trains_section(plans: Mapping[str, RailwayPlan]) -> Markup:
    """The plans before and after: their fleets, diagrams, terminals, hours and blocks."""
    before, after = plans.values()
    railway, distance = after.railway, train_kilometres(after)
    fleet = "" if railway.fleet is None else f", of a fleet of {railway.fleet}"
    run = "The station tables give no distances, so there are no train-kilometres."
    if distance is not None:
        run = f"They run {distance:,.0f} train-kilometres{distance_scope(after)}, as before."
    return html.section(
        "The trains",
        html.paragraph(
            f"The new timetable needs {counted(after.trains_needed, 'train')}{fleet}, where the "
            f"original needs {before.trains_needed}. These must be at hand beforehand: "
            f"{railway.stocks_phrase(after.headways_seconds)}. {run}"
        ),
        html.side_by_side(
            *(
                html.plot(f"{label}: the trains circling", plots.plot_blocks, plan)
                for label, plan in plans.items()
            ),
        ),
        html.side_by_side(_in_service(plans), _layovers(plans)),
        _blocks(after),
    )


def _in_service(plans: Mapping[str, RailwayPlan]) -> Markup:
    """A train is in service from the start of its first trip to the end of its last."""
    spans = []
    for plan in plans.values():
        railway, circulation = plan.railway, plan.railway.circulation
        times = railway.departures_seconds(plan.headways_seconds)
        firsts, lasts = np.transpose([(own[0], own[-1]) for own in circulation.blocks(times)])
        begins, ends = times + circulation.begins_seconds, times + circulation.ends_seconds
        spans.append((begins[firsts], ends[lasts]))
    rows = []
    for hour in range(int(begins.min() // 3600), int(np.ceil(ends.max() / 3600))):
        row: list[object] = [f"{clock(3600 * hour)} to {clock(3600 * hour + 3600)}"]
        for starts, stops in spans:
            moments = np.r_[3600 * hour, starts[starts // 3600 == hour]][:, None]
            row.append(int(((starts <= moments) & (moments < stops)).sum(axis=1).max()))
        rows.append(row)
    caption = "The most trains in service at once, counting only the trips that are planned here"
    return html.table(("Hour", *plans), rows, caption)


def _layovers(plans: Mapping[str, RailwayPlan]) -> Markup:
    rows = []
    for label, plan in plans.items():
        railway, circulation = plan.railway, plan.railway.circulation
        times = railway.departures_seconds(plan.headways_seconds)
        for turn, stock in zip(circulation.turns, circulation.stocks(times), strict=True):
            earlier, later, least = circulation.connections(turn, stock)
            minutes = (
                times[later] - times[earlier] - least + turn.terminal.turnaround_seconds
            ) / 60
            figures = [f"{of(minutes):.1f}" if len(minutes) else "" for of in (min, np.mean, max)]
            rows.append([railway.station_name(turn.station), label, stock, len(minutes), *figures])
    header = ("Terminal", "Timetable", "Stock", "Turns", "Shortest", "Mean", "Longest")
    caption = "Layovers in minutes, from the end of a trip to the start of the train's next"
    return html.table(header, sorted(rows, key=lambda row: str(row[0])), caption)


def _blocks(plan: RailwayPlan) -> Markup:
    runs, rows = [train_calls(own) for own in plan.directions], []
    for number, block in enumerate(plan.blocks, start=1):
        for direction, train in block:
            run, names = runs[direction][train], plan.railway.directions[direction].line.names
            ends = (
                (names[run.stations[end]], clock(run.leaves_seconds[end], True)) for end in (0, -1)
            )
            rows.append((number, direction, train + 1, *next(ends), *next(ends)))
    header = ("Block", "Direction", "Train", "From", "Leaves", "To", "Ends")
    return html.details("Each train's trips", html.table(header, rows))
