"""Timetables: the time-distance diagram and the headways."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from tpfc.calls import Calls, train_calls
from tpfc.plots import style
from tpfc.plots.inputs import Cases, HasPlan, departure_label, plan_of, plans_of
from tpfc_baselines import RailwayResult
from tpfc_env import InputError, Line, Plan, RailwayPlan
from tpfc_env.arrays import Floats

MOST_STOPS_AS_VECTORS = 10_000  # more would make an SVG of many megabytes
LEAST_GAP = 0.7  # of the mean gap, so that no two names overlap
_QUEUE_ROWS, _PAGE_ROWS = 1.7, 44  # in names' heights: the room for a queue, and on a page


def plot_time_distance(
    plan: HasPlan, *, max_queue: float | None = None, ax: Axes | None = None
) -> Axes:
    """Every train's run, with each station's queue as a band that rises from its line.

    Each service has a colour, and its line is dotted past stations at which it does not call.

    Args:
        plan: A plan, a result or a feasible evaluation.
        max_queue: The passengers that the scale bar stands for, by default the longest queue. Give
            two diagrams the same value to compare them. A longer queue is cut off there.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If ``max_queue`` is not above zero.
    """
    plan = plan_of(plan)
    line = plan.scenario.line
    if max_queue is None:
        max_queue = most_waiting(plan)
    if not 0 < max_queue < np.inf:
        raise InputError(f"max_queue is {max_queue}. Make it a number above zero.")
    rows = station_rows(line)
    tallest = 0.95 * float(np.diff(rows).min())  # so that no band reaches the station above
    names_high = rows[-1] / LEAST_GAP + 1
    ax = style.axes(ax, max(names_high, min(_QUEUE_ROWS * names_high, _PAGE_ROWS)))
    leaving = plan.clock_seconds
    trains, passing = _trains(plan, rows)

    def bands(before: Floats, after: Floats, colour: str) -> PolyCollection:
        """A count just before and just after each train leaves, drawn above each station."""
        times = np.c_[leaving[:, :1], leaving[:, 1:].repeat(2, axis=1), leaving[:, -1:]]
        shares = (_interleaved(before, after) / max_queue).clip(max=1)
        heights = tallest * np.pad(shares, ((0, 0), (1, 1)))
        shapes = np.stack([times, rows[:, None] - heights], axis=2)
        return PolyCollection(list(shapes), facecolors=colour, linewidths=0, zorder=3)

    staying, missed = _staying(plan), _missed(plan)
    waiting = staying + plan.boardings
    entries = {
        **trains,
        "Waiting": bands(waiting, staying, style.SKY),
        "Has missed a train": bands(
            np.pad(missed[:, :-1], ((0, 0), (1, 0))), missed, style.VERMILION
        ),
    }
    for collection in (*entries.values(), *passing):
        collection.set_rasterized(waiting.size > MOST_STOPS_AS_VECTORS)
        ax.add_collection(collection)
    style.name_axis(ax, line.names, rows)
    ax.set(xlim=(leaving.min(), leaving.max()), ylim=(rows[-1] + 0.3, -tallest))
    ax.grid(True, axis="y", color=style.FAINT)
    style.clock_axis(ax)
    edge = ax.get_yaxis_transform()
    ax.plot([0.99, 0.99], [0, -tallest], color=style.INK, marker="_", transform=edge, clip_on=False)
    scale = f"{max_queue:,.0f} people"
    ax.text(0.975, -tallest / 2, scale, ha="right", va="center", size=style.SMALL, transform=edge)
    style.legend(ax, entries)
    return ax


def plot_blocks(plan: RailwayPlan | RailwayResult, *, ax: Axes | None = None) -> Axes:
    """A railway's trains circling: each runs its trips in both directions, and waits between them.

    Args:
        plan: A railway's plan or result.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If it is of one direction.
    """
    if not isinstance(plan := getattr(plan, "plan", plan), RailwayPlan):
        raise InputError("This plan has one direction. Give that of a railway.")
    outward, back = (each.line for each in plan.railway.directions)
    outward_rows = station_rows(outward)
    row_of = dict(zip(outward.stations, outward_rows, strict=True))
    # A station that only the return calls at is drawn between those on either side of it.
    shared = [place for place, key in enumerate(back.stations) if key in row_of]
    rows = station_rows(back)
    rows = np.interp(rows, rows[shared], [row_of[back.stations[place]] for place in shared])
    ax = style.axes(ax, outward_rows[-1] / LEAST_GAP)
    places, runs, lines = (outward_rows, rows), [*map(train_calls, plan.directions)], []
    for block in plan.blocks:
        calls = [(runs[direction][train], places[direction]) for direction, train in block]
        points = (np.c_[_times(run), at[run.stations].repeat(2)] for run, at in calls)
        lines.append(np.vstack([*points]))
    trains = LineCollection(lines, colors=style.GREY, linewidths=0.6)
    trains.set_rasterized(sum(map(len, lines)) > 2 * MOST_STOPS_AS_VECTORS)
    ax.add_collection(trains)
    (first,) = ax.plot(*lines[0].T, color=style.VERMILION, linewidth=1.6)
    style.name_axis(ax, outward.names, places[0])
    windows = np.hstack([each.window_seconds for each in plan.railway.directions])
    ax.set_xlim(windows.min(), windows.max())  # which no timetable changes
    ax.grid(True, axis="y", color=style.FAINT)
    style.clock_axis(ax)
    style.legend(ax, {"The first train": first, "The others": trains})
    return ax


def plot_headways(plans: Cases, *, ax: Axes | None = None) -> Axes:
    """The minutes between trains at the first station.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.
    """
    labelled, ax, entries = plans_of(plans), style.axes(ax), {}
    for series, (label, plan) in enumerate(labelled.items()):
        entries[label] = ax.stairs(
            np.diff(plan.departures_seconds[0]) / 60,
            plan.departures_seconds[0],
            baseline=None,
            linewidth=1.8,
            **style.line_style(series),
        )
    style.from_zero(ax)
    style.clock_axis(ax, departure_label(*labelled.values()))
    style.count_axis(ax.yaxis, "Headway, minutes")
    style.legend(ax, entries)
    return ax


def most_waiting(plan: Plan) -> float:
    """The most people who wait at one station at once, for any service, and at least one."""
    return max(float((_staying(plan) + plan.boardings).max()), 1.0)


def _staying(plan: Plan) -> Floats:
    """``(stations, trains)``: everyone who waits on as the train goes, whichever service for."""
    return np.maximum(plan.arrived - plan.boarded, 0.0)


def _missed(plan: Plan) -> Floats:
    """``(stations, trains)``: those of them whom the last train of their own left behind."""
    groups = plan.scenario.groups
    latest = np.maximum.accumulate(groups.served_by * np.arange(plan.scenario.trains), axis=1)
    return groups.at_station @ np.take_along_axis(plan.group_held, latest, axis=1)


def _trains(plan: Plan, rows: Floats) -> tuple[dict[str, LineCollection], list[LineCollection]]:
    """Each service's runs by its label, and the dotted stretches between them."""
    services, runs, solid, dotted = plan.scenario.services, train_calls(plan), {}, []
    for number, name in enumerate(services.names if services else [""]):
        stretches, passes = [], []
        for train, run in enumerate(runs):
            if services is None or services.of_trains[train] == name:
                points = np.c_[_times(run), rows[run.stations].repeat(2)]
                breaks = 2 * np.flatnonzero(np.diff(run.stations) > 1) + 2
                stretches += np.split(points, breaks)
                passes += [points[after - 1 : after + 1] for after in breaks]
        colour = style.service_colour(number) if services else style.GREY
        look: dict[str, Any] = {"colors": colour, "linewidths": 0.5, "zorder": 2}
        if stretches:
            solid[f"Service {name}" if services else "Train"] = LineCollection(stretches, **look)
        if passes:
            dotted.append(LineCollection(passes, linestyles=(0, (1, 4)), **look))
    return solid, dotted


def _times(run: Calls) -> Floats:
    return np.c_[run.arrives_seconds, run.leaves_seconds].ravel()


def station_rows(line: Line) -> Floats:
    """Where each station is drawn: to scale by distance or else running time, but never close."""
    metres = line.distance_metres
    gaps = (metres if metres is not None and metres[1:].any() else line.run_seconds)[1:]
    return np.r_[0.0, np.maximum(gaps / (gaps.mean() or 1.0), LEAST_GAP).cumsum()]


def _interleaved(first: Floats, second: Floats) -> Floats:
    return np.stack([first, second], axis=2).reshape(len(first), -1)
