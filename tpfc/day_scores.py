"""Several days, each run in several ways: what each costs, and their figures taken together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from tpfc_env import Indicators, indicators
from tpfc_env.live import plan_cost

WAYS = {
    "original": "Original",
    "open": "Open gates",
    "sheets": "Station sheets",
    "rule": "Gate rule",
    "hindsight": "Hindsight",
}
"""Each way to run a day, and its label. The original timetable runs with open gates too."""

_WORST_OF = ("most_missed", "longest_queue", "platform_overflow", "trains_needed")


@dataclass(frozen=True, eq=False)
class DayScores:
    """What happened on some days.

    Attributes:
        dates: The days, as ``YYYY-MM-DD``.
        plans: For some of the ``WAYS``, a plan for each day, of one direction or of a railway.
    """

    dates: tuple[str, ...]
    plans: Mapping[str, tuple[Any, ...]]

    @cached_property
    def costs(self) -> dict[str, tuple[float, ...]]:
        """For each way, each day's live cost."""
        return {way: tuple(map(plan_cost, plans)) for way, plans in self.plans.items()}

    @cached_property
    def figures(self) -> dict[str, tuple[Indicators, ...]]:
        """For each way, each day's indicators."""
        return {way: tuple(map(indicators, plans)) for way, plans in self.plans.items()}

    def mean(self, way: str) -> Indicators:
        """The figures of a mean day, with the mean cost as the objective.

        The most trains missed, the longest queues, the overflow and the trains needed are those
        of the worst day.
        """
        days, values = self.figures[way], dict[str, Any]()
        for name in (field.name for field in fields(Indicators)):
            each = [getattr(day, name) for day in days]
            if name == "missed_percent":
                people = [day.passengers or 1e-9 for day in days]
                value = np.average([*zip_longest(*each, fillvalue=0.0)], axis=1, weights=people)
            else:
                value = (np.max if name in _WORST_OF else np.mean)(each, axis=0)
            values[name] = tuple(value.tolist()) if value.ndim else value.item()
            if isinstance(each[0], int):
                values[name] = round(values[name])
        values["objective"] = float(np.mean(self.costs[way]))
        return Indicators(**values)
