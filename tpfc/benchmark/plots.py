"""Plots of a benchmark. Each draws on an optional ``ax`` and returns it."""

import textwrap
from collections.abc import Iterator, Mapping
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tpfc.benchmark.costs import LiveResults
from tpfc.benchmark.planning_run import Axis
from tpfc.benchmark.results import Measure, Results, curve, estimate, runs_to
from tpfc.benchmark.scores import Scores
from tpfc.plots import style
from tpfc.plots.text import font_families, literal

_GAP = "Mean gap to the best known value, %"
_LEGEND = "A dot is a day. A diamond is the mean, and its bar the {:g}% interval."
_POINTS = 300
_LINEAR_PERCENT = 0.1  # a gap of zero has no place on a scale that is logarithmic throughout


def plot_progress(
    results: Results, against: Axis = "solves", measure: Measure = "gap", *, ax: Axes | None = None
) -> Axes:
    """Each row's mean gap or objective against solves or seconds.

    Markers are at the budgets, or at the mean end of a run. A line begins once every run has a
    feasible timetable. Gaps are on a scale that is linear up to 0.1% and logarithmic above.

    Args:
        results: Those of a planning benchmark.
        against: ``"solves"`` or ``"seconds"``.
        measure: ``"gap"`` or ``"objective"``.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.
    """
    ax, entries = style.axes(ax), {}
    for series, row in enumerate(results.rows):
        records = [run.record for run in runs_to(results, row, row.max_solves) if run.record]
        if not (firsts := [record.trace[0].seconds for record in records if record.trace]):
            continue
        if against == "solves":
            marked = np.array(results.budgets(row), dtype=float)
            marks = np.union1d(np.geomspace(1, marked[-1], _POINTS).round(), marked)
        else:
            start = max(firsts)
            marked = np.array([max(fmean(record.seconds for record in records), start)])
            marks = np.geomspace(start, marked[0], _POINTS)
            marked = marks[-1:]
        look = style.marked_line(series)
        look.update(markersize=5, linewidth=1.4, clip_on=False)
        (entries[row.label],) = ax.plot(
            marks,
            curve(results, row, against, marks, measure),
            markevery=np.searchsorted(marks, marked).tolist(),
            **look,
        )
    if entries:
        ax.set_xscale("log")
        if measure == "gap":
            ax.set_yscale("symlog", linthresh=_LINEAR_PERCENT, linscale=0.5)
            ax.set_ylim(0, max(ax.get_ylim()[1], 1))
        else:
            ax.set_yscale("log")
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    number_axis(ax.xaxis, "Timetables solved" if against == "solves" else "Seconds of wall time")
    number_axis(ax.yaxis, _GAP if measure == "gap" else "Mean best objective")
    style.legend(ax, entries)
    return ax


def plot_gap_at_budget(results: Results, solves: int, *, ax: Axes | None = None) -> Axes:
    """Each row's mean gap after so many solves, with its confidence interval.

    Args:
        results: Those of a planning benchmark.
        solves: The budget. A row that had fewer is left empty.
        ax: The axes to draw on; by default new ones.

    Returns:
        The axes.
    """
    ax, highest = style.axes(ax, rows=len(results.rows)), 1.0
    for series, row in enumerate(results.rows):
        if solves > row.max_solves or not (found := estimate(results, row.label, solves)).days:
            continue
        look = style.marked_line(series)
        look.update(markersize=5.5, linestyle="-", clip_on=False)
        if found.low is not None and found.high is not None:
            ax.plot([found.low, found.high], [series, series], color=look["color"], linewidth=2)
        ax.plot([found.mean], [series], **look)
        highest = max(highest, found.mean, found.high or 0)
    ax.set_xscale("symlog", linthresh=_LINEAR_PERCENT, linscale=0.5)
    ax.set_xlim(0, 1.5 * highest)
    number_axis(ax.xaxis, _GAP)
    style.name_axis(ax, [row.label for row in results.rows])
    ax.yaxis.grid(True, color=style.FAINT, linewidth=0.5)
    ax.set_title(f"{solves:,} solves", fontsize=10)
    return ax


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
    number_axis(ax.xaxis, "Gap, %" if scores.task == "planning" else "Cost of a day")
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


def cost_figures(results: LiveResults) -> Iterator[tuple[str, Figure]]:
    """The plot that a benchmark of costs writes, with its file's name."""
    yield "costs", costs_figure(results.title, results.scores)


def gap_figures(results: Results) -> Iterator[tuple[str, Figure]]:
    """The plots that a planning benchmark writes, by file name."""
    shown: tuple[tuple[Axis, Measure], ...] = (
        ("solves", "objective"),
        ("solves", "gap"),
        ("seconds", "gap"),
    )
    for against, measure in shown:
        figure = captioned(results.title, results.note, 8.5, 5.2 + 0.08 * len(results.rows))
        plot_progress(results, against, measure, ax=figure.add_subplot())
        yield f"{measure}-by-{against}", figure
    budgets = results.settings.budgets
    size = max(2.6 + 2.1 * len(budgets), 7), 1.9 + 0.26 * len(results.rows)
    figure = captioned(results.title, results.note, *size)
    panels = figure.subplots(1, len(budgets), sharey=True, squeeze=False)[0]
    for panel, solves in zip(panels, budgets, strict=True):
        plot_gap_at_budget(results, solves, ax=panel).set_xlabel("Mean gap, %")
    widest = max(panel.get_xlim()[1] for panel in panels)
    for panel in panels:
        panel.set_xlim(0, widest)
    yield "gap-at-budgets", figure


def captioned(title: str, note: str, width_inches: float, height_inches: float) -> Figure:
    """An empty figure under a title, with the note on its data at its foot."""
    figure = Figure(figsize=(width_inches, height_inches), layout="constrained")
    figure.suptitle(literal(title), fontfamily=font_families(), fontsize=11)
    if note:
        words = " ".join(map(literal, note.split()))  # one by one, so that none is cut
        note = textwrap.fill(words, int(15 * width_inches), max_lines=6)
        figure.supxlabel(note, fontfamily=font_families(), fontsize=8)
    return figure


def number_axis(axis: PlotAxis, label: str) -> None:
    """Label an axis, and write its numbers out in full, even on a logarithmic scale."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
    style.value_axis(axis, label)
