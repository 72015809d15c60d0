"""The policy that regulates late trains, from the view of the train that has just arrived."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from gymnasium import spaces
from pydantic import PositiveInt
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from tpfc_agents.policies.trains import Heads, default_width, small
from tpfc_agents.regulation.network import ACTION_SCALES, CENTRES, SCALES, Weights, squashed
from tpfc_env import InputError
from tpfc_env.arrays import Floats, Ints
from tpfc_env.running import FEATURES


def _inputs(observations: Tensor) -> Tensor:
    return (squashed(observations) - torch.from_numpy(CENTRES)) * torch.from_numpy(SCALES)


class _Actor(nn.Module):
    """A hidden layer, and a linear term beside it."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(len(FEATURES), width)
        self.output = small(nn.Linear(len(FEATURES) + width, 2))

    def forward(self, observations: Tensor) -> Tensor:
        inputs = _inputs(observations)
        both = torch.cat([inputs, nn.functional.softsign(self.hidden(inputs))], dim=-1)
        return self.output(both) * torch.from_numpy(ACTION_SCALES)

    def play(self, envs: Any, weights: dict[str, Tensor], days: Ints) -> tuple[Floats, int]:
        """What stepping ``envs`` would give, with weights and a day for each copy, but compiled."""
        from tpfc_agents.regulation.playing import play

        source = envs.unwrapped.days
        costs = play(Weights(*(table.numpy() for table in weights.values())), source, days)
        return costs, len(days) * source.timetable.decisions


class _Critic(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(len(FEATURES), width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
        )

    def forward(self, observations: Tensor) -> Tensor:
        return self.layers(_inputs(observations))


class ArrivalPolicy(ActorCriticPolicy):
    """For ``PPO``, ``A2C`` and evolution strategies, on the regulation environments.

    It scales each feature to about unit size, and its actions begin near zero, which does nothing.

    Args:
        observation_space: The environment's.
        action_space: The environment's.
        lr_schedule: The algorithm gives this and the spaces.
        width: The size of the hidden layer; by default as in ``configs/agents/rl-regulation.toml``.
        log_std_init: The log of the actions' first spread.
        **options: Further arguments of Stable-Baselines3's policy.

    Raises:
        InputError: If the environment is another.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        width: PositiveInt | None = None,
        log_std_init: float = -2.5,
        **options: Any,
    ) -> None:
        if (observation_space.shape, action_space.shape) != ((len(FEATURES),), (2,)):
            raise InputError(
                "ArrivalPolicy reads the observation of TPFC-BatongRegulation-v0 and "
                "TPFC-Regulation-v0. Leave out any wrapper that changes it."
            )
        self._width = width or default_width("rl-regulation")
        super().__init__(
            observation_space, action_space, lr_schedule, log_std_init=log_std_init, **options
        )

    def compiled(self) -> Callable[[Floats], Floats]:
        """The deterministic actions of ``(days, features)`` observations, with today's weights."""
        from tpfc_agents.regulation.playing import actions

        tables = self.mlp_extractor.policy_net.parameters()
        return partial(actions, Weights(*(t.detach().cpu().numpy()[None].copy() for t in tables)))

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor: Any = Heads(_Actor(self._width), _Critic(4 * self._width))
        self.action_net, self.value_net = nn.Identity(), small(nn.Linear(4 * self._width, 1))
        self.log_std = nn.Parameter(torch.full((2,), self.log_std_init))
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)
