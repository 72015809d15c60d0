"""Collecting steps without lockstep: each environment plays a whole stretch with its own policy.

A solve takes anything from one millisecond to a hundred, so environments that wait for each other
at every step are idle for a quarter of the time. These meet once a rollout.
"""

import os
import time
from typing import Any, NamedTuple, Protocol

import cloudpickle
import gymnasium as gym
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import SubprocVecEnv

from tpfc_agents.acting import seeded_torch
from tpfc_env.planning.wrappers import core


class Actor(Protocol):
    """Acts where the environment is. It is copied there anew for each stretch."""

    def act(self, env: "Collector", observation: Any) -> tuple[Any, Any]:
        """The action, and what to keep of this step."""


class Collected(NamedTuple):
    """One step. ``last`` is its observation if the time limit ended the episode there."""

    kept: Any
    reward: float
    began: bool
    done: bool
    last: Any
    info: dict[str, Any]


class Collector(gym.Wrapper):
    """The outermost wrapper of a training. It counts the solves of all episodes too.

    Attributes:
        other_solves: Those of earlier episodes, and any that an actor adds.
        observation: The one that the next step answers.
    """

    other_solves = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self.other_solves += core(self).evaluator.solves
        self.observation, info = self.env.reset(seed=seed, options=options)
        self._began = True
        return self.observation, info

    def collect(self, actor: Actor | bytes, steps: int) -> tuple[list[Collected], Any]:
        """So many steps, and the observation after them."""
        acting: Actor = cloudpickle.loads(actor) if isinstance(actor, bytes) else actor
        collected = []
        # Seeded by the environment, so that it makes no difference in which process that is.
        with seeded_torch(int(self.np_random.integers(2**62))), torch.no_grad():
            for _ in range(steps):
                action, kept = acting.act(self, self.observation)
                self.observation, reward, over, truncated, info = self.env.step(action)
                last = self.observation if truncated and not over else None
                info = {"episode": info["episode"]} if "episode" in info else {}
                done = over or truncated
                collected.append(Collected(kept, float(reward), self._began, done, last, info))
                self._began = False
                if done:
                    self.reset()
        return collected, self.observation

    def spent(self) -> tuple[int, int, float]:
        """The solves so far, this process's number, and its CPU time."""
        return self.other_solves + core(self).evaluator.solves, os.getpid(), time.process_time()


def collect(model: BaseAlgorithm, actor: Actor, steps: int) -> list[tuple[list[Collected], Any]]:
    """:meth:`Collector.collect` in each of a model's environments."""
    envs, policy = model.get_env(), model.policy
    assert envs is not None
    policy.set_training_mode(False)
    if not isinstance(envs, SubprocVecEnv):
        return envs.env_method("collect", actor, steps)
    optimizer = vars(policy).pop("optimizer")  # which is twice the size of the weights
    try:
        copy = cloudpickle.dumps(actor)
    finally:
        policy.optimizer = optimizer
    return envs.env_method("collect", copy, steps)
