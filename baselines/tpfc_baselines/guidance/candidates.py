"""The unsolved timetables that may beat the best one, with a forecast of each."""

from bisect import insort
from collections import deque
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from tpfc_baselines.guidance.correction import Correction, correction, legs
from tpfc_baselines.guidance.models import RoughModels
from tpfc_baselines.guidance.neighbours import promising_moves, splices
from tpfc_env import Evaluation, Evaluator, Headways
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.backlogs import Backlogs
from tpfc_env.evaluator import TOLERANCE

# The pretrained agents learnt on these values, so they are part of those agents and not settings.
_DRAWS, _NOISE = 128, 0.005  # timetables of the rough model to begin with
_LOOKAHEAD = 6  # of them, the best whose neighbours are added before any is solved
_NEIGHBOURS, _KEPT = 800, 48  # estimated, and kept, around one timetable
_FEWER_NEIGHBOURS = 200  # where waiting or services make the estimates and the bounds dearer
_WIDEN_EVERY = 5  # solves between two looks around a timetable that is not the best
_POOL, _REMEMBERED = 400, 32  # candidates; and solves, the best and the latest each
_FAR = 1.5  # times the best objective: a solve beyond it says little about good timetables
_DOUBT = 0.03  # of the best objective: the error to allow for where no solve is near
_MISS, _MISSES = 1.5, 4  # so many solves in a row at this times their estimate show it is blind
_RETRY_EVERY, _BY_BOUND = 10, 2  # solves between two trials of it then; moves on offer in between


class Solved(NamedTuple):
    """A feasible solve, and the two parts of its estimate."""

    objective: float
    headways_seconds: Headways
    estimate: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Forecast:
    """Candidates, the most hopeful first. ``solved`` are those behind ``correction``, best first.

    ``timetables`` is ``(candidates, headways)`` and ``estimates`` is ``(candidates, 2)``.
    ``expected`` is the corrected estimate, and ``hope`` is that less an allowance for doubt.
    Neither is below the proven ``bounds``.
    """

    timetables: Ints
    estimates: Floats
    bounds: Floats
    expected: Floats
    hope: Floats
    correction: Correction
    solved: list[Solved]


class Candidates:
    """One run's pool. The evaluator must have a feasible timetable, and is never asked to solve.

    ``skip_by_backlogs`` leaves out the timetables that are sure to be infeasible.
    """

    def __init__(
        self, evaluator: Evaluator, random: np.random.Generator, skip_by_backlogs: bool = True
    ) -> None:
        self._evaluator, self._random, self._scenario = evaluator, random, evaluator.scenario
        self._backlogs = evaluator.backlogs if skip_by_backlogs else Backlogs(self._scenario, True)
        self._models = RoughModels(self._scenario, self._backlogs)
        self._estimate = self._models.estimate
        self._timetables: Ints = np.empty((0, self._scenario.trains - 1), dtype=np.intp)
        self._estimates, self._bounds = np.empty((0, 2)), np.empty(0)
        self._hash = random.integers(2**62, size=self._scenario.trains - 1)
        self._seen: set[int] = set()
        self._opened: set[Headways] = set()
        self._ranked: list[Solved] = []
        self._latest: deque[Solved] = deque(maxlen=_REMEMBERED)
        self._widened_at, self._misses, self._on_trial = evaluator.solves, 0, False
        self.observe(self._best)
        self.draw(_NOISE)
        for _ in range(_LOOKAHEAD):
            order = np.argsort(self._estimates.sum(axis=1), kind="stable")
            any(self._open(tuple(self._timetables[n].tolist())) for n in order)

    def draw(self, noise: float) -> None:
        """Add timetables of the rough model, drawn with up to this much noise."""
        drawn = self._models.draw(self._random, np.linspace(0, noise, _DRAWS))
        self._donors = np.vstack([drawn, self._models.even_loads])
        self._add(self._donors, len(self._donors))

    def observe(self, evaluation: Evaluation) -> None:
        """Take in a solve."""
        timetable = np.array([evaluation.headways_seconds])
        missing, rest = self._estimate(timetable)[0].tolist()
        if self._on_trial:
            missed = evaluation.objective > _MISS * (missing + rest)
            self._misses = self._misses + 1 if missed and evaluation is not self._best else 0
        self._on_trial = False
        self._seen.add(int((timetable @ self._hash)[0]))
        self._keep((self._timetables != timetable).any(axis=1))
        if evaluation.feasible:
            solved = Solved(evaluation.objective, evaluation.headways_seconds, (missing, rest))
            self._latest.append(solved)
            if solved not in self._ranked:
                insort(self._ranked, solved)

    def forecast(self, count: int) -> Forecast:
        """Up to ``count`` candidates that no bound rules out; none once the pool has run dry."""
        best = self._best
        if best.objective < self._ranked[0].objective:
            self.observe(best)
        # Where gates or platforms decide, which the estimate cannot see, the bounds lead instead.
        blind = self._misses >= _MISSES and self._evaluator.solves % _RETRY_EVERY
        if blind and len((forecast := self._by_bound(min(count, _BY_BOUND))).timetables):
            return forecast
        if self._evaluator.solves - self._widened_at >= _WIDEN_EVERY:
            self._widen()
        if len(self._ranked) > 1:  # the start is seldom worth a look
            self._open(best.headways_seconds)
        while not len((forecast := self._forecast(count)).timetables) and self._widen():
            pass
        self._on_trial = len(forecast.timetables) > 0
        return forecast

    def rate(self, timetables: Ints) -> Forecast:
        """The forecast of any timetables, in their own order."""
        bounds, (solved, found) = (
            self._evaluator.lower_bounds(timetables),
            self._correct(timetables),
        )
        estimates = self._estimate(timetables)
        corrected = estimates.sum(axis=1) + found.error
        hope = np.maximum(corrected - _DOUBT * self._best.objective * found.doubt, bounds)
        expected = np.maximum(corrected, bounds)
        return Forecast(timetables, estimates, bounds, expected, hope, found, solved)

    @property
    def _best(self) -> Evaluation:
        assert self._evaluator.best is not None
        return self._evaluator.best

    def _correct(self, timetables: Ints) -> tuple[list[Solved], Correction]:
        recent = {*self._ranked[:_REMEMBERED], *self._latest}
        solved = sorted(s for s in recent if s.objective <= _FAR * self._best.objective + TOLERANCE)
        errors = np.array([s.objective - sum(s.estimate) for s in solved])
        known = legs(self._scenario, np.array([s.headways_seconds for s in solved]))
        return solved, correction(known, errors, legs(self._scenario, timetables))

    def _by_bound(self, count: int) -> Forecast:
        """The unsolved moves from the best timetable that have the lowest bounds."""
        evaluator, best = self._evaluator, self._best
        moved = promising_moves(
            evaluator, best.headways_seconds, best.objective - TOLERANCE, _NEIGHBOURS
        )
        moved = moved[~self._backlogs.rule_out(moved)]
        new = (n for n, row in enumerate(moved) if evaluator.known(tuple(row.tolist())) is None)
        moved = moved[list(islice(new, count))]
        rated = self.rate(moved)
        return replace(rated, expected=rated.bounds, hope=rated.bounds)

    def _forecast(self, count: int) -> Forecast:
        best = self._best.objective
        solved, found = self._correct(self._timetables)
        corrected = self._estimates.sum(axis=1) + found.error
        hope = np.maximum(corrected - _DOUBT * best * found.doubt, self._bounds)
        order = np.argsort(hope, kind="stable")[:_POOL]

        # Bounds cost more than estimates, so bring them up to date only at the head of the queue.
        live, rows = np.isin(np.arange(len(hope)), order), order[:0]
        for start in range(0, len(order), step := count + 16):
            part = order[start : start + step]
            fresh = self._evaluator.lower_bounds(self._timetables[part], enough=best)
            self._bounds[part] = np.maximum(self._bounds[part], fresh)
            live[part] = self._bounds[part] < best - TOLERANCE
            if len(rows := np.concatenate([rows, part[live[part]]])) >= count:
                break
        hope = np.maximum(hope, self._bounds)
        rows = rows[np.argsort(hope[rows], kind="stable")[:count]]
        forecast = Forecast(
            self._timetables[rows],
            self._estimates[rows],
            self._bounds[rows],
            np.maximum(corrected, self._bounds)[rows],
            hope[rows],
            Correction(*(values[rows] for values in vars(found).values())),
            solved,
        )
        self._keep(live)
        return forecast

    def _widen(self) -> bool:
        """Add the neighbours of the best solved timetable that has not had its turn, if any."""
        self._widened_at = self._evaluator.solves
        return any(self._open(solved.headways_seconds) for solved in self._ranked)

    def _open(self, headways: Headways) -> bool:
        if headways in self._opened:
            return False
        self._opened.add(headways)
        solved = [s.headways_seconds for s in self._ranked[:_REMEMBERED]]
        below = self._best.objective - TOLERANCE
        most = _NEIGHBOURS if self._evaluator.cuts.linear else _FEWER_NEIGHBOURS
        moved = promising_moves(self._evaluator, headways, below, most)
        spliced = splices(self._scenario, headways, np.vstack([solved, self._donors]), most)
        self._add(np.vstack([moved, spliced]), _KEPT)
        return True

    def _add(self, timetables: Ints, most: int) -> None:
        keys, first = np.unique(timetables @ self._hash, return_index=True)
        new = np.sort(first[[key not in self._seen for key in keys.tolist()]])
        estimates = self._estimate(timetables[new])
        order = np.argsort(estimates.sum(axis=1), kind="stable")[: 6 * most]
        order = order[~self._backlogs.rule_out(timetables[new[order]])][: 3 * most]
        bounds = self._evaluator.lower_bounds(timetables[new[order]], enough=self._best.objective)
        hopeful = np.flatnonzero(bounds < self._best.objective - TOLERANCE)[:most]
        added = timetables[new[order[hopeful]]]
        self._seen.update((added @ self._hash).tolist())
        self._timetables = np.vstack([self._timetables, added])
        self._estimates = np.vstack([self._estimates, estimates[order[hopeful]]])
        self._bounds = np.concatenate([self._bounds, bounds[hopeful]])

    def _keep(self, rows: Bools) -> None:
        self._timetables, self._estimates = self._timetables[rows], self._estimates[rows]
        self._bounds = self._bounds[rows]
