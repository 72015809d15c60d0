"""The environment as ``auto``'s guide, with the cost of each leg left to the agent."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from tpfc_baselines.guidance.guide import Guide
from tpfc_baselines.guidance.legs import FEATURES, Legs
from tpfc_env import Evaluation, GoTo, InputError
from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent
from tpfc_env.planning.wrappers import core

LIMIT = 20.0
WIDEST = 6.0
"""The log of the factor that an action of 1 stands for."""


class GuidedSteps(gym.Wrapper, RecordConstructorArgs):
    """Each step solves at most one timetable, which the guide proposes.

    The observation is ``(size, 1 + FEATURES)`` on every line: for each leg near the base a 1 and
    its features, and then zeros. It is all zeros when the rough models have their turn. The action
    has a number from -1 to 1 for each row, which scales the guess at that leg's surprise. Legs
    beyond ``size``, the least hopeful, keep their guess. The episode ends when the guide is dry.

    After a feasible step, ``info["lesson"]`` has the ``features``, ``guesses`` and ``surprises`` of
    its legs, by train.
    """

    def __init__(self, env: gym.Env, size: int = 4096) -> None:
        RecordConstructorArgs.__init__(self, size=size)
        gym.Wrapper.__init__(self, env)
        if not isinstance(size, int) or size < 1:
            raise InputError(f"The size of the guided steps is {size!r}. Make it 1 or more.")
        self.size = size
        self.observation_space = gym.spaces.Box(-LIMIT, LIMIT, (size, 1 + FEATURES), np.float32)
        self.action_space = gym.spaces.Box(-1.0, 1.0, (size,), np.float32)
        self._run: object = None
        self._legs: Legs | None = None
        self._shown: Ints = np.empty(0, dtype=np.intp)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        _, info = self.env.reset(seed=seed, options=options)
        evaluator = core(self.env).evaluator
        # A long run spans several episodes on one evaluator, and keeps what it has found out.
        if self._run is not evaluator.cuts:
            self._run, self._guide = evaluator.cuts, Guide(evaluator, self.np_random)
        return self._observe(), info

    def step(self, action: Any) -> tuple[np.ndarray, SupportsFloat, bool, bool, dict[str, Any]]:
        if self._run is None:
            raise gym.error.ResetNeeded("Call reset() before step().")
        if np.shape(action) != self.action_space.shape:
            raise InputError(f"Give {self.size} numbers, one for each row of the observation.")
        env, legs, surprises = core(self.env), self._legs, None
        if legs:
            surprises = legs.guess().surprises.copy()
            scales = np.nan_to_num(np.asarray(action, float)[: len(self._shown)]).clip(-1, 1)
            surprises[self._shown] *= np.exp(WIDEST * scales)
        headways = self._guide.propose(surprises)
        _, reward, _, truncated, info = self.env.step(GoTo(headways or env.current.headways_seconds))
        if headways:
            tried = env.evaluator.evaluate(headways)
            if legs and tried.feasible:
                info = info | {"lesson": _lesson(legs, tried)}
            self._guide.observe(tried)
        return self._observe(), reward, self._guide.dry, truncated, info

    def _observe(self) -> np.ndarray:
        observation = np.zeros((self.size, 1 + FEATURES), dtype=np.float32)
        if legs := self._guide.legs():
            guess, shown = legs.guess(), np.flatnonzero(legs.moved)
            if len(shown) > self.size:
                shown = shown[guess.surprises[shown].argpartition(self.size)[: self.size]]
            observation[: len(shown), 0] = 1.0
            observation[: len(shown), 1:] = guess.features[shown].clip(-LIMIT, LIMIT)
            self._shown = shown
        self._legs = legs
        return observation


def _lesson(legs: Legs, tried: Evaluation) -> dict[str, Floats]:
    solved = Tangent(legs.base.tangents, tried)
    path, guess = legs.path(solved.columns), legs.guess()
    return {
        "features": guess.features[path].clip(-LIMIT, LIMIT),
        "guesses": guess.surprises[path],
        "surprises": legs.surprises(solved),
    }
