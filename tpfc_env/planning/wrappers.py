"""Other views of the environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from tpfc_env.arrays import Bools
from tpfc_env.errors import InputError
from tpfc_env.planning.env import GoTo, TPFCEnv
from tpfc_env.planning.observations import LIMIT
from tpfc_env.timetables import nearest_timetable


def core(env: gym.Env) -> TPFCEnv:
    """The TPFC environment under any wrappers."""
    if not isinstance(env.unwrapped, TPFCEnv):
        raise InputError(f"{env} is not a TPFC environment. Make one with gym.make('TPFC-v0').")
    return env.unwrapped


class ExposeMasks(gym.Wrapper, RecordConstructorArgs):
    """Offers ``action_masks()`` on what ``gym.make`` returns; other wrappers hide methods."""

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def action_masks(self) -> Bools:
        """``(actions,)``: the moves that keep the headway rules."""
        return core(self.env).action_masks()


class MoveBounds(gym.ObservationWrapper, ExposeMasks):
    """Appends one number for each action: how far its lower bound is above the objective.

    That is ``arcsinh`` of the difference in percent. A move can improve only if its number is
    negative, and a masked move has the largest.
    """

    def __init__(self, env: gym.Env) -> None:
        ExposeMasks.__init__(self, env)
        size = gym.spaces.flatdim(env.observation_space) + len(core(env).moves)
        self.observation_space = gym.spaces.Box(-LIMIT, LIMIT, (size,), np.float32)

    def observation(self, observation: np.ndarray) -> np.ndarray:
        env = core(self.env)
        objective = env.current.objective
        bounds = env.evaluator.move_bounds(env.current.headways_seconds)
        above = np.arcsinh(100 * (bounds - objective) / max(objective, 1e-6)).clip(-LIMIT, LIMIT)
        return np.concatenate([observation, above], dtype=np.float32)


class ContinuousHeadways(gym.ActionWrapper, RecordConstructorArgs):
    """An action in ``[-1, 1]`` for each headway moves it by up to ``max_slots`` slots.

    The step goes to the nearest timetable that keeps the rules, so no action is masked.
    """

    def __init__(self, env: gym.Env, max_slots: float | None = None) -> None:
        RecordConstructorArgs.__init__(self, max_slots=max_slots)
        gym.ActionWrapper.__init__(self, env)
        if max_slots is not None and not 0 < max_slots < np.inf:
            raise InputError(f"max_slots is {max_slots}. Make it a number above zero.")
        moves = core(env).moves
        self._seconds = (max_slots or moves.max_slots) * moves.rules.slot_seconds
        self.action_space = gym.spaces.Box(-1.0, 1.0, (moves.headways,), np.float32)

    def action(self, action: Any) -> Any:
        env = core(self.env)
        if np.shape(action) != self.action_space.shape:
            raise InputError(f"Give {env.moves.headways} numbers, one for each headway.")
        change = np.nan_to_num(np.asarray(action, dtype=float)).clip(-1, 1) * self._seconds
        return GoTo(nearest_timetable(env.scenario, env.current.headways_seconds + change))
