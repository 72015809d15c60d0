"""How a search went, and what the weight in its objective trades."""

from collections.abc import Iterable, Mapping
from typing import Literal

from matplotlib.axes import Axes

from tpfc.plots import style
from tpfc.plots.inputs import HasPlan, plan_of
from tpfc_baselines import Result
from tpfc_env import InputError, TracePoint, indicators, no_control

_MEASURES = {
    "imbalance": "Imbalance",
    "load_deviation": "Load deviation",
    "wait_hours": "Waiting, hours",
}


def plot_convergence(
    results: Result | Mapping[str, Result],
    *,
    against: Literal["solves", "seconds"] = "solves",
    ax: Axes | None = None,
) -> Axes:
    """The best objective so far, with any proven bound.

    Args:
        results: One result, or several by their labels.
        against: ``"solves"`` or ``"seconds"``.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If ``against`` is neither.
    """
    labelled = results if isinstance(results, Mapping) else {"": results}
    if against not in ("solves", "seconds"):
        raise InputError(f"against is {against!r}. Choose 'solves' or 'seconds'.")
    ax, entries = style.axes(ax), {}
    for series, (label, result) in enumerate(labelled.items()):
        points = [*result.trace, TracePoint(result.solves, result.seconds, result.objective)]
        spent, best = [getattr(p, against) for p in points], [p.objective for p in points]
        look = style.marked_line(series)
        (entries[label],) = ax.step(spent, best, where="post", markevery=[-1], **look)
    if bounds := [r.lower_bound for r in labelled.values() if r.lower_bound is not None]:
        entries["Proven lower bound"] = ax.axhline(max(bounds), color=style.INK, linestyle=":")
    ax.set_xlim(left=0)
    style.from_zero(ax)
    if against == "solves":
        style.count_axis(ax.xaxis, "Timetables solved")
    else:
        style.value_axis(ax.xaxis, "Seconds")
    style.value_axis(ax.yaxis, "Best objective")
    style.legend(ax, entries)
    return ax


def plot_load_weights(
    plans: Iterable[HasPlan], measure: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Imbalance, load deviation and waiting of plans whose scenarios differ in ``load_weight``.

    By default all three are drawn, each as a share of its value with no control on the original
    timetable; one that is zero there is left out. The weights are evenly spaced.

    Args:
        plans: A plan or a result for each weight.
        measure: ``"imbalance"``, ``"load_deviation"`` or ``"wait_hours"``, to draw one in its own
            unit.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is no plan, or the measure is unknown.
    """
    given = [plan_of(plan) for plan in plans]
    if not given or measure not in (None, *_MEASURES):
        raise InputError(f"Give one or more plans, and as measure one of {', '.join(_MEASURES)}.")
    found = sorted(map(indicators, given), key=lambda each: each.load_weight)
    original, ax, entries = indicators(no_control(given[0].scenario)), style.axes(ax), {}
    for series, (name, label) in enumerate(_MEASURES.items()):
        values, unit = [getattr(each, name) for each in found], getattr(original, name) / 100
        if name == measure:
            ax.plot(values, **style.marked_line(series))
        elif measure is None and unit > 1e-11:
            shares = [value / unit for value in values]
            (entries[label.split(",")[0]],) = ax.plot(shares, **style.marked_line(series))
    ax.set_xticks(range(len(found)), [f"{each.load_weight:.3g}" for each in found])
    ax.set_xlabel("Weight of load deviation")
    style.from_zero(ax)
    style.value_axis(ax.yaxis, _MEASURES[measure] if measure else "% of the value with no control")
    style.legend(ax, entries)
    return ax
