"""What solving one timetable's subproblem gives."""

from dataclasses import dataclass
from math import inf

from tpfc_env.arrays import Floats
from tpfc_env.flow.plan import Plan
from tpfc_env.scenario import Headways


@dataclass(frozen=True, eq=False)
class Duals:
    """An optimal dual solution, in the objective's units times the number of passengers.

    ``boarding`` is ``(groups, trains)``: the price of the room that one more boarder takes.
    ``per_second`` is ``(trains,)``: what a longer period saves at the gates. ``constant`` is the
    part of the dual objective that the limits give whatever the timetable. ``rows`` is
    ``(rows, trains)``: the price of each of the :class:`~tpfc_env.control.limits.Limits`.
    """

    boarding: Floats
    per_second: Floats
    constant: float
    rows: Floats | None = None  # as in one that an earlier release pickled


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A timetable with its best control plan. An infeasible one scores infinity and has no plan.

    Attributes:
        headways_seconds: The timetable.
        objective: The least objective that any control plan gives it.
        imbalance: The plan's mean square of trains missed.
        load_deviation: The sum of the plan's load factors' distances from their segment's mean.
        plan: Who boards each train.
        duals: The prices of the limits, from which bounds are made.
    """

    headways_seconds: Headways
    objective: float = inf
    imbalance: float = inf
    load_deviation: float = inf
    plan: Plan | None = None
    duals: Duals | None = None

    @property
    def feasible(self) -> bool:
        """Whether any plan keeps every limit."""
        return self.plan is not None
