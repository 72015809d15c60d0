"""The next timetable to solve: a candidate of the rough models, or a step on a solve's prices.

The first jump far, but see no gate or platform. The second see every limit, but only nearby. They
take turns, and each waits the longer for its turn the more often in a row it has failed.
"""

import numpy as np

from tpfc_baselines.guidance.candidates import Candidates
from tpfc_baselines.guidance.steps import Steps
from tpfc_env import Evaluation, Evaluator, Headways
from tpfc_env.evaluator import TOLERANCE

_CANDIDATE, _STEP = range(2)
_FIRST_DUE = 0.0, 1.5  # so that two candidates come before the first step
_WAIT_A_FAILURE, _LONGEST_WAITS = 0.5, (8.0, 16.0)  # in turns; a step takes longer to propose


class Guide:
    """One run's proposals. The evaluator must have a feasible timetable, and never solves here."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        assert evaluator.best is not None
        self._evaluator, self._random = evaluator, random
        self.candidates, self._steps = Candidates(evaluator, random), Steps(evaluator)
        # A lenient day charges for what a tangent takes to be forbidden, so it gets no base.
        self._stepping = not evaluator.lenient
        if self._stepping:
            self._steps.observe(evaluator.best)
        self._due, self._failures = list(_FIRST_DUE), [0, 0]
        self._on_trial: tuple[int, float] | None = None

    def propose(self) -> Headways | None:
        """An unsolved timetable, or ``None`` if neither source has one."""
        for source in sorted((_CANDIDATE, _STEP), key=self._due.__getitem__):
            if found := (self._step if source == _STEP else self._candidate)():
                return found
            self._due[source] = self._due[1 - source] + _LONGEST_WAITS[source]
        return None

    def observe(self, evaluation: Evaluation) -> None:
        """Take in a solve, be it of the last proposal or of any other timetable."""
        trial, self._on_trial = self._on_trial, None
        self.candidates.observe(evaluation)
        if self._stepping:
            self._steps.observe(evaluation, stepped=trial is not None and trial[0] == _STEP)
        if trial is None:
            return
        # A step that improves on its base and sets no record is neither a success nor a failure.
        source, failed = trial[0], evaluation.objective > trial[1] - TOLERANCE
        record = evaluation is self._evaluator.best
        self._failures[source] = 0 if record else self._failures[source] + failed
        wait = 1 + _WAIT_A_FAILURE * self._failures[source]
        self._due[source] += min(wait, _LONGEST_WAITS[source])

    def _candidate(self) -> Headways | None:
        assert self._evaluator.best is not None
        for row in self.candidates.forecast(1).timetables:
            self._on_trial = _CANDIDATE, self._evaluator.best.objective
            return tuple(row.tolist())
        return None

    def _step(self) -> Headways | None:
        while around := self._steps.around():
            to_beat = around.to_beat
            for rows in around.paths(self._random):
                if (self._evaluator.lower_bounds(rows, to_beat) < to_beat - TOLERANCE).any():
                    self._on_trial = _STEP, to_beat
                    return tuple(rows[0].tolist())
            self._steps.give_up()
        return None
