"""How a timetable does from day to day."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from tpfc.plots import style
from tpfc.plots.inputs import HasPlan, plan_of
from tpfc_env import InputError, Plan, RailwayPlan
from tpfc_env.live import plan_cost
from tpfc_env.scenario.railway import directions_of


def plot_day_costs(plans: Mapping[str, Sequence[HasPlan]], *, ax: Axes | None = None) -> Axes:
    """The live cost of each day, for ``{label: a plan for each day}``.

    Args:
        plans: Each way to run the days, under the label that the legend shows.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If there is no plan, or the labels have unequal numbers of them.
    """
    labelled = {str(label): [*map(_plan, days)] for label, days in plans.items()}
    if len({*map(len, labelled.values())}) != 1 or not (days := next(iter(labelled.values()))):
        raise InputError("Give {label: plans}, with a plan for each day under every label.")
    ax, entries = style.axes(ax, len(days) * max(len(labelled) / 2, 1)), {}
    for series, (label, each) in enumerate(labelled.items()):
        offset, width = style.beside(series, len(labelled))
        rows, costs = np.arange(len(days)) + offset, [*map(plan_cost, each)]
        entries[label] = ax.barh(rows, costs, width, **style.bar_style(series))
    dates = [
        directions_of(day)[0].scenario.demand.date or f"Day {n}" for n, day in enumerate(days, 1)
    ]
    style.name_axis(ax, dates)
    style.value_axis(ax.xaxis, "Cost, points")
    style.legend(ax, entries)
    return ax


def _plan(case: HasPlan | RailwayPlan) -> Plan | RailwayPlan:
    return case if isinstance(case, RailwayPlan) else plan_of(case)
