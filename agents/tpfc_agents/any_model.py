"""Playing a model of Stable-Baselines3 or sb3-contrib as its own training loop would."""

from typing import Any

import torch
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy

from tpfc_agents.acting import as_batch, best_allowed, choose
from tpfc_env.arrays import Bools, Floats


class Player:
    """One episode's actions. It applies the model's ``VecNormalize``, and carries its memory."""

    def __init__(self, model: Any) -> None:
        self._policy = getattr(model, "policy", model)
        self._normalizer = getattr(model, "get_vec_normalize_env", lambda: None)()
        self._model = model
        self._memory: Any = None

    def __call__(self, observation: Any, mask: Bools | None = None, sampled: bool = False) -> Any:
        """The best action, or a sampled one. A discrete action is one that ``mask`` allows."""
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        if not isinstance(self._policy, BasePolicy):  # anything else that has predict()
            return self._model.predict(observation, deterministic=not sampled)[0]
        self._policy.set_training_mode(False)
        if not isinstance(self._policy, RecurrentActorCriticPolicy):
            return choose(self._policy, observation, mask, sampled)
        if mask is None:
            action, self._memory = self._policy.predict(
                observation, self._memory, None, not sampled
            )
            return action
        with torch.no_grad():
            blank: Any = (torch.zeros(self._policy.lstm_hidden_state_shape),) * 2
            batch, going_on = as_batch(observation), torch.zeros(1)
            choice: Any
            choice, self._memory = self._policy.get_distribution(
                batch, self._memory or blank, going_on
            )
        return best_allowed(choice.distribution.logits[0], mask, sampled)

    def for_each(self, observations: Floats) -> Any:
        """The best actions of several episodes side by side, which are numbers and have no mask."""
        if not isinstance(self._policy, BasePolicy):
            return [self(observation.copy()) for observation in observations]
        if self._normalizer is not None:
            observations = self._normalizer.normalize_obs(observations)
        actions, self._memory = self._policy.predict(observations, self._memory, None, True)
        return actions
