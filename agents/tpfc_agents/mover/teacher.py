"""The moves that the mover is taught, by a teacher who sees more than the observation.

The teacher first lets ``auto`` search the line for a goal. It then favours the moves that it
expects to gain the most and, while the goal is well below, those that lead towards it.
"""

import numpy as np
import torch

from tpfc_agents.mover.policy import move_sums
from tpfc_baselines import Budget, Result, auto
from tpfc_baselines.guidance.legs import Legs
from tpfc_baselines.guidance.replay import replay
from tpfc_env import Evaluator, TPFCEnv
from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent, Tangents
from tpfc_env.planning.line_features import shifted_periods

_TESTED, _TAUGHT = 96, 64  # of the best moves: those tested for a backlog, and those replayed
_GUESSED = 0.2  # the weight of the guess at a gain, beside the replay's
_FAR = 0.03  # of the objective: from this far above the goal, progress counts in full
_DEPARTURES = 0.2  # what a slot of a departure counts towards the distance, beside one of a headway
_LEAST_GAIN = 0.3  # percent of a train's share


class Teacher:
    """Teaches one line, which is that of the environment's present episode."""

    def __init__(self, env: TPFCEnv, solves: int, pull: float) -> None:
        self._env, self._pull = env, pull
        with Evaluator(env.scenario, env.evaluator.solver) as evaluator:
            self.goal: Result = auto(evaluator, Budget(solves))
        self._columns = np.r_[0, self.goal.plan.slots + 1]
        self._tangents = Tangents(env.evaluator.formulation)

    def advice(self) -> tuple[Ints, Floats]:
        """Some actions, and a score for each that is about 1 for a good one."""
        env, current = self._env, self._env.current
        base = Tangent(self._tangents, current)
        trains, starts, ends = shifted_periods(base)
        legs = Legs(base, trains.ravel(), starts.ravel(), ends.ravel())
        now = self._distances(trains, base.columns[trains], base.columns[trains + 1])
        tables = np.zeros((2, env.moves.headways + 1, *trains.shape[1:]), dtype=np.float32)
        tables[0, : len(trains)] = -(legs.changes + legs.surprises()).reshape(trains.shape)
        tables[1, : len(trains)] = now - self._distances(trains, starts, ends)
        actions = np.flatnonzero(env.action_masks())
        gains, progress = move_sums(torch.as_tensor(tables)).numpy()[:, actions]
        pull = self._pull * np.clip((current.objective / self.goal.objective - 1) / _FAR, 0, 1)

        def scores(gains: Floats, progress: Floats) -> Floats:
            gain = gains / max(gains.max(), _LEAST_GAIN)
            return (gain + pull * progress / max(progress.max(), 1.0)) / (1 + pull)

        # The guess at each move's gain picks those that are replayed, which tells it far better.
        order = np.argsort(-scores(gains, progress))
        for tested in np.array_split(order, len(actions) // _TESTED + 1):
            moved = env.moves.apply_each(current.headways_seconds, actions[tested])
            if len(kept := np.flatnonzero(~env.evaluator.backlogs.rule_out(moved))[:_TAUGHT]):
                tested, falls = tested[kept], 1 - replay(base, moved[kept]) / current.objective
                gains = (1 - _GUESSED) * 100 * len(trains) * falls + _GUESSED * gains[tested]
                return actions[tested], scores(gains, progress[tested])
        return actions[:1], np.zeros(1)

    def _distances(self, trains: Ints, starts: Ints, ends: Ints) -> Floats:
        late = ends - self._columns[trains + 1]
        return np.abs(late - starts + self._columns[trains]) + _DEPARTURES * np.abs(late)
