"""Trains that run late: planned against real running, lateness, and figures by station."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tpfc.plots import style
from tpfc.plots.timetable import LEAST_GAP, MOST_STOPS_AS_VECTORS, station_rows
from tpfc_env.arrays import Floats
from tpfc_env.running import DayRun

_ROOM = 1.6  # for each station, in names' heights


def plot_running(
    run: DayRun, direction: int, on_time_seconds: float, *, ax: Axes | None = None
) -> Axes:
    """One direction's time-distance diagram: the timetable, the real running and the incidents."""
    calls, line = run.timetable.calls, run.timetable.directions[direction].line
    rows, own = station_rows(line), calls["direction"] == direction
    ax = style.axes(ax, _ROOM * rows[-1] / LEAST_GAP)
    ends = np.flatnonzero(own & (calls["calls_before"] > 0))
    places = rows[calls["station"][np.c_[ends - 1, ends, ends]]]

    def runs(arrivals: Floats, departures: Floats, chosen: Any, **look: Any) -> LineCollection:
        """From leaving a station, by way of the arrival at the next, to leaving that."""
        times = np.c_[departures[ends - 1], arrivals[ends], departures[ends]]
        lines = LineCollection([*np.stack([times, places], axis=2)[chosen]], **look)
        lines.set_rasterized(len(ends) > MOST_STOPS_AS_VECTORS)
        ax.add_collection(lines)
        return lines

    planned = calls["due"] - calls["dwell"], calls["due"]
    real = run.arrivals_seconds, run.departures_seconds
    late = run.lateness_seconds[ends].round(3) > on_time_seconds
    entries: dict[str, Any] = {
        "Timetable": runs(*planned, slice(None), colors="#C4C4C4", linewidths=0.6),
        "On time": runs(*real, ~late, colors=style.BLUE, linewidths=0.6),
        "Late": runs(*real, late, colors=style.VERMILION, linewidths=0.9),
    }
    if (held := own & (run.incident_seconds > 0)).any():
        at = rows[calls["station"][held]]
        ax.hlines(at, real[0][held], real[1][held], colors=style.INK, linewidth=2, zorder=4)
        (entries["Incident"],) = ax.plot(real[0][held], at, "X", color=style.INK, zorder=5)
    ax.set_xlim(calls["due"][own].min() - 60, run.departures_seconds[own].max() + 60)
    style.name_axis(ax, line.names, rows)
    ax.grid(True, axis="y", color=style.FAINT)
    style.clock_axis(ax)
    style.legend(ax, entries)
    return ax


def plot_lateness(
    runs: Mapping[str, DayRun], on_time_seconds: float, *, ax: Axes | None = None
) -> Axes:
    """The lateness of the latest train through a day, for ``{label: run}``.

    A train counts as being as late as it last left a station, until its trip ends.
    """
    ax, entries = style.axes(ax), dict[str, Any]()
    for series, (label, run) in enumerate(runs.items()):
        calls, lateness, under_way = run.timetable.calls, run.lateness_seconds, {}
        order, latest = np.argsort(run.departures_seconds, kind="stable"), []
        for number in order:
            under_way[trip := calls[number].trip] = lateness[number]
            latest.append(max(under_way.values()) / 60)
            if not calls[number].calls_after:
                del under_way[trip]
        times, look = run.departures_seconds[order], style.line_style(series)
        (entries[label],) = ax.step(times, latest, where="post", linewidth=1.4, **look)
    (entries["On time up to here"],) = ax.plot(
        ax.dataLim.intervalx, [on_time_seconds / 60] * 2, color=style.GREY, linestyle=":"
    )
    style.from_zero(ax)
    style.clock_axis(ax)
    style.value_axis(ax.yaxis, "The latest train, minutes late")
    style.legend(ax, entries)
    return ax


def plot_by_station(
    names: Sequence[str], values: Mapping[str, Floats], unit: str, *, ax: Axes | None = None
) -> Axes:
    """Bars for each station, from ``{label: (stations,) values}``."""
    ax, entries = style.axes(ax, len(names) * _ROOM), {}
    for series, (label, own) in enumerate(values.items()):
        offset, width = style.beside(series, len(values))
        rows, lengths = np.arange(len(names)) + offset, np.nan_to_num(own).round(3)
        entries[label] = ax.barh(rows, lengths, width, **style.bar_style(series))
    if np.ptp(ax.dataLim.intervalx) < 1:
        ax.set_xlim(min(ax.dataLim.x0, 0), 1)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    style.name_axis(ax, names)
    style.value_axis(ax.xaxis, unit)
    style.legend(ax, entries)
    return ax
