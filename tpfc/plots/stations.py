"""What happens at a station: the control plan, boardings and queues."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from tpfc.plots import style
from tpfc.plots.inputs import Cases, HasPlan, plan_of, plans_of, station_index
from tpfc_env import Plan
from tpfc_env.arrays import Floats


def plot_control(plan: HasPlan, station: str | int, *, ax: Axes | None = None) -> Axes:
    """For each train at a station, those who are let in and, above them, those left behind.

    Args:
        plan: A plan, a result or a feasible evaluation.
        station: Its key, its name, or its position from 0.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If the station is unknown.
    """
    plan = plan_of(plan)
    row, ax = station_index(plan.scenario, station), style.axes(ax)
    calls = row, plan.scenario.calls[row]
    times, let_in = plan.departures_seconds[calls], plan.boardings[calls]
    width = 0.8 * np.diff(plan.departures_seconds[row]).min()
    held = ax.bar(times, plan.held[calls], width, bottom=let_in, color=style.ORANGE)
    for bar in held:
        bar.sticky_edges.y.clear()  # or the axis would end at the foot of an empty bar
    entries = {"Let in": ax.bar(times, let_in, width, color=style.BLUE), "Left behind": held}
    style.clock_axis(ax, f"Departure from {plan.scenario.line.names[row]}")
    style.count_axis(ax.yaxis, "Passengers")
    style.legend(ax, entries)
    return ax


def plot_boardings(plans: Cases, station: str | int, *, ax: Axes | None = None) -> Axes:
    """Those who board each train at a station.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        station: Its key, its name, or its position from 0.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If the station is unknown.
    """
    return _by_train(plans, station, lambda plan: plan.boardings, "Passengers who board", ax)


def plot_queue(plans: Cases, station: str | int, *, ax: Axes | None = None) -> Axes:
    """The queue that each train finds at a station.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        station: Its key, its name, or its position from 0.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If the station is unknown.
    """
    return _by_train(plans, station, lambda plan: plan.queues, "Queue that the train finds", ax)


def plot_longest_queues(plans: Cases, *, ax: Axes | None = None) -> Axes:
    """The longest queue that a train finds at each station.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with passengers across and a row for each station.
    """
    labelled, entries = plans_of(plans), {}
    names = next(iter(labelled.values())).scenario.line.names[:-1]
    ax = style.axes(ax, len(names) * max(len(labelled) / 2, 1))
    for series, (label, plan) in enumerate(labelled.items()):
        offset, width = style.beside(series, len(labelled))
        rows, longest = np.arange(len(names)) + offset, plan.queues[:-1].max(axis=1)
        entries[label] = ax.barh(rows, longest, width, **style.bar_style(series))
    style.name_axis(ax, names)
    style.count_axis(ax.xaxis, "Longest queue, passengers")
    style.legend(ax, entries)
    return ax


def _by_train(
    plans: Cases, station: str | int, counts: Callable[[Plan], Floats], what: str, ax: Axes | None
) -> Axes:
    labelled, entries = plans_of(plans), {}
    scenario = next(iter(labelled.values())).scenario
    row, ax = station_index(scenario, station), style.axes(ax)
    for series, (label, plan) in enumerate(labelled.items()):
        calls = row, plan.scenario.calls[row]
        times = plan.departures_seconds[calls]
        (entries[label],) = ax.plot(times, counts(plan)[calls], **style.marked_line(series))
    style.from_zero(ax)
    style.clock_axis(ax, f"Departure from {scenario.line.names[row]}")
    style.count_axis(ax.yaxis, what)
    style.legend(ax, entries)
    return ax
