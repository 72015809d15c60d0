"""The rollouts of Stable-Baselines3's on-policy algorithms, collected without lockstep."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from tpfc_agents.acting import as_batch
from tpfc_agents.training.collecting import Collector, collect


@dataclass(frozen=True)
class _Sampler:
    policy: Any

    def act(self, env: Collector, observation: Any) -> tuple[Any, Any]:
        masks = {}
        if isinstance(self.policy, MaskableActorCriticPolicy):
            masks["action_masks"] = env.get_wrapper_attr("action_masks")()
        outputs = self.policy(as_batch(observation), **masks)
        action, value, log_probability = (tensor.numpy()[0] for tensor in outputs)
        kept = observation, action, value, log_probability, masks
        if isinstance(space := env.action_space, gym.spaces.Box):
            return action.clip(space.low, space.high), kept
        return action, kept


def collect_rollouts(
    model: OnPolicyAlgorithm, _: object, callback: BaseCallback, buffer: Any, *__: Any, **___: Any
) -> bool:
    """Takes the place of the model's own method, and fills its buffer in the same way."""
    buffer.reset()
    callback.on_rollout_start()
    stretches, ends = zip(*collect(model, _Sampler(model.policy), model.n_steps), strict=True)

    def value(observation: Any) -> torch.Tensor:
        with torch.no_grad():
            return model.policy.predict_values(as_batch(observation))[0]

    for steps in zip(*stretches, strict=True):
        model.num_timesteps += len(steps)
        if not callback.on_step():
            return False
        dones = np.array([step.done for step in steps])
        model._update_info_buffer([step.info for step in steps], dones)
        columns = zip(*(step.kept for step in steps), strict=True)
        observations, actions, values, log_probabilities, masks = map(_stacked, columns)
        # An episode that the time limit ends would have gone on to earn its value.
        rewards = [
            step.reward + (0.0 if step.last is None else model.gamma * float(value(step.last)))
            for step in steps
        ]
        began = np.array([step.began for step in steps])
        estimates = map(torch.as_tensor, (values, log_probabilities))
        buffer.add(observations, actions, np.array(rewards), began, *estimates, **masks)
    buffer.compute_returns_and_advantage(torch.stack([value(end) for end in ends]), dones)
    callback.on_rollout_end()
    return True


def _stacked(items: tuple[Any, ...]) -> Any:
    if isinstance(items[0], dict):
        return {key: np.stack([item[key] for item in items]) for key in items[0]}
    return np.stack(items)
