"""Learning from lessons that come with the steps, in the shape of a Stable-Baselines3 algorithm."""

from abc import abstractmethod
from typing import Any

import numpy as np
import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from stable_baselines3.common.type_aliases import Schedule

from tpfc_agents.own_algorithm import OwnAlgorithm
from tpfc_agents.training.collecting import Actor, collect


class Supervised(OwnAlgorithm):
    """The policy plays a rollout, and is then fitted to the lessons of its own steps.

    Args:
        policy: The policy's class.
        env: Environments inside a :class:`Collector` each.
        learning_rate: That of AdamW, as is ``weight_decay``.
        n_steps: Of each environment, in a rollout.
        batch_size: Lessons in an update.
        n_epochs: Passes over a rollout's lessons.
        max_grad_norm: A gradient is scaled down to this.
    """

    def __init__(
        self,
        policy: Any,
        env: Any,
        learning_rate: float | Schedule,
        weight_decay: NonNegativeFloat,
        n_steps: PositiveInt,
        batch_size: PositiveInt,
        n_epochs: PositiveInt,
        max_grad_norm: PositiveFloat,
        policy_kwargs: dict[str, Any],
        seed: int,
        device: str,
    ) -> None:
        super().__init__(
            policy, env, learning_rate, support_multi_env=True, seed=seed, device=device
        )
        self.n_steps, self.batch_size = n_steps, batch_size
        self.n_epochs, self.max_grad_norm = n_epochs, max_grad_norm
        self._setup_model()
        self.set_random_seed(seed)
        spaces = self.observation_space, self.action_space
        self.policy = policy(*spaces, self.lr_schedule, **policy_kwargs)
        weights = self.policy.parameters()
        self.policy.optimizer = torch.optim.AdamW(weights, 0.0, weight_decay=weight_decay)

    @abstractmethod
    def actor(self) -> Actor:
        """Plays the policy, and keeps any lesson: arrays by name, whose first axes may vary."""

    @abstractmethod
    def loss(self, lessons: dict[str, torch.Tensor]) -> torch.Tensor:
        """The policy's loss on a batch."""

    def _round(self) -> int:
        stretches = collect(self, self.actor(), self.n_steps)
        self._fit([step.kept for steps, _ in stretches for step in steps if step.kept])
        return self.n_envs * self.n_steps

    def _fit(self, lessons: list[dict[str, np.ndarray]]) -> None:
        if not lessons:
            return
        tables = {key: _padded([one[key] for one in lessons]) for key in lessons[0]}
        optimizer, losses = self.policy.optimizer, []
        self.policy.set_training_mode(True)
        self._update_learning_rate(optimizer)
        for _ in range(self.n_epochs):
            for batch in torch.randperm(len(lessons)).split(self.batch_size):
                optimizer.zero_grad()
                loss = self.loss({key: table[batch] for key, table in tables.items()})
                loss.backward()
                torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
                optimizer.step()
                losses.append(loss.item())
            self._n_updates += 1
        first, *_, last = np.array_split(losses * 2, 2 * self.n_epochs)
        self.logger.record("train/first_loss", float(first.mean()))
        self.logger.record("train/loss", float(last.mean()))


def _padded(arrays: list[np.ndarray]) -> torch.Tensor:
    tensors = [torch.as_tensor(a.astype(np.float32) if a.dtype == float else a) for a in arrays]
    return torch.nn.utils.rnn.pad_sequence(tensors, batch_first=True)
