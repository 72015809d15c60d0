"""The moves that the mover is taught, by a teacher who sees more than the observation.

The teacher is a stepper. It first searches the line for a goal. It then favours the moves that it
expects to gain the most and, while the goal is well below, those that lead towards it.
"""

from typing import Any

import numpy as np
import torch

from tpfc_agents.method import agent
from tpfc_agents.mover.policy import move_sums
from tpfc_baselines import Budget, Result
from tpfc_baselines.guidance.legs import Legs
from tpfc_env import Evaluator, TPFCEnv
from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent, Tangents
from tpfc_env.planning.line_features import shifted_periods

_TESTED, _TAUGHT = 192, 32  # of the best moves: those tested for a backlog, and those that are kept
_FAR = 0.03  # of the objective: from this far above the goal, progress counts in full
_DEPARTURES = 0.2  # what a slot of a departure counts towards the distance, beside one of a headway
_LEAST_GAIN = 0.3  # percent of a train's share


class Teacher:
    """Teaches one line, which is that of the environment's present episode."""

    def __init__(self, env: TPFCEnv, name: str, network: Any, solves: int, pull: float) -> None:
        self._env, self._network, self._pull = env, network, pull
        with Evaluator(env.scenario, env.evaluator.solver) as evaluator:
            self.goal: Result = agent(evaluator, Budget(solves), settings={"path": name})
        self._columns = np.r_[0, self.goal.plan.slots + 1]
        self._tangents = Tangents(env.evaluator.formulation)

    def advice(self) -> tuple[Ints, Floats]:
        """Some actions, and a score for each that is about 1 for a good one."""
        env, current = self._env, self._env.current
        base = Tangent(self._tangents, current)
        trains, starts, ends = shifted_periods(base)
        legs = Legs(base, trains.ravel(), starts.ravel(), ends.ravel())
        guess = legs.guess()
        surprises = guess.surprises * self._network(torch.as_tensor(guess.features)).exp().numpy()
        now = self._distances(trains, base.columns[trains], base.columns[trains + 1])
        tables = np.zeros((2, env.moves.headways + 1, *trains.shape[1:]), dtype=np.float32)
        tables[0, : len(trains)] = -(legs.changes + surprises).reshape(trains.shape)
        tables[1, : len(trains)] = now - self._distances(trains, starts, ends)
        actions = np.flatnonzero(env.action_masks())
        gains, progress = move_sums(torch.as_tensor(tables)).numpy()[:, actions]
        pull = self._pull * np.clip((current.objective / self.goal.objective - 1) / _FAR, 0, 1)

        def scores(among: Ints | slice) -> Floats:
            gain = gains[among] / max(gains[among].max(), _LEAST_GAIN)
            return (gain + pull * progress[among] / max(progress[among].max(), 1.0)) / (1 + pull)

        for tested in np.array_split(np.argsort(-scores(slice(None))), len(actions) // _TESTED + 1):
            moved = env.moves.apply_each(current.headways_seconds, actions[tested])
            if len(kept := tested[~env.evaluator.backlogs.rule_out(moved)][:_TAUGHT]):
                return actions[kept], scores(kept)
        return actions[:1], np.zeros(1)

    def _distances(self, trains: Ints, starts: Ints, ends: Ints) -> Floats:
        late = ends - self._columns[trains + 1]
        return np.abs(late - starts + self._columns[trains]) + _DEPARTURES * np.abs(late)
