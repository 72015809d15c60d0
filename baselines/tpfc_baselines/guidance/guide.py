"""The next timetable to solve: a candidate of the rough models, or a step on a solve's prices.

The first jump far, but see no gate or platform. The second see every limit, but only nearby. They
take turns, and each waits the longer for its turn the more often in a row it has failed.
"""

from math import inf

import numpy as np

from tpfc_baselines.guidance.candidates import Candidates
from tpfc_baselines.guidance.legs import Legs
from tpfc_baselines.guidance.steps import P, Steps
from tpfc_env import Evaluation, Evaluator, Headways
from tpfc_env.arrays import Floats
from tpfc_env.evaluator import TOLERANCE

_CANDIDATE, _STEP = range(2)


class Guide:
    """One run's proposals. The evaluator must have a feasible timetable, and is never asked to solve."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        assert evaluator.best is not None
        self._evaluator, self._candidates = evaluator, Candidates(evaluator, random)
        # A lenient day charges for what a tangent takes to be forbidden.
        self._steps = None if evaluator.formulation.past else Steps(evaluator, random)
        if self._steps:
            self._steps.observe(evaluator.best)
        self._due, self._failures = [0.0, P["first"] - 0.5], [0, 0]
        self._on_trial: tuple[int, float] | None = None
        self._pool_is_dry = False

    @property
    def dry(self) -> bool:
        """Whether nothing is left to propose."""
        return self._pool_is_dry and self.legs() is None

    def draw(self, noise: float) -> None:
        """Add timetables of the rough model, drawn with up to this much noise."""
        self._candidates.draw(noise)
        self._pool_is_dry = False

    def legs(self) -> Legs | None:
        """Those that :meth:`propose` will choose among, if a step is due."""
        due = self._pool_is_dry or self._due[_STEP] < self._due[_CANDIDATE]
        return self._steps.legs() if self._steps and due else None

    def propose(self, surprises: Floats | None = None) -> Headways | None:
        """An unsolved timetable, or ``None`` if the source whose turn it is has none.

        ``surprises`` replace the guess of the :meth:`legs`.
        """
        assert self._evaluator.best is not None
        if self._steps and (legs := self.legs()):
            found = self._steps.propose(legs.guess().surprises if surprises is None else surprises)
            self._on_trial = (_STEP, legs.base.evaluation.objective) if found else None
            return found
        timetables = self._candidates.forecast(1).timetables
        self._pool_is_dry = not len(timetables)
        self._on_trial = (_CANDIDATE, self._evaluator.best.objective) if len(timetables) else None
        return tuple(timetables[0].tolist()) if len(timetables) else None

    def observe(self, evaluation: Evaluation) -> None:
        """Take in a solve, be it of the last proposal or of any other timetable."""
        self._candidates.observe(evaluation)
        if self._steps:
            self._steps.observe(evaluation)
        record = evaluation is self._evaluator.best
        (source, to_beat), self._on_trial = self._on_trial or (_CANDIDATE, inf), None
        self._pool_is_dry &= source == _STEP and not record
        # A step that improves on its base and sets no record is neither a success nor a failure.
        failed = evaluation.objective > to_beat - TOLERANCE
        self._failures[source] = 0 if record else self._failures[source] + failed
        wait = min(1 + P["back"] * self._failures[source], P["cap"] * (1 + source))
        self._due[source] = min(self._due[source], self._due[1 - source] + P["cap"]) + wait
