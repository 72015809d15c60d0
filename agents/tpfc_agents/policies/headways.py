"""Policies that change every headway at once, on a line of any size.

A headway is the period of the train that ends it, so its action comes from that train's embedding.
The spread does too, which lets a policy explore boldly at first and leave good headways alone.
"""

from typing import Any

import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy, ContinuousCritic
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import Actor, SACPolicy
from torch import Tensor, nn

from tpfc_agents.policies.trains import Encoded, OnTrains, build_actor_critic, small
from tpfc_agents.soap import Soap

_FIRST_LOG_SPREAD = -2.0  # with the library's 0, nearly every step would be at the limit
_LOG_SPREADS = (-5.0, 1.0)
_SOAP = {"momentum": 0.9, "memory": 0.99}


class HeadwayChanges(nn.Module):
    """``(batch, trains - 1)`` each: the mean of each headway's action, and its spread's log."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(width, width), nn.ReLU(), small(nn.Linear(width, 3)))

    def forward(self, encoded: Encoded) -> tuple[Tensor, Tensor]:
        present = encoded.view.present[:, 1:]
        longer, later, spread = (self.layers(encoded.trains[:, 1:]) * present).unbind(dim=-1)
        # A train that leaves later takes from the next headway what it adds to its own.
        later = later * nn.functional.pad(present[:, 1:, 0], (0, 1))
        means = longer + later - nn.functional.pad(later[:, :-1], (1, 0))
        return means, (_FIRST_LOG_SPREAD + spread).clamp(*_LOG_SPREADS)


class HeadwayPolicy(OnTrains, ActorCriticPolicy):
    """For ``PPO`` and ``A2C``, on any planning environment in ``ContinuousHeadways``.

    Its weights fit a line of any size.

    Args:
        *arguments: Those of :class:`MovePolicy`.
        **options: The same. Without an ``optimizer_class`` it learns with SOAP.
    """

    chooses_moves = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        if "optimizer_class" not in options:
            options |= {"optimizer_class": Soap, "optimizer_kwargs": _SOAP}
        super().__init__(*arguments, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        build_actor_critic(self, HeadwayChanges(self.features_dim), lr_schedule(1))

    def _get_action_dist_from_latent(self, latent_pi: Any) -> DiagGaussianDistribution:
        means, log_spreads = latent_pi
        return DiagGaussianDistribution(means.shape[1]).proba_distribution(means, log_spreads)


class HeadwaySACPolicy(OnTrains, SACPolicy):
    """:class:`HeadwayPolicy` for ``SAC``. Its critics value an action as a sum over headways."""

    chooses_moves = False

    def make_actor(self, features_extractor: Any = None) -> Actor:
        return _Actor(**self._update_features_extractor(self.actor_kwargs, features_extractor))

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _Critics(**self._update_features_extractor(self.critic_kwargs, features_extractor))


class _Actor(Actor):
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        del self.mu, self.log_std  # which have a row for each headway
        self.changes = HeadwayChanges(self.features_dim)

    def get_action_dist_params(self, obs: Any) -> tuple[Tensor, Tensor, dict[str, Tensor]]:
        means, log_spreads = self.changes(self.extract_features(obs, self.features_extractor))
        return means, log_spreads, {}


class _Critics(ContinuousCritic):
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        width = arguments["features_dim"]
        self.q_networks = [_HeadwayValues(width) for _ in range(self.n_critics)]
        for number, network in enumerate(self.q_networks):
            self.add_module(f"qf{number}", network)  # in place of the library's flat one

    def forward(self, obs: Any, actions: Tensor) -> tuple[Tensor, ...]:
        with torch.set_grad_enabled(torch.is_grad_enabled() and not self.share_features_extractor):
            encoded = self.extract_features(obs, self.features_extractor)
        return tuple(network(encoded, actions) for network in self.q_networks)


class _HeadwayValues(nn.Module):
    """``(batch, 1)``: the mean over trains of a network of each one's embedding and its changes."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.of_train, self.of_changes = nn.Linear(width, width), nn.Linear(4, width, bias=False)
        self.layers = nn.Sequential(
            nn.ReLU(), nn.Linear(width, width), nn.ReLU(), small(nn.Linear(width, 1))
        )

    def forward(self, encoded: Encoded, actions: Tensor) -> Tensor:
        present = encoded.view.present[:, 1:, 0]
        count = present.sum(dim=1, keepdim=True)
        # The headways' sum is fixed, so what they all have in common changes nothing.
        own = (actions - (actions * present).sum(dim=1, keepdim=True) / count) * present
        padded = nn.functional.pad(own, (1, 1))
        changes = torch.stack([padded[:, :-2], 4 * own, padded[:, 2:], own.cumsum(dim=1)], dim=-1)
        each = self.layers(self.of_train(encoded.trains[:, 1:]) + self.of_changes(changes))
        return (each[..., 0] * present).sum(dim=1, keepdim=True) / count.sqrt()
