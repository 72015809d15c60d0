"""Evolution strategies (Salimans and others, 2017), in the shape of a Stable-Baselines3 algorithm.

The noise is on the weights and lasts a whole day, so a policy explores without shaking its actions.
Each draw of noise runs twice on the same day, added and subtracted. The difference of the two
returns then owes nothing to the day, and says how far to move along that draw.
"""

from typing import Annotated, Any

import numpy as np
import torch
from gymnasium.vector import VectorEnv
from pydantic import Field, PositiveFloat
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch.func import functional_call, vmap

from tpfc_agents.own_algorithm import OwnAlgorithm
from tpfc_env.arrays import Floats, Ints

_LEAST_COST = 1e-3
_MOST_DEVIATIONS = 2.5  # one unlucky day may not decide an update


class EvolutionStrategies(OwnAlgorithm):
    """Each update runs a batch of whole days, and descends the mean log of minus their return.

    Args:
        policy: A class of ``tpfc_agents.policies`` for live control or regulation.
        env: An ``SB3VectorEnv`` with an even number of copies.
        learning_rate: That of Adam.
        noise: The standard deviation of the noise on each weight.
        weight_decay: That of AdamW.
        drawn_every: Each update with a multiple of this number runs a drawn line too; 0 is none.
        drawn_weight: What that line counts for, against the environment's line.
        power: If above 0, this power of the cost stands for the log, so that dear days count more.
    """

    policy: ActorCriticPolicy

    def __init__(
        self,
        policy: type[ActorCriticPolicy],
        env: Any,
        learning_rate: float | Schedule,
        noise: PositiveFloat,
        weight_decay: Annotated[float, Field(ge=0)],
        drawn_every: Annotated[int, Field(ge=0)],
        drawn_weight: PositiveFloat,
        policy_kwargs: dict[str, Any],
        seed: int,
        device: str,
        power: Annotated[float, Field(ge=0, le=1)] = 0.0,
    ) -> None:
        if env.num_envs % 2:
            raise ValueError("it takes an even number of environments")
        super().__init__(
            policy, env, learning_rate, support_multi_env=True, seed=seed, device=device
        )
        self._copies, self._noise, self._power = env, noise, power
        self._drawn_every, self._drawn_weight = drawn_every, drawn_weight
        self._setup_model()
        self.set_random_seed(seed)
        self.policy = policy(
            self.observation_space, self.action_space, self.lr_schedule, **policy_kwargs
        )
        self._actor = self.policy.mlp_extractor.policy_net
        self.policy.optimizer = torch.optim.AdamW(
            self._actor.parameters(), weight_decay=weight_decay
        )

    def _round(self) -> int:
        random = np.random.default_rng([self.seed or 0, self.num_timesteps])
        self.policy.optimizer.zero_grad()
        self._n_updates += 1
        steps, cost = self._add_gradient(self._copies.envs, random, 1.0)
        self.logger.record("train/mean_cost", cost)
        if self._drawn_every and self._n_updates % self._drawn_every == 0:
            self._add_gradient(self._copies.on_drawn_line(random), random, self._drawn_weight)
        self._update_learning_rate(self.policy.optimizer)
        self.policy.optimizer.step()
        return steps

    @torch.no_grad()
    def _add_gradient(
        self, envs: VectorEnv[Any, Any, Any], random: np.random.Generator, weight: float
    ) -> tuple[int, float]:
        """Add one batch's estimate to the weights' gradient. Gives its steps and its mean cost."""
        pairs, weights = envs.num_envs // 2, dict(self._actor.named_parameters())
        draws = {
            name: torch.from_numpy(random.standard_normal((pairs, *table.shape), np.float32))
            for name, table in weights.items()
        }
        noisy = {
            name: weights[name] + self._noise * torch.cat([d, -d]) for name, d in draws.items()
        }
        days = random.integers(2**31, size=pairs) % len(envs.unwrapped.days)  # type: ignore[attr-defined]
        play = getattr(self._actor, "play", self._play)  # an actor may know a quicker way
        costs, steps = play(envs, noisy, np.tile(days, 2))

        both = np.maximum(costs, 0.0).reshape(2, pairs) + _LEAST_COST
        added, subtracted = both**self._power if self._power else np.log(both)
        rises = (added - subtracted) / (np.abs(added - subtracted).mean() + 1e-6)
        shares = torch.from_numpy(weight * rises.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) / pairs)
        for name, table in weights.items():
            gradient = torch.tensordot(shares.float(), draws[name], dims=1)
            table.grad = gradient if table.grad is None else table.grad + gradient
        return steps, float(costs.mean())

    def _play(
        self, envs: VectorEnv[Any, Any, Any], weights: dict[str, torch.Tensor], days: Ints
    ) -> tuple[Floats, int]:
        """Each copy's cost, with its own weights on its own day, and the steps of all."""
        act = vmap(lambda own, seen: functional_call(self._actor, own, seen[None])[0])
        observations, _ = envs.reset(options={"day": days})
        costs, steps, over = np.zeros(envs.num_envs), 0, False
        while not over:
            actions = act(weights, torch.from_numpy(observations)).numpy()
            observations, rewards, ended, _, _ = envs.step(actions)
            costs, steps, over = costs - rewards, steps + envs.num_envs, bool(ended.all())
        return costs, steps
