"""The one gate between every method and the LP."""

from collections import OrderedDict
from collections.abc import Sequence
from math import inf
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, Self

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.bounds import CutPool
from tpfc_env.control.evaluation import Evaluation
from tpfc_env.control.formulation import Past
from tpfc_env.control.subproblem import Subproblem
from tpfc_env.defaults import defaults
from tpfc_env.errors import InputError
from tpfc_env.planning.moves import Moves
from tpfc_env.scenario import Headways, Scenario, load_scenario

TOLERANCE = 1e-9
"""Objectives that differ by less are the same: a fall must exceed this to count."""


class TracePoint(NamedTuple):
    """A new best objective, and the solves and seconds that the run had spent on reaching it."""

    solves: int
    seconds: float
    objective: float


class Evaluator:
    """Scores timetables, caches them and counts the solves of one run.

    ``solves`` is the number of distinct timetables evaluated, ``best`` the best feasible one and
    ``trace`` each new record. :meth:`reset` starts a new run, which owes nothing to the last.

    Args:
        scenario: A scenario, a built-in name or a file.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.
        lenient: Give every timetable a plan, as a live day does: whoever the last train leaves, or
            a train after a period above the control threshold, is charged as unserved.

    Raises:
        InputError: If the scenario cannot be read, or the solver is unknown.
    """

    def __init__(
        self, scenario: Scenario | str | Path, solver: str | None = None, *, lenient: bool = False
    ) -> None:
        scenario = load_scenario(scenario)
        past = Past.nothing(scenario) if lenient else None
        self._subproblem = Subproblem(scenario, solver or defaults().solver, past)
        self.moves = Moves(scenario)
        bytes_each = 32 * (len(scenario.groups) + 1) * scenario.trains + 2000
        self._cache_size = max(defaults().cache_megabytes * 2**20 // bytes_each, 4)
        self.reset()

    @property
    def scenario(self) -> Scenario:
        """The scenario of this run."""
        return self._subproblem.scenario

    @property
    def solver(self) -> str:
        """The solver in use: ``"gurobi"`` or ``"highs"``."""
        return self._subproblem.solver

    @property
    def load_weight(self) -> float:
        """The weight of load deviation in the objective."""
        return self._subproblem.load_weight

    @property
    def seconds(self) -> float:
        """Wall time since the run began."""
        return perf_counter() - self._began

    def reset(self, scenario: Scenario | None = None) -> None:
        """Begin a new run, on another day of the same line if one is given."""
        self._began = perf_counter()
        self._subproblem.restart(scenario)
        self._forget()

    def revise(self, scenario: Scenario, past: Past) -> None:
        """Begin a new run on the rest of a live day, from the last run's basis.

        Args:
            scenario: The line with the latest forecast.
            past: What has happened, and can no longer be chosen.
        """
        self._began = perf_counter()
        self._subproblem.revise(scenario, past)
        self._forget()

    def _forget(self) -> None:
        if not self.moves.suit(self.scenario):
            self.moves = Moves(self.scenario)
        self.solves = 0
        self.best: Evaluation | None = None
        self.trace: list[TracePoint] = []
        size = min(defaults().bound_solves, self._cache_size)
        self.cuts = CutPool(self._subproblem.formulation, size)
        self._cache: OrderedDict[Headways, Evaluation] = OrderedDict()
        self._objectives: OrderedDict[Headways, float] = OrderedDict()

    def evaluate(self, headways_seconds: Sequence[int] | Ints | None = None) -> Evaluation:
        """The best plan for a timetable, by default the original one.

        A timetable that breaks a timetable rule raises :class:`InputError`.
        """
        if headways_seconds is None:
            return self.evaluate(self.scenario.headways_seconds)
        headways = tuple(headways_seconds)
        if (evaluation := self._cache.get(headways)) is not None:
            self._cache.move_to_end(headways)
            return evaluation
        headways = self.scenario.check_headways(headways)
        evaluation = self._solve(headways)
        self.solves += headways not in self._objectives
        self._objectives[headways], self._cache[headways] = evaluation.objective, evaluation
        if len(self._cache) > self._cache_size:
            self._cache.popitem(last=False)
        if len(self._objectives) > max(defaults().remembered, self._cache_size):
            self._objectives.popitem(last=False)
        if evaluation.feasible:
            self.cuts.add(evaluation)
            if self.best is None or evaluation.objective < self.best.objective - TOLERANCE:
                self.best = evaluation
                self.trace.append(TracePoint(self.solves, self.seconds, evaluation.objective))
        return evaluation

    def _solve(self, headways_seconds: Headways) -> Evaluation:
        return self._subproblem.solve(headways_seconds)

    def known(self, headways_seconds: Headways) -> float | None:
        """The objective of a timetable that this run has solved, or else ``None``."""
        return self._objectives.get(headways_seconds)

    def lower_bounds(
        self, timetables: Sequence[Sequence[int]] | Ints, enough: float = inf
    ) -> Floats:
        """``(timetables,)``: values that no objective is below, from recent duals, at no solve.

        With ``enough``, above which no bound matters, they come sooner and may be lower.
        """
        rows, original = np.asarray(timetables), self.scenario.headways_seconds
        if len(rows) and (
            rows.shape[1:] != (len(original),)
            or (rows.sum(axis=1) != sum(original)).any()
            or (rows % self.scenario.rules.slot_seconds).any()
            or (rows < 0).any()
        ):
            raise InputError(
                f"Give a list of timetables, each {len(original)} headways on the slot grid that "
                f"add up to {sum(original)} s."
            )
        return self.cuts.bounds(rows.astype(np.intp), enough=enough)

    def move_bounds(
        self, headways_seconds: Sequence[int], moves: Moves | None = None, enough: float = inf
    ) -> Floats:
        """``(moves,)``: a lower bound after each move from a timetable; infinity where masked.

        With ``enough``, above which no bound matters, they come sooner and may be lower.
        """
        headways = self.scenario.check_headways(headways_seconds)
        return self.cuts.move_bounds(headways, self.moves if moves is None else moves, enough)

    def close(self) -> None:
        """Free the solver, and the Gurobi licence if nothing else in this process uses it."""
        self._subproblem.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
