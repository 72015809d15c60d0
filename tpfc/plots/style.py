"""The look that the plots share: colours, clock and station axes, legends."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from tpfc.plots.text import font_families, literal, short_labels
from tpfc_env.arrays import Floats
from tpfc_env.clock import clock

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
VERMILION, BLUE, GREEN, ORANGE = "#D55E00", "#0072B2", "#009E73", "#E69F00"
SKY, PURPLE, INK, GREY, FAINT = "#56B4E9", "#CC79A7", "#222222", "#8C8C8C", "#E6E6E6"
_COLOURS = (VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY, INK)
_SERVICE_COLOURS = (INK, GREEN, PURPLE, ORANGE, BLUE, GREY)
_DASHES = ("-", "-", "--", "-.", ":")
_MARKERS = "os^Dv"
_HATCHES = ("", "", "////", "....", "xxxx")

SMALL = 9  # points
_WIDTH_INCHES, _HEIGHT_INCHES, _ROW_INCHES = 6.4, 3.4, 0.17
_offscreen = ContextVar("offscreen", default=False)


@contextmanager
def offscreen() -> Iterator[None]:
    """Inside, a plot with no ``ax`` gets a figure that pyplot neither shows nor keeps."""
    token = _offscreen.set(True)
    try:
        yield
    finally:
        _offscreen.reset(token)


def axes(ax: Axes | None, rows: float = 0) -> Axes:
    """``ax`` in the shared look, or else new axes with room for so many labelled rows."""
    if ax is None:
        size = (_WIDTH_INCHES, max(_HEIGHT_INCHES, 1.2 + _ROW_INCHES * rows))
        if _offscreen.get():
            figure = Figure(figsize=size, layout="constrained")
        else:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size, layout="constrained")
        ax = figure.add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=SMALL)
    ax.set_axisbelow(True)
    return ax


def line_style(series: int) -> dict[str, Any]:
    """The colour and dashes of one of several lines."""
    return {"color": _COLOURS[series % len(_COLOURS)], "linestyle": _DASHES[series % len(_DASHES)]}


def marked_line(series: int) -> dict[str, Any]:
    """As :func:`line_style`, with a marker of its own at each point."""
    return line_style(series) | {"marker": _MARKERS[series % len(_MARKERS)], "markersize": 3.5}


def bar_style(series: int) -> dict[str, Any]:
    """The colour and hatching of one of several groups of bars."""
    colour, hatch = _COLOURS[series % len(_COLOURS)], _HATCHES[series % len(_HATCHES)]
    return {"color": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def service_colour(number: int) -> str:
    """The colour of a service's trains. None is that of a queue."""
    return _SERVICE_COLOURS[number % len(_SERVICE_COLOURS)]


def beside(series: int, count: int) -> tuple[float, float]:
    """The offset and width of one of ``count`` bars that share a unit of the axis."""
    width = 0.8 / count
    return (series - (count - 1) / 2) * width, width


class _ClockLocator(Locator):
    """Round clock times, as many as the axis has room for."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        return round_times(low, high, int(np.clip(self.axis.get_tick_space(), 3, 9)))


def round_times(low: float, high: float, most: int) -> list[float]:
    """Round clock times between two, in seconds after midnight, with at most so many gaps."""
    steps = 60 * np.array([1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720])
    step = steps[min(np.searchsorted(steps, (high - low) / most), len(steps) - 1)]
    return [*np.arange(np.ceil(max(low, 0) / step) * step, high + 1, step).tolist()]


def clock_axis(ax: Axes, label: str = "") -> None:
    """Show the x axis, which is in seconds after midnight, as clock times."""
    ax.xaxis.set_major_locator(_ClockLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    ax.set_xlabel(literal(label), fontfamily=font_families())


def from_zero(ax: Axes) -> None:
    """Start the y axis at zero, with some room above what has been drawn."""
    highest = ax.dataLim.y1  # minus infinity if nothing has
    ax.set_ylim(0, 1.06 * highest if highest > 1e-9 else 1)


def value_axis(axis: Axis, label: str) -> None:
    """Label an axis, and draw a faint grid from its ticks."""
    axis.set_label_text(label)
    axis.grid(True, color=FAINT)


def count_axis(axis: Axis, label: str) -> None:
    """As :func:`value_axis`, for whole numbers without a sign."""
    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda count, _: f"{abs(count):,.0f}"))
    value_axis(axis, label)


def name_axis(ax: Axes, names: Sequence[str], positions: Floats | None = None) -> None:
    """Put names down the y axis, the first on top, by default one to each whole number."""
    ticks = np.arange(len(names)) if positions is None else positions
    ax.set_yticks(ticks, short_labels(names), fontfamily=font_families())
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(ticks[-1] + 0.6, ticks[0] - 0.6)


def legend(ax: Axes, entries: Mapping[str, Artist | tuple[Artist, ...]]) -> None:
    """A legend under the x axis, where it hides no data. Entries with no label are left out."""
    labels = [label for label in entries if label]
    if not labels:
        return
    longest = max(map(len, labels))
    columns = min(len(labels), max(int(ax.bbox.width / ax.figure.dpi * 17 / (longest + 6)), 1))
    box = ax.legend(
        [entries[label] for label in labels],
        ["-"] * len(labels),  # set below, since Matplotlib drops a label that begins with "_"
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.0 if ax.get_xlabel() else 2.2,
        ncols=columns,
        columnspacing=1.2,
        frameon=False,
        prop={"family": font_families(), "size": SMALL},
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(literal(label))
