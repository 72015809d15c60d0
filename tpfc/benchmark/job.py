"""One run, as a worker does it. Every figure comes from the evaluator, none from the method."""

import random
from collections.abc import Sequence
from contextlib import suppress
from time import process_time
from typing import Any

import numpy as np

from tpfc.benchmark.record import Record
from tpfc.benchmark.withheld import withheld
from tpfc.methods import find_method
from tpfc.runs.digests import check_unchanged, digest
from tpfc_baselines import Budget, Method
from tpfc_baselines.best_known import BEST_KNOWN
from tpfc_env import Evaluation, Evaluator, InfeasibleError, InputError, Scenario
from tpfc_env.arrays import Ints

_WARM_UP_SOLVES = 3
_warmed: set[str] = set()


def run_search(
    name: str,
    settings: dict[str, Any],
    files: dict[str, str],
    day: Scenario,
    seed: int,
    budget: Budget,
    solver: str,
    warm_up: Scenario,
) -> Record:
    """Run a method on a day, with no sight of the best known timetables.

    A process first tries each method on ``warm_up``, so that imports and the loading of weights
    are not timed. ``files`` has the digest of each of the user's files that the method reads.
    """
    with withheld(BEST_KNOWN):
        method = find_method(name, settings)
        if (entrant := digest([name, settings])) not in _warmed:
            with suppress(Exception):  # a fault that matters will show in the run itself
                measure(method, warm_up, seed, Budget(_WARM_UP_SOLVES, budget.seconds), solver)
            _warmed.add(entrant)
        record = measure(method, day, seed, budget, solver)
    check_unchanged(files)
    return record


def measure(method: Method, day: Scenario, seed: int, budget: Budget, solver: str) -> Record:
    """Run a method on an evaluator of its own, which holds it to the budget."""
    # A method that draws from the global generators must not depend on what ran before it.
    random.seed(seed)
    np.random.seed(seed)
    with _Metered(day, solver, budget) as evaluator:
        began = process_time()
        try:
            status = str(getattr(method(evaluator, budget, seed), "status", "finished"))
        except _Spent:
            status = "budget"
        except InfeasibleError:
            if evaluator.best is not None:
                raise
            status = "infeasible"
        if evaluator.solves == 0:
            raise InputError(
                "The method solved nothing with the evaluator that it was given. Score every "
                "timetable with that one: no other counts."
            )
        return Record(
            trace=tuple(evaluator.trace),
            solves=evaluator.solves,
            seconds=evaluator.seconds,
            cpu_seconds=process_time() - began,
            headways_seconds=evaluator.best.headways_seconds if evaluator.best else None,
            status=status,
            solver=evaluator.solver,
        )


class _Spent(BaseException):
    """Ends a method that ignores its stopping rule, even through an ``except Exception``."""


class _Metered(Evaluator):
    """An evaluator for one run: it goes no further than the budget, and its count stands."""

    _budget: Budget | None = None

    def __init__(self, scenario: Scenario, solver: str, budget: Budget) -> None:
        super().__init__(scenario, solver)
        self._budget = Budget(budget.solves)

    def reset(self, scenario: Scenario | None = None) -> None:
        if self._budget:
            raise InputError(
                "The method reset its evaluator, which would clear the count of solves. Leave "
                "that out. For episodes, use TPFCEnv(evaluator.scenario, evaluator=evaluator)."
            )
        super().reset(scenario)

    def evaluate(self, headways_seconds: Sequence[int] | Ints | None = None) -> Evaluation:
        headways = self.scenario.headways_seconds if headways_seconds is None else headways_seconds
        if self._budget and self._budget(self) and self.known(tuple(headways)) is None:
            raise _Spent
        return super().evaluate(headways)
