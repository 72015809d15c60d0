"""How the stepper learns: each of its steps shows the surprise of every leg that it changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tpfc_agents.stepper.guided import WIDEST
from tpfc_agents.training.collecting import Actor, Collected, Collector
from tpfc_agents.training.supervised import Supervised

_HOPE = -0.8, 0.3  # the range of the log of the factor by which a step's surprises are scaled
_FLOOR = 0.1  # percent of a train's share: errors well below it do not count
# A surprise often falls on a neighbour of its cause, so sums over three trains and seven are fitted.
_BLURS = torch.tensor([[[0, 0, 0.25, 0.5, 0.25, 0, 0]], [[1 / 7] * 7]])


@dataclass(frozen=True)
class _Explorer:
    policy: Any

    def act(self, env: Collector, observation: Any) -> tuple[Any, None]:
        action = self.policy.predict(observation, deterministic=True)[0]
        return action + float(torch.empty(()).uniform_(*_HOPE)) / WIDEST, None


class SurpriseRegression(Supervised):
    """Fits the mean surprise, by Tweedie's deviance of power 1.5: small and large ones both count."""

    def actor(self) -> Actor:
        return _Explorer(self.policy)

    def lesson(self, step: Collected) -> dict[str, np.ndarray] | None:
        return step.info.get("lesson")

    def loss(self, lessons: dict[str, Tensor]) -> Tensor:
        moved = lessons["guesses"] > 0
        forecast = torch.zeros(moved.shape)
        forecast[moved] = lessons["guesses"][moved] * self.policy(lessons["features"][moved]).exp()
        mean, found = (
            torch.conv1d(values[:, None], _BLURS, padding=3).clamp(min=0) + _FLOOR
            for values in (forecast, lessons["surprises"])
        )
        return ((found.sqrt() - mean.sqrt()) ** 2 / mean.sqrt()).mean()
