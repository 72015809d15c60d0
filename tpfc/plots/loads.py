"""How full the trains are."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tpfc.plots import style
from tpfc.plots.inputs import Cases, HasPlan, departure_label, plan_of, plans_of
from tpfc_env.clock import clock
from tpfc_env.flow.segments import Segments


def plot_load_factors(
    plan: HasPlan, *, colorbar: bool = True, by_clock: bool = False, ax: Axes | None = None
) -> Axes:
    """A heat map of load factor: a column for each train, and a row between each two stations.

    The colours run from empty to the maximum capacity, so all plans of a scenario share one scale.
    Where a train does not run, the map is grey.

    Args:
        plan: A plan, a result or a feasible evaluation.
        colorbar: Whether to draw the scale.
        by_clock: Make each column as wide as the gap before its train, so that two timetables
            share the axis.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with trains across, counted from 0; or ``by_clock``, seconds after midnight.
    """
    plan = plan_of(plan)
    scenario = plan.scenario
    ax = style.axes(ax, scenario.stations)
    factors, times = (
        np.ma.masked_where(~Segments(scenario).runs, plan.load_factors),
        plan.clock_seconds[0],
    )
    colours: dict[str, Any] = {
        "cmap": colormaps["magma_r"].with_extremes(bad=style.FAINT),
        # Squared, to spend most of the colours on full trains.
        "norm": PowerNorm(2, 0, scenario.max_capacity / scenario.rated_capacity),
    }
    image: ScalarMappable
    if by_clock:
        image = ax.pcolormesh(times, range(scenario.stations), factors, rasterized=True, **colours)
    else:
        extent = -0.5, scenario.trains - 0.5, scenario.stations - 1, 0
        image = ax.imshow(factors, extent=extent, aspect="auto", interpolation="none", **colours)
    style.name_axis(ax, scenario.line.names)
    ax.set_ylim(scenario.stations - 1, 0)
    ax.tick_params(axis="y", length=3)
    style.clock_axis(ax, departure_label(plan))
    if not by_clock:
        ticks = style.round_times(times[1], times[-1], 6)
        ax.set_xticks(np.interp(ticks, times[1:], range(scenario.trains)), map(clock, ticks))
    if colorbar:
        bar = ax.figure.colorbar(image, ax=ax, aspect=30, pad=0.03)
        bar.ax.set_yscale("linear")
        bar.locator = MaxNLocator(7, steps=[1, 2, 5, 10])
        bar.formatter = PercentFormatter(1, 0)
        bar.set_label("Load, of rated capacity")
        bar.ax.tick_params(labelsize=style.SMALL)
    return ax


def plot_train_loads(plans: Cases, *, ax: Axes | None = None) -> Axes:
    """Each train's load factor where it is fullest.

    Args:
        plans: A plan, a result or a feasible evaluation; or several of one line, by their labels.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.
    """
    labelled, ax, entries = plans_of(plans), style.axes(ax), {}
    for series, (label, plan) in enumerate(labelled.items()):
        times, fullest = plan.departures_seconds[0], plan.load_factors.max(axis=0)
        (entries[label],) = ax.plot(times, fullest, **style.marked_line(series))
    most = plan.scenario.max_capacity / plan.scenario.rated_capacity
    entries["Maximum capacity"] = ax.axhline(most, color=style.INK, linestyle=":", linewidth=1)
    style.from_zero(ax)
    style.clock_axis(ax, departure_label(*labelled.values()))
    style.value_axis(ax.yaxis, "Highest load, of rated capacity")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, entries)
    return ax
