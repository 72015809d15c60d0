"""Learning by gradients through the simulation, in the shape of a Stable-Baselines3 algorithm."""

from typing import Annotated, Any

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule

from tpfc_agents.live.days import drawn_line
from tpfc_agents.live.policy import Policy, initial_weights
from tpfc_agents.own_algorithm import OwnAlgorithm
from tpfc_agents.soap import Soap
from tpfc_env import TPFCError
from tpfc_env.arrays import Floats, Ints
from tpfc_env.generators.sources import DaySource
from tpfc_env.live import DayAhead, Inflows, LineTables

Share = Annotated[float, Field(ge=0, lt=1)]


class AnyLinePolicy(BasePolicy):
    """Holds the weights of :class:`Policy`, which reads a situation and not the ``Box``."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        width: PositiveInt,
        minds_fleet: bool = False,  # as in the agents of release 0.3.0, whose cards do not say
        seed: int = 0,
    ) -> None:
        super().__init__(observation_space, action_space)
        weights = {
            name: torch.tensor(table) for name, table in initial_weights(width, seed).items()
        }
        self.weights, self.minds_fleet = torch.nn.ParameterDict(weights), minds_fleet

    def numbers(self) -> dict[str, Floats]:
        """The weights on NumPy."""
        return {name: tensor.detach().numpy() for name, tensor in self.weights.items()}

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        raise TypeError("This policy does not read the Box observation. Use agent_controller().")


class SimulationGradients(OwnAlgorithm):
    """Each update runs a batch of whole days on PyTorch, and descends the mean log of their cost.

    The control threshold is a step, which has no gradient. So each day runs twice, with more and
    with less overtime, and the difference of the two costs is that gradient.

    Args:
        policy: The class :class:`AnyLinePolicy`.
        env: The native vector environment, for its briefing, its days and its number of copies.
        learning_rate: That of :class:`Soap`, as are ``momentum`` and ``memory``.
        max_grad_norm: Each line's gradient is scaled down to this.
        nudge: The overtime of a day's two runs differs by twice this, in control thresholds.
        drawn_every: Each update with a multiple of this number runs a drawn line too; 0 is none.
        drawn_weight: What that line counts for, against the environment's line.
    """

    policy: AnyLinePolicy

    def __init__(
        self,
        policy: type[AnyLinePolicy],
        env: Any,
        learning_rate: float | Schedule,
        momentum: Share,
        memory: Share,
        max_grad_norm: PositiveFloat,
        nudge: PositiveFloat,
        drawn_every: Annotated[int, Field(ge=0)],
        drawn_weight: PositiveFloat,
        policy_kwargs: dict[str, Any],
        seed: int,
        device: str,
    ) -> None:
        if policy is not AnyLinePolicy or env.num_envs % 2:
            raise ValueError("it takes the policy 'any-line', and an even number of environments")
        super().__init__(
            policy, env, learning_rate, support_multi_env=True, seed=seed, device=device
        )
        self.max_grad_norm, self.nudge = max_grad_norm, nudge
        self.drawn_every, self.drawn_weight = drawn_every, drawn_weight
        self.policy = policy(self.observation_space, self.action_space, seed=seed, **policy_kwargs)
        self.policy.optimizer = Soap(self.policy.parameters(), 0.0, momentum, memory)
        self._days: DaySource = env.get_attr("days")[0]
        self._home = self._on(env.get_attr("briefing")[0])
        self._setup_model()

    def _on(self, day_ahead: DayAhead) -> Policy:
        return Policy(LineTables(day_ahead, torch), self.policy.minds_fleet)

    def _round(self) -> int:
        self._update(np.random.default_rng([self.seed or 0, self.num_timesteps]))
        return self.n_envs * self._home.layout.ticks

    def _update(self, random: np.random.Generator) -> None:
        self.policy.optimizer.zero_grad()
        pairs, self._n_updates = self.n_envs // 2, self._n_updates + 1
        cost = self._add_gradient(self._home, self._days, random.integers(2**31, size=pairs), 1.0)
        self.logger.record("train/mean_cost", cost)
        if self.drawn_every and self._n_updates % self.drawn_every == 0:
            briefing, days = drawn_line(random)
            # Lines differ far more than a line's days do, so a few days are enough.
            numbers = random.integers(2**31, size=pairs // 4 + 1)
            self._add_gradient(self._on(briefing), days, numbers, self.drawn_weight)
        self._update_learning_rate(self.policy.optimizer)
        self.policy.optimizer.step()

    def _add_gradient(self, policy: Policy, days: DaySource, numbers: Ints, weight: float) -> float:
        """Add the gradient of one batch to the weights', and give its mean cost."""
        pairs, tensors = len(numbers), dict(self.policy.weights.items())
        inflows = Inflows.numbered(policy.layout, days, numbers % len(days))
        twice, nudges = np.tile(np.arange(pairs), 2), np.repeat([self.nudge, -self.nudge], pairs)
        end, memory = policy.run(tensors, inflows.take(twice), nudges)
        logs = torch.log(end.cost + 1e-3).reshape(2, pairs)
        slopes = (logs[0] - logs[1]).detach() / (2 * self.nudge)
        loss = (logs + slopes * memory.overtime.reshape(2, pairs)).mean()
        gradients = _gradients(loss, tensors)
        norm = float(torch.cat([gradient.flatten() for gradient in gradients]).norm())
        scale = weight * self.max_grad_norm / max(norm, self.max_grad_norm)
        for tensor, gradient in zip(tensors.values(), gradients, strict=True):
            tensor.grad = scale * gradient + (0 if tensor.grad is None else tensor.grad)
        return float(end.cost.detach().mean())


def _gradients(loss: torch.Tensor, weights: dict[str, torch.Tensor]) -> list[torch.Tensor]:
    """Those of the weights, in order. Zeros are an answer, but a loss cut off from them is not."""
    found: dict[str, torch.Tensor | None] = dict.fromkeys(weights)
    if loss.requires_grad:
        gradients = torch.autograd.grad(loss, list(weights.values()), allow_unused=True)
        found = dict(zip(weights, gradients, strict=True))
    # The gates act on every line. The headways do not on a line of two trains.
    if found["gates_direct"] is None:
        raise TPFCError(
            "The simulation gave no gradients, so nothing can be learned. Upgrade the libraries "
            "that carry them: pip install --upgrade array-api-compat torch"
        )
    return [torch.zeros_like(weights[name]) if own is None else own for name, own in found.items()]
