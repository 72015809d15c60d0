"""The line and its demand."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from tpfc.plots import style
from tpfc.plots.inputs import station_index
from tpfc_env import Scenario
from tpfc_env.clock import clock

_SERVICE_POINTS = 6  # between the lines of two services


def plot_line(scenario: Scenario, *, ax: Axes | None = None) -> Axes:
    """The stations in running order, with everyone who boards and alights at each.

    Each service has a line of its own, with a ring where it calls. On the right are the first
    train's clock times, and the distances if the scenario has them.

    Args:
        scenario: The line, its rules and its demand.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with passengers across and a row for each station.
    """
    ax, line = style.axes(ax, scenario.stations), scenario.line
    rows, boarding = np.arange(scenario.stations), scenario.arrived_by_slot[:, -1]
    alighting = boarding @ scenario.demand.destinations
    entries: dict[str, Artist | tuple[Artist, ...]] = {
        "Alight": ax.barh(rows, -alighting, 0.6, color=style.ORANGE),
        "Board": ax.barh(rows, boarding, 0.6, color=style.BLUE),
    }
    services = scenario.services.calls if scenario.services else {"": tuple(rows)}
    for number, (name, calls) in enumerate(services.items()):
        aside = (number - (len(services) - 1) / 2) * _SERVICE_POINTS
        (entries[name and f"Service {name}"],) = ax.plot(
            np.zeros(len(calls)),
            np.array(calls),
            "o-",
            color=style.service_colour(number),
            markerfacecolor="white",
            markersize=5,
            transform=ax.transData + ScaledTranslation(aside / 72, 0, ax.figure.dpi_scale_trans),
        )
    style.name_axis(ax, line.names)
    style.count_axis(ax.xaxis, "Passengers")
    first = scenario.departures_seconds()[rows, scenario.calls.argmax(axis=1) + 1]
    served = scenario.calls.max(axis=1)
    marks = [clock(seconds) * bool(calls) for seconds, calls in zip(first, served, strict=True)]
    # The distances of two branches do not add up.
    if line.distance_metres is not None and len(rows) in map(len, services.values()):
        along = (line.distance_metres.cumsum() - line.distance_metres[0]) / 1000
        marks = [f"{mark}, {km:.1f} km" for mark, km in zip(marks, along, strict=True)]
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, marks, fontsize=style.SMALL)
    right.set_ylabel("First train")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    ax.spines["left"].set_visible(False)
    style.legend(ax, entries)
    return ax


def plot_arrivals(
    scenario: Scenario,
    stations: str | int | Sequence[str | int] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Arrivals a minute between the previous and the last train.

    Args:
        scenario: The line, its rules and its demand.
        stations: One or more keys, names or positions; by default the busiest two.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with clock times in seconds after midnight.

    Raises:
        InputError: If a station is unknown.
    """
    if stations is None:
        stations = sorted(np.argsort(-scenario.arrived_by_slot[:-1, -1], kind="stable")[:2])
    chosen = [station_index(scenario, s) for s in np.atleast_1d(np.array(stations, dtype=object))]
    ax, demand, departures = style.axes(ax), scenario.demand, scenario.departures_seconds()
    edges = demand.start_seconds + demand.interval_seconds * np.arange(demand.arrivals.shape[1] + 1)
    entries = {}
    for series, station in enumerate(chosen):
        window = departures[station, [0, -1]]
        times = np.unique(np.r_[window, edges.clip(*window)])
        arrived = np.interp(times, edges, np.r_[0.0, demand.arrivals[station].cumsum()])
        entries[scenario.line.names[station]] = ax.stairs(
            60 * np.diff(arrived) / np.diff(times),
            times,
            baseline=None,
            linewidth=1.5,
            **style.line_style(series),
        )
    style.from_zero(ax)
    style.clock_axis(ax)
    style.count_axis(ax.yaxis, "Arrivals a minute")
    style.legend(ax, entries)
    return ax
