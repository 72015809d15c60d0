"""A native vector environment, as Stable-Baselines3 takes it."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from tpfc_env import InputError
from tpfc_env.lockstep import LockstepVectorEnv


class SB3VectorEnv(VecEnv):
    """What ``gym.make_vec`` gives for a live or a regulation id, as a ``VecEnv``.

    A dictionary for each copy would cost more than the step, so ``infos`` are filled only at an
    episode's end. They then hold ``episode`` too, so no ``Monitor`` is needed.

    Args:
        envs: The native vector environment, bare or in Gymnasium's vector wrappers.

    Raises:
        InputError: If it is of another kind, or resets in the same step.
    """

    on_drawn_line: Callable[[np.random.Generator], VectorEnv[Any, Any, Any]]
    """Set by ``tpfc train``: makes the same copies on a line that it draws."""

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(getattr(envs, "unwrapped", None), LockstepVectorEnv):
            raise InputError(
                f'{envs} is no native one. Give gym.make_vec("TPFC-BatongLive-v0", n).'
            )
        if envs.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP:
            raise InputError("This adapter does the resets. Leave autoreset_mode out.")
        self.envs, self._began = envs, time.time()
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._actions = np.zeros(0)
        self._returns, self._length = np.zeros(self.num_envs), 0

    def reset(self) -> np.ndarray:
        """Start every copy, with any seed and options that were set.

        Raises:
            InputError: If the options are not one set for each copy, or name no day.
        """
        if len(self._options) != self.num_envs:
            count, self._options = len(self._options), [{} for _ in range(self.num_envs)]
            raise InputError(f"Got {count} sets of options. Give one, or {self.num_envs}.")
        options = {key: value for own in self._options for key, value in own.items()}
        # A day that is a list already has one for each copy.
        if "day" in options and np.ndim(options["day"]) == 0:
            options["day"] = [own.get("day") for own in self._options]
        observations, _ = self.envs.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        self._returns, self._length = np.zeros(self.num_envs), 0
        return np.ascontiguousarray(observations)

    def step_async(self, actions: np.ndarray) -> None:
        """Keep the actions for :meth:`step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Take one step. After the last, the observations are the next days' first."""
        observations, rewards, ended, cut, info = self.envs.step(self._actions)
        self._returns, self._length = self._returns + rewards, self._length + 1
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if (dones := ended | cut).any():
            keys = [key for key, values in info.items() if key[0] != "_" and np.ndim(values)]
            seconds = round(time.time() - self._began, 6)
            for copy, own in enumerate(infos):
                own.update({key: info[key][copy] for key in keys})
                own["terminal_observation"] = observations[copy].copy()
                own["TimeLimit.truncated"] = bool(cut[copy] and not ended[copy])
                own["episode"] = {"r": float(self._returns[copy]), "l": self._length, "t": seconds}
            observations = self.reset()
        return np.ascontiguousarray(observations), rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        """Close the vector environment."""
        self.envs.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """A picture of each copy, if ``render_mode`` is ``rgb_array``."""
        frames: Any = self.envs.render() if self.render_mode == "rgb_array" else None
        return frames or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of the vector environment, once for each copy asked for."""
        return [getattr(self.envs.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set an attribute of the vector environment, which all copies share."""
        setattr(self.envs.unwrapped, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        """Call a method of the vector environment once, and repeat its result for each copy."""
        value = getattr(self.envs.unwrapped, method_name)(*arguments, **options)
        return [value for _ in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """True for ``Monitor`` alone, whose ``episode`` this adapter gives."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
