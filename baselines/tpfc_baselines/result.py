"""What every method returns, and the shape that every method has."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from tpfc_baselines.stop import Stop
from tpfc_env import Evaluator, Headways, Plan, Scenario, TracePoint
from tpfc_env.control.diagnosis import infeasible


@dataclass(frozen=True, eq=False)
class Result:
    """The best timetable of a run with its control plan, and how the search went.

    Attributes:
        method: The method's name.
        plan: The best timetable with its control plan.
        objective: Its objective. Lower is better.
        solves: The distinct timetables that the run solved.
        seconds: The run's wall time.
        trace: Each new record.
        solver: The solver that ran.
        seed: The method's seed.
        status: Why the run ended: ``"budget"``, ``"finished"`` (the method had no more to try),
            ``"local optimum"``, ``"optimal"`` or ``"interrupted"``.
        lower_bound: A value that no timetable's objective is below, where the method proves one.
        given: The scenario that the run began with, set only where it chose other services.
    """

    method: str
    plan: Plan
    objective: float
    solves: int
    seconds: float
    trace: tuple[TracePoint, ...]
    solver: str
    seed: int | None = None
    status: str = "budget"
    lower_bound: float | None = None
    given: Scenario | None = None

    @classmethod
    def of(
        cls, evaluator: Evaluator, method: str, seed: int | None = None, status: str = "budget"
    ) -> "Result":
        """The run so far.

        Args:
            evaluator: Holds the run.
            method: The name to record.
            seed: The seed to record.
            status: Why the run ended.

        Returns:
            The evaluator's best timetable, with its count of solves and its trace.

        Raises:
            InfeasibleError: If no timetable tried was feasible.
        """
        best = evaluator.best
        if best is None or best.plan is None:
            tried = f"{evaluator.solves:,} timetable{'s' * (evaluator.solves != 1)}"
            raise infeasible(
                evaluator.given, preface=f"Tried {tried} and none is feasible. The original: "
            )
        return cls(
            method=method,
            plan=best.plan,
            objective=best.objective,
            solves=evaluator.solves,
            seconds=evaluator.seconds,
            trace=tuple(evaluator.trace),
            solver=evaluator.solver,
            seed=seed,
            status=status,
            given=evaluator.given
            if best.plan.scenario.services != evaluator.given.services
            else None,
        )

    @property
    def scenario(self) -> Scenario:
        """The scenario that was solved, with the chosen services if the run chose any."""
        return self.plan.scenario

    @property
    def original(self) -> Scenario:
        """The scenario as it was given, with its own timetable and services."""
        return self.given or self.scenario

    @property
    def services(self) -> tuple[str, ...] | None:
        """The service of each train, or ``None`` on a line without services."""
        return self.scenario.services.of_trains if self.scenario.services else None

    @property
    def headways_seconds(self) -> Headways:
        """The best timetable."""
        return self.plan.headways_seconds

    def objective_after(self, solves: float = inf, seconds: float = inf) -> float:
        """The best objective that the run had reached within a smaller budget.

        Args:
            solves: The most solves.
            seconds: The most wall time.

        Returns:
            The objective, or infinity before the first feasible timetable.
        """
        within = (p.objective for p in self.trace if p.solves <= solves and p.seconds <= seconds)
        return min(within, default=inf)


Method: TypeAlias = Callable[[Evaluator, Stop, int], Result]
"""``method(evaluator, stop, seed)``. The evaluator is fresh, and is the only way to the LP."""
