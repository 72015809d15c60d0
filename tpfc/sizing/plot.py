"""What each size of fleet gives."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from tpfc.plots import style
from tpfc.sizing.table import Sizing

_PANELS = {
    "miss_percent": "People who miss a train, %",
    "mean_wait_minutes": "Average wait, minutes",
    "crowded_minutes": "Crowded minutes a passenger",
    "unserved": "People left by the last train",
    "longest_gap_minutes": "Longest gap, minutes",
    "train_km": "Train-kilometres",
}


def fleet_figure(sizing: Sizing) -> Figure:
    """A panel for each measure against the fleet, with today's timetable and the target."""
    panels = dict(_PANELS)
    if sizing.today.train_km is None:
        del panels["train_km"]
        panels["trips"] = "Trips"
    figure = Figure(figsize=(9.6, 5.8), layout="constrained")
    fleets, today = [row.fleet for row in sizing.rows], sizing.today
    entries: dict[str, Artist] = {}
    grid = figure.subplots(2, 3, sharex=True)
    for ax, (name, title) in zip(grid.flat, panels.items(), strict=True):
        style.axes(ax).set_title(title, loc="left", fontsize=style.SMALL + 1)
        values = [getattr(row, name) for row in sizing.rows]
        (entries["Best plan found"],) = ax.plot(
            fleets, values, "o-", color=style.BLUE, markersize=3.5, clip_on=False
        )
        if name == "miss_percent":
            share = 100 / (sizing.line.passengers or 1)
            uncontrolled = [share * row.miss_with_open_gates for row in sizing.rows]
            (entries["Its timetable with open gates"],) = ax.plot(
                fleets, uncontrolled, ".--", color=style.SKY, zorder=1.9
            )
            entries["Target"] = ax.axhline(sizing.miss_percent, color=style.INK, linestyle=":")
        (entries["Today, with open gates"],) = ax.plot(
            today.fleet, getattr(today, name), "D", color=style.VERMILION, clip_on=False
        )
        if sizing.enough is not None:
            entries[f"Enough: {sizing.enough}"] = ax.axvline(
                sizing.enough, color=style.GREEN, linewidth=1, zorder=1.8
            )
        style.from_zero(ax)
        style.count_axis(ax.xaxis, "Trains in the fleet" * (ax in grid[-1]))
        counts = name in ("unserved", "train_km", "trips")
        (style.count_axis if counts else style.value_axis)(ax.yaxis, "")
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=len(entries),
        frameon=False,
        fontsize=style.SMALL,
    )
    return figure
