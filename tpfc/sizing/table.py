"""What each size of fleet gives, and which is enough."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from tpfc.calls import train_kilometres
from tpfc.report.summary import missing_a_train
from tpfc.sizing.respacing import gap_rule
from tpfc_baselines import Result
from tpfc_env import Plan, Railway, RailwayPlan, Scenario, indicators
from tpfc_env.flow.railway_plan import line_of, open_gates
from tpfc_env.scenario.railway import directions_of

_NO_ONE = 0.5  # passengers, who are a fluid


@dataclass(frozen=True)
class FleetRow:
    """The service of one fleet. A railway's counts are those of both directions.

    Attributes:
        fleet: The trains that there are.
        trips: The trips that they run.
        trains_needed: The trains that the timetable uses.
        objective: Lower is better. An overloaded plan's has a charge for the limits it breaks.
        miss_a_train: The people who miss one train or more.
        miss_percent: The same, of all passengers.
        miss_with_open_gates: The people who would on this timetable if no one were held.
        mean_wait_minutes: The waiting of a passenger.
        crowded_minutes: The time ridden above rated capacity, over all passengers.
        unserved: Those whom their last train leaves behind.
        longest_gap_minutes: The longest time between two trains that serve one journey.
        train_km: The length of all trips, or ``None`` if the distances are unknown.
        overloaded: Whether the plan leaves people behind where the line's rules forbid it.
        result: The plan, for :func:`tpfc.write_outputs`. Today's row has none.
    """

    fleet: int
    trips: int
    trains_needed: int
    objective: float
    miss_a_train: float
    miss_percent: float
    miss_with_open_gates: float
    mean_wait_minutes: float
    crowded_minutes: float
    unserved: float
    longest_gap_minutes: float
    train_km: float | None
    overloaded: bool = False
    result: Result | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, fleet: int, plan: Plan | RailwayPlan) -> Self:
        """Measure a plan.

        Args:
            fleet: The trains that there are.
            plan: Any plan, with or without control.

        Returns:
            Its row, with no ``result``.
        """
        found, each = indicators(plan), directions_of(plan)
        uncontrolled = indicators(open_gates(line_of(plan), plan.headways_seconds))
        gaps = (
            gap_rule(own.scenario).gaps_seconds(np.cumsum([0.0, *own.headways_seconds]))
            for own in each
        )
        return cls(
            fleet=fleet,
            trips=sum(own.scenario.trains for own in each),
            trains_needed=found.trains_needed,
            objective=found.objective,
            miss_a_train=missing_a_train(found),
            miss_percent=sum(found.missed_percent[1:], 0.0),
            miss_with_open_gates=missing_a_train(uncontrolled),
            mean_wait_minutes=found.mean_wait_minutes,
            crowded_minutes=found.crowded_minutes,
            unserved=found.unserved,
            longest_gap_minutes=max(float(own.max(initial=0)) for own in gaps) / 60,
            train_km=train_kilometres(plan),
        )

    @property
    def figures(self) -> dict[str, Any]:
        """Every field but ``result``, by name."""
        return {own.name: getattr(self, own.name) for own in fields(self) if own.name != "result"}


@dataclass(frozen=True, eq=False)
class Sizing:
    """A plan for each size of fleet.

    Attributes:
        line: The line with today's timetable, and the objective that all rows are judged by.
        today: That timetable with open gates, on the trains that it needs.
        rows: By rising fleet. None has a higher objective than the one before.
        miss_percent: The target: at most this share misses a train, and no one is left.
        too_small: The fleets for which no timetable was found, and which have no row.
        reused: How many of the searches were found stored.
    """

    line: Scenario | Railway
    today: FleetRow
    rows: tuple[FleetRow, ...]
    miss_percent: float
    too_small: tuple[int, ...] = ()
    reused: int = 0

    def meets_target(self, row: FleetRow) -> bool:
        """Whether few enough miss a train, and no one is left.

        Args:
            row: One of the ``rows``, or ``today``.

        Returns:
            True if both hold, to the nearest person.
        """
        allowed = self.line.passengers * self.miss_percent / 100
        return row.miss_a_train <= max(allowed, _NO_ONE) and row.unserved < _NO_ONE

    @property
    def enough(self) -> int | None:
        """The smallest fleet that meets the target, if any does."""
        return next((row.fleet for row in self.rows if self.meets_target(row)), None)
