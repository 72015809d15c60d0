"""The service that passengers get: trains missed and time spent waiting."""

import numpy as np
from matplotlib.axes import Axes

from tpfc.plots import style
from tpfc.plots.inputs import Cases, plans_of
from tpfc_env import InputError, indicators


def plot_missed_trains(plans: Cases, *, up_to: int = 5, ax: Axes | None = None) -> Axes:
    """The share of passengers by trains missed.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        up_to: The last bars are for so many trains or more.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, in percent.

    Raises:
        InputError: If ``up_to`` is below 1.
    """
    if up_to < 1:
        raise InputError(f"up_to is {up_to}. Make it 1 or more.")
    percents = {label: indicators(plan).missed_percent for label, plan in plans_of(plans).items()}
    most = max(map(len, percents.values())) - 1
    last, ax, entries = min(most, up_to), style.axes(ax), {}
    crowded = len(percents) * (last + 1) > 14
    for series, (label, percent) in enumerate(percents.items()):
        heights = np.bincount(np.arange(len(percent)).clip(max=last), percent, last + 1)
        offset, width = style.beside(series, len(percents))
        bars = ax.bar(np.arange(last + 1) + offset, heights, width, **style.bar_style(series))
        ax.bar_label(bars, fmt="%.1f", padding=2, fontsize=8, rotation=90 * crowded)
        entries[label] = bars
    ticks = [*map(str, range(last)), f"{last} or more" if most > last else str(last)]
    ax.set_xticks(range(last + 1), ticks)
    ax.set_xlabel("Trains missed")
    ax.margins(y=0.14)
    style.count_axis(ax.yaxis, "Passengers, %")
    style.legend(ax, entries)
    return ax


def plot_waiting(plans: Cases, *, ax: Axes | None = None) -> Axes:
    """Hours of waiting: until a passenger's last missed train leaves, after that, and in all.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    labelled, ax, entries = plans_of(plans), style.axes(ax), {}
    for series, (label, plan) in enumerate(labelled.items()):
        found = indicators(plan)
        hours = [found.wait_outside_hours, found.wait_platform_hours, found.wait_hours]
        offset, width = style.beside(series, len(labelled))
        entries[label] = ax.bar(np.arange(3) + offset, hours, width, **style.bar_style(series))
        marks = [f"{value:,.{int(found.wait_hours < 100)}f}" for value in hours]
        ax.bar_label(
            entries[label], marks, padding=2, fontsize=8, rotation=90 * (len(labelled) > 3)
        )
    ax.set_xticks(range(3), ["For trains missed", "For the train taken", "In all"])
    ax.margins(y=0.18)
    style.count_axis(ax.yaxis, "Waiting, passenger-hours")
    style.legend(ax, entries)
    return ax
