"""Plots of live costs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tpfc.benchmark.plots import captioned, number_axis
from tpfc.benchmark.scores import Scores
from tpfc.plots import style
from tpfc.plots.text import font_families, literal

_LEGEND = "A dot is a day. A diamond is the mean, and its bar the {:g}% interval."


def plot_costs(scores: Scores, *, ax: Axes | None = None) -> Axes:
    """Each row's value on each day, and its mean with the interval.

    Args:
        scores: Such as those of one kind of day.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes. Their scale is logarithmic, unless some value is zero or less.
    """
    ax, lowest = style.axes(ax, rows=2 * len(scores.rows)), np.inf
    spread = np.linspace(-0.28, 0.28, len(scores.days) + 2)[1:-1]
    for place, (label, row) in enumerate(scores.rows.items()):
        if not (mean := scores.mean(label)).days:
            continue
        values = scores.values(label).mean(axis=0)
        lowest = min(lowest, np.nanmin(values))
        colour = style.GREY if row.yardstick else style.BLUE
        ax.scatter(values, place + spread, s=9, color=colour, alpha=0.45, linewidths=0)
        if mean.low is not None and mean.high is not None:
            ax.plot([mean.low, mean.high], [place, place], color=style.INK, linewidth=1.6)
        ax.plot([mean.mean], [place], "D", color=style.VERMILION, markersize=5.5)
    if 0 < lowest < np.inf:
        ax.set_xscale("log")
        if (decades := np.ptp(np.log10(ax.get_xlim()))) > 0.7:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.8 else (1, 3)))
        else:
            ax.set_xscale("linear")
    number_axis(ax.xaxis, "Cost of a day" if scores.task == "live" else "Gap, %")
    style.name_axis(ax, list(scores.rows))
    return ax


def costs_figure(title: str, kinds: Mapping[str, Scores]) -> Figure:
    """A panel for each kind of day, over the note on the data."""
    first = next(iter(kinds.values()))
    note = f"{_LEGEND.format(100 * first.confidence)} {first.note}"
    figure = captioned(title, note, max(1.8 + 2.4 * len(kinds), 7), 2 + 0.34 * len(first.rows))
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    for panel, (kind, scores) in zip(panels, kinds.items(), strict=True):
        plot_costs(scores, ax=panel)
        panel.set_title(literal(f"{kind} days"), fontsize=10, fontfamily=font_families())
    return figure
