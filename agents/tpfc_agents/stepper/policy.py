"""A policy that corrects the guess at each leg's surprise, with the same weights for every leg."""

from typing import Any

import torch
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from tpfc_agents.stepper.guided import WIDEST
from tpfc_baselines.guidance.legs import FEATURES


class StepperPolicy(BasePolicy):
    """For the wrapper ``GuidedSteps``. With its initial weights it corrects nothing, like ``auto``."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Any,
        net_arch: list[int],
        optimizer_class: Any = None,
    ) -> None:
        super().__init__(observation_space, action_space)
        if (observation_space.shape or ())[1:] != (1 + FEATURES,):
            raise ValueError("the policy 'stepper' needs the wrapper 'guided-steps'")
        *hidden, last = create_mlp(FEATURES, 1, net_arch)
        for weights in last.parameters():
            nn.init.zeros_(weights)
        self.network = nn.Sequential(*hidden, last)

    def forward(self, features: Tensor) -> Tensor:
        """``(...)``: the log of each surprise over its guess, for ``(..., FEATURES)`` legs."""
        return self.network(features)[..., 0].clamp(-WIDEST, WIDEST)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        present = observation[..., 0] > 0
        actions = torch.zeros(present.shape)
        rows = int(present.sum(dim=-1).max())
        actions[..., :rows] = self(observation[..., :rows, 1:]) / WIDEST
        return actions * present
